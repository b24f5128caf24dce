"""An import that is long enough to be shared among cores, and to wait on disk."""

import os
import pickle
import subprocess
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from portal.registry.importing import ImportOptions, ImportReport, import_paths
from portal.registry.importing.options import no_progress
from portal.registry.importing.starter import statements_for
from portal.sources.registries.entries import record_statement
from tests.support.nodes import head, held, log_end, new_node
from tests.support.reports import developer, related, report
from tests.support.web import client_of, installed

_FORMATS = 600


def write_release(path, count=_FORMATS, note_bytes=3_000, **odd_files):
    """Write formats that each have priority over the last one, and the same developer."""
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(1, count + 1):
            note = f"<FormatNote>{number} {'x' * note_bytes}</FormatNote>"
            text = report(
                number, f"Format {number}", extra_xml=note + related(count) + developer(5)
            )
            archive.writestr(f"{number}.xml", odd_files.get(f"file_{number}", text))
    return path


def bodies_of(node):
    return {record.id: record.body for record in held(node).values()}


@pytest.fixture
def untidy_release(tmp_path):
    return write_release(
        tmp_path / "release.zip",
        file_3=report(3)[:300],
        file_4=report(4, extra_xml="<Colour>red</Colour>"),
        file_200=report(200, name="x" * 5_000),
        file_300=report(300, updated="01 Feb 2999"),
        file_400=report(400, extra_xml=related(1)).replace("utf-8", "utf-16").encode("utf-16"),
        file_500=report(1, name="Another"),
    )


def test_the_command_and_a_thread_import_alike(untidy_release, tmp_path):
    with new_node(tmp_path / "one") as threaded, new_node(tmp_path / "two") as commanded:
        with ThreadPoolExecutor(1) as pool:
            (result,) = pool.submit(import_paths, threaded, [untidy_release]).result()
        command = subprocess.run(
            [installed("gdfr"), "import", "--verbose", untidy_release],
            env=os.environ | {"GDFR_HOME": str(commanded.settings.home)},
            capture_output=True,
            text=True,
        )

        places = [problem.place.rpartition("/")[2] for problem in result.problems]
        assert places == ["3.xml", "300.xml", "1.xml", "200.xml"]
        assert [line.strip() for line in command.stderr.splitlines() if ".xml" in line] == [
            f"warning: {result.warnings[0]}",
            *(f"problem: {problem}" for problem in result.problems),
        ]
        assert f"formats: {_FORMATS - 5} new" in command.stdout
        assert bodies_of(commanded) == bodies_of(threaded)
        for node in (threaded, commanded):
            for source, target in ((2, _FORMATS), (400, 1)):
                assert head(node, f"pronom:fmt-{source}").content["relationships"] == [
                    {"type": "Has priority over", "target": f"pronom:fmt-{target}"}
                ]
            assert client_of(node).search_ids(q="format 599") == ["fmt-599"]


def test_every_statement_of_the_starter_and_of_a_registry_can_be_sent_to_a_worker(node):
    """One that cannot is still stored, but on one core and without a word."""
    with node.snapshot() as snapshot:
        statements = statements_for(snapshot, no_progress, ImportReport("", [], [], []))
    statements.append(record_statement("3p-tika:a", {"name": "A"}, "tika.xml"))
    assert pickle.loads(pickle.dumps(statements)) == statements


def test_an_import_that_fails_late_stores_nothing(any_store, tmp_path):
    def fail_at_the_end(stage, done, total):
        if stage.startswith("Storing") and done == total:
            raise KeyboardInterrupt

    before = log_end(any_store)
    release = write_release(tmp_path / "release.zip", count=1_500, note_bytes=1)
    with pytest.raises(KeyboardInterrupt):
        import_paths(any_store, [release], ImportOptions(progress=fail_at_the_end))
    assert (log_end(any_store), head(any_store, "pronom:fmt-1")) == (before, None)


def test_the_formats_wait_on_disk_until_they_are_stored(node, tmp_path):
    release = write_release(tmp_path / "release.zip", count=200, note_bytes=100_000)
    held_bytes = []

    def measure(stage, _done, _total):
        if stage.startswith("Reading"):
            held_bytes.append(tracemalloc.get_traced_memory()[0])
        else:
            tracemalloc.stop()

    tracemalloc.start()
    try:
        import_paths(node, [release], ImportOptions(progress=measure, dry_run=True))
    finally:
        tracemalloc.stop()
    halfway, at_the_end = held_bytes
    assert at_the_end - halfway < release.stat().st_size / 10
