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
    Server,
    Targets,
    environment,
    fetch,
    median_rates,
    memory_megabytes,
    program_path,
    run_gdfr,
    run_portal,
    run_server,
)
from lxml import etree

from portal.model import facts
from portal.registry.node import open_node
from portal.settings import load_settings

RELEASE = PRONOM / "pronom-xml-v118.zip"
FACETS = ("genre", "source", "signature", "deprecated")


def time_parsing() -> float:
    start = time.perf_counter()
    with zipfile.ZipFile(RELEASE) as archive:
        for name in archive.namelist():
            if name.endswith(".xml"):
                etree.fromstring(archive.read(name))
    return time.perf_counter() - start


def measure_import(folder: Path, targets: Targets) -> Path:
    """Time the import of a release against parsing it, and return the last node's folder."""
    import_times = []
    parse_times = []
    for number in range(ROUNDS):
        home = folder / f"node-{number}"
        run_gdfr(environment(home), "init", "--empty")
        import_times.append(run_gdfr(environment(home), "import", RELEASE))
        parse_times.append(time_parsing())

    seconds = statistics.median(import_times)
    lxml_seconds = statistics.median(parse_times)
    measured = f"{seconds:.2f} s, {seconds / lxml_seconds:.1f} times lxml's {lxml_seconds:.2f} s"
    targets.report("Import", measured, "15 times, or 5 s", seconds <= max(15 * lxml_seconds, 5))
    return home


def write_datasette_table(home: Path, path: Path) -> list[dict]:
    """Write and return a row for each format, with full-text search and an index for each facet."""
    with open_node(load_settings(home)) as node, node.store.reading() as snapshot:
        rows = [_format_row(record) for record in snapshot.collection("formats")]

    with closing(sqlite3.connect(path)) as database, database:
        columns = ", ".join(rows[0])
        database.execute(f"CREATE TABLE formats ({columns}, PRIMARY KEY (id))")
        placeholders = ", ".join(f":{name}" for name in rows[0])
        database.executemany(f"INSERT INTO formats VALUES ({placeholders})", rows)
        database.execute(
            "CREATE VIRTUAL TABLE formats_fts USING FTS5 "
            '(name, version, description, extensions, puid, content="formats")'
        )
        database.execute("INSERT INTO formats_fts (formats_fts) VALUES ('rebuild')")
        for facet in FACETS:
            database.execute(f"CREATE INDEX by_{facet} ON formats ({facet})")
    return rows


def _format_row(record) -> dict:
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
    """Return the compressed bytes of a page and of the static files that it names."""
    headers = {"Accept-Encoding": "gzip"}
    page = fetch(port, path, headers)
    assets = re.findall(r'"(/static/[^"]+)"', gzip.decompress(page).decode())
    return len(page) + sum(len(fetch(port, asset, headers)) for asset in assets)


def compare_rates(
    portal: Server, datasette: Server, ids: list[str], words: list[str], targets: Targets
) -> None:
    def compare(
        label: str, target_ratio: int, our_paths: list[str], their_paths: list[str]
    ) -> None:
        our_rate, their_rate = median_rates((portal.port, our_paths), (datasette.port, their_paths))
        ratio = our_rate / their_rate
        measured = f"{our_rate:.0f} a second, {ratio:.1f} times Datasette's {their_rate:.0f}"
        targets.report(label, measured, f"{target_ratio} times", ratio >= target_ratio)

    our_records = [f"/records/pronom:{format_id}" for format_id in ids]
    their_records = [f"/pronom/formats/{format_id}" for format_id in ids]
    compare("Record page, first view since a change", 5, our_records, their_records)
    compare("Record page, later views", 5, our_records, their_records)

    facets = "".join(f"&_facet={facet}" for facet in FACETS)
    our_searches = [f"/search?q={word}" for word in words]
    their_searches = [f"/pronom/formats?_search={word}&_size=25{facets}" for word in words]
    compare("Faceted search", 3, our_searches, their_searches)


def measure_sizes(portal: Server, ids: list[str], targets: Targets) -> None:
    heaviest = max(page_weight(portal.port, f"/records/pronom:{format_id}") for format_id in ids)
    measured = f"{heaviest / 1000:.1f} KB"
    targets.report("Heaviest record page with assets", measured, "60 KB", heaviest < 60_000)

    fetch(portal.port, "/search.xml")
    peak = memory_megabytes(portal.pid)
    targets.report("Worker's peak memory", f"{peak:.0f} MB", "150 MB", peak < 150)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        home = measure_import(Path(temporary), targets)
        database = Path(temporary, "pronom.db")
        rows = write_datasette_table(home, database)

        rng = random.Random(1)
        ids = [row["id"] for row in rng.sample(rows, len(rows))]
        # Words are drawn as often as names use them, so broad searches are well represented.
        name_words = [word for row in rows for word in re.findall("[a-z]{3,}", row["name"].lower())]
        words = [quote(word) for word in rng.sample(name_words, 600)]

        command = [program_path("datasette"), "--immutable", str(database), "--port", "{port}"]
        command += ["--setting", "suggest_facets", "off"]
        with run_portal(environment(home)) as portal, run_server(command) as datasette:
            compare_rates(portal, datasette, ids, words, targets)
            measure_sizes(portal, ids, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
