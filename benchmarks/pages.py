"""Pages against Datasette's over the same formats, on a node with every source."""

import gzip
import multiprocessing
import random
import re
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.synchronize import Event
from pathlib import Path
from urllib.parse import quote

from harness import (
    Load,
    Ratio,
    Server,
    Targets,
    environment,
    fetch,
    make_full_node,
    memory_megabytes,
    page_rates,
    program_path,
    request_rate,
    run_portal,
    run_server,
)

from portal.app import create_app
from portal.auth.accounts import Account, save_account
from portal.auth.sessions import begin_session
from portal.model import facts
from portal.registry.editing.changes import Change
from portal.registry.editing.edits import publish
from portal.registry.node import Node, open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings

ROUNDS = 11
"""Some ratios lie near their targets, and fewer rounds leave them to chance."""
FACETS = ("genre", "source", "signature", "deprecated")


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


def write_every_second(home: Path, ids: list[str], has_begun: Event) -> None:
    """Amend one of PRONOM's formats after another, as an editor would."""
    with open_node(load_settings(home)) as node:
        for record_id in ids:
            next_write = time.monotonic() + 1
            with node.snapshot() as snapshot:
                head = snapshot.record(record_id)
            content = head.content | {"note": "Checked."}
            publish(node, OPERATOR, Change(record_id, "formats", content, head.key, "Benchmark"))
            has_begun.set()
            time.sleep(max(next_write - time.monotonic(), 0))


@contextmanager
def while_writing(home: Path, ids: list[str]) -> Iterator[None]:
    """Write in another process, so that it cannot hold up the clients' threads."""
    processes = multiprocessing.get_context("spawn")
    has_begun = processes.Event()
    writer = processes.Process(target=write_every_second, args=(home, ids, has_begun))
    writer.start()
    try:
        has_begun.wait(60)
        yield
        if not writer.is_alive():
            sys.exit("The writes stopped")
    finally:
        writer.terminate()
        writer.join()


def editors_headers(node: Node) -> dict[str, str]:
    """Return the headers of an editor's browser, after signing in."""
    account = save_account(node, OPERATOR, Account("editor", "Editor", roles=("editor",)))
    client = create_app(node, runs_jobs=False).test_client()
    with client.session_transaction() as session:
        session["_user_id"] = begin_session(node, account, "127.0.0.1")
    cookie = client.get_cookie(f"session-{node.name}")
    return {"Cookie": f"{cookie.key}={cookie.value}"}


def compare_rates(
    node: Node, ports: tuple[int, int], ids: list[str], words: list[str], targets: Targets
) -> None:
    our_port, their_port = ports

    def compare(label: str, target: float, ours: Load, their_paths: list[str]) -> None:
        ratio = Ratio(*page_rates(ours, Load(their_port, their_paths), rounds=ROUNDS))
        measured = (
            f"{ratio} times Datasette's rate: {ratio.ours:.0f} a second to its {ratio.theirs:.0f}"
        )
        targets.report(label, measured, f"{target} or more", ratio.median >= target)

    records = [f"/records/pronom:{format_id}" for format_id in ids]
    rows = [f"/pronom/formats/{format_id}" for format_id in ids]
    compare("Record page, never seen", 2.5, Load(our_port, records), rows[:1_650])

    facets = "".join(f"&_facet={facet}" for facet in FACETS)
    searches = Load(our_port, [f"/search?q={word}" for word in words])
    theirs = [f"/pronom/formats?_search={word}&_size=25{facets}" for word in words]
    compare("Faceted search", 6, searches, theirs)

    editor = editors_headers(node)
    with while_writing(node.settings.home, [f"pronom:{format_id}" for format_id in reversed(ids)]):
        request_rate(our_port, records, editor)  # a node's very first write ends every page
        for who, headers in (("visitor", None), ("editor", editor)):
            # Our side fetches its paths several times, so that each round spans several writes.
            ours = Load(our_port, records * ROUNDS, headers)
            compare(f"Record page, with a write each second, {who}", 8, ours, rows[:1_650])


def measure_sizes(portal: Server, ids: list[str], targets: Targets) -> None:
    paths = [f"/records/pronom:{format_id}" for format_id in ids]
    heaviest = page_weight(portal.port, max(paths, key=lambda path: len(fetch(portal.port, path))))
    measured = f"{heaviest / 1000:.1f} KB"
    targets.report("Heaviest record page with assets", measured, "Under 60 KB", heaviest < 60_000)

    fetch(portal.port, "/search.xml")
    peak = memory_megabytes(portal.pid)
    targets.report("Worker's peak memory", f"{peak:.0f} MB", "Under 170 MB", peak < 170)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        home = make_full_node(Path(temporary, "node"))
        database = Path(temporary, "pronom.db")
        rows = write_datasette_table(home, database)

        rng = random.Random(1)
        ids = [row["id"] for row in rng.sample(rows, len(rows))]
        # Words are drawn as often as names use them, so broad searches are well represented.
        name_words = [word for row in rows for word in re.findall("[a-z]{3,}", row["name"].lower())]
        words = [quote(word) for word in rng.sample(name_words, 1_100)]

        command = [program_path("datasette"), "--immutable", str(database), "--port", "{port}"]
        command += ["--setting", "suggest_facets", "off"]
        with (
            open_node(load_settings(home)) as node,
            run_portal(environment(home)) as portal,
            run_server(command) as datasette,
        ):
            compare_rates(node, (portal.port, datasette.port), ids, words, targets)
            measure_sizes(portal, ids, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
