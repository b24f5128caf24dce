"""Pages against Datasette's over the same formats, and importing against just parsing."""

import gzip
import random
import re
import sqlite3
import statistics
import sys
import tempfile
import time
import zipfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from harness import (
    PRONOM,
    ROUNDS,
    Targets,
    environment,
    fetch,
    gdfr,
    megabytes,
    portal,
    program,
    rates,
    server,
)
from lxml import etree

from portal.model import facts
from portal.registry.node import open_node
from portal.settings import load_settings

RELEASE = PRONOM / "pronom-xml-v118.zip"
FACETS = ("genre", "source", "signature", "deprecated")


def parse_seconds() -> float:
    start = time.perf_counter()
    with zipfile.ZipFile(RELEASE) as archive:
        for name in archive.namelist():
            if name.endswith(".xml"):
                etree.fromstring(archive.read(name))
    return time.perf_counter() - start


def measure_import(folder: Path, targets: Targets) -> Path:
    imports, parses = [], []
    for number in range(ROUNDS):
        home = folder / f"node-{number}"
        gdfr(environment(home), "init", "--empty")
        imports.append(gdfr(environment(home), "import", RELEASE))
        parses.append(parse_seconds())
    took, parsed = statistics.median(imports), statistics.median(parses)
    measured = f"{took:.2f} s, {took / parsed:.1f} times lxml's {parsed:.2f} s"
    targets.report("Import", measured, "15 times, or 5 s", took <= max(15 * parsed, 5))
    return home


def datasette_table(home: Path, path: Path) -> list[dict]:
    """A row for each format, with full-text search and an index for each facet."""
    with open_node(load_settings(home)) as node, node.store.reading() as snapshot:
        rows = [_row(record) for record in snapshot.collection("formats")]
    with closing(sqlite3.connect(path)) as database, database:
        columns = ", ".join(rows[0])
        database.execute(f"CREATE TABLE formats ({columns}, PRIMARY KEY (id))")
        places = ", ".join(f":{name}" for name in rows[0])
        database.executemany(f"INSERT INTO formats VALUES ({places})", rows)
        database.execute(
            "CREATE VIRTUAL TABLE formats_fts USING FTS5 "
            '(name, version, description, extensions, puid, content="formats")'
        )
        database.execute("INSERT INTO formats_fts (formats_fts) VALUES ('rebuild')")
        for facet in FACETS:
            database.execute(f"CREATE INDEX by_{facet} ON formats ({facet})")
    return rows


def _row(record) -> dict:
    content = record.content
    return {
        "id": record.id.partition(":")[2],
        "puid": record.puid,
        **{name: content.get(name) for name in ("name", "version", "description", "note")},
        "extensions": " ".join(facts.extensions(content)),
        "media_types": " ".join(facts.media_types(content)),
        "genre": ", ".join(content.get("genres", ())),
        "source": content.get("source_name"),
        "signature": facts.has_signature(content),
        "deprecated": facts.is_deprecated(content),
    }


def page_weight(port: int, path: str) -> int:
    accept = {"Accept-Encoding": "gzip"}
    page = fetch(port, path, accept)
    assets = re.findall(r'"(/static/[^"]+)"', gzip.decompress(page).decode())
    return len(page) + sum(len(fetch(port, asset, accept)) for asset in assets)


def main() -> int:
    targets, chance = Targets(), random.Random(1)
    with tempfile.TemporaryDirectory() as temporary:
        home = measure_import(Path(temporary), targets)
        table = Path(temporary, "pronom.db")
        rows = datasette_table(home, table)
        ids = [row["id"] for row in chance.sample(rows, len(rows))]
        # Words are drawn as often as names use them, so broad searches are well represented.
        used = [word for row in rows for word in re.findall("[a-z]{3,}", row["name"].lower())]
        words = [quote(word) for word in chance.sample(used, 600)]
        facets = "".join(f"&_facet={facet}" for facet in FACETS)
        datasette = [program("datasette"), "--immutable", str(table), "--port", "{port}"]
        datasette += ["--setting", "suggest_facets", "off"]
        with portal(environment(home)) as (ours, worker), server(datasette) as (theirs, _):
            record_pages = (
                [f"/records/pronom:{one}" for one in ids],
                [f"/pronom/formats/{one}" for one in ids],
            )
            loads = {
                ("Record page, first view since a change", 5): record_pages,
                ("Record page, later views", 5): record_pages,
                ("Faceted search", 3): (
                    [f"/search?q={word}" for word in words],
                    [f"/pronom/formats?_search={word}&_size=25{facets}" for word in words],
                ),
            }
            for (what, times), (our_paths, their_paths) in loads.items():
                we, they = rates((ours, our_paths), (theirs, their_paths))
                measured = f"{we:.0f} a second, {we / they:.1f} times Datasette's {they:.0f}"
                targets.report(what, measured, f"{times} times", we >= times * they)
            heaviest = max(page_weight(ours, f"/records/pronom:{one}") for one in ids)
            measured = f"{heaviest / 1000:.1f} KB"
            targets.report("Heaviest record page with assets", measured, "60 KB", heaviest < 60_000)
            fetch(ours, "/search.xml")
            peak = megabytes(worker)
            targets.report("Worker's peak memory", f"{peak:.0f} MB", "150 MB", peak < 150)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
