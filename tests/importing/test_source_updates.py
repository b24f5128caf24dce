import json
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.registry import runs
from portal.sync import source_updates
from tests.support.nodes import head, held, log_end, new_node
from tests.support.people import Person
from tests.support.planning import nara_plan
from tests.support.web import client_of

PLAN = "top/NARA_PreservationActionPlan_FileFormats_{}.csv"
GOOD = ("NF00001", "fmt/1", "High", "Retain")


def pack(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)


@pytest.fixture
def publishers(tmp_path):
    """A node whose three addresses are a server of ours, that server's folder and its requests."""
    folder = tmp_path / "served"
    requested_paths = []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requested_paths.append(self.path)

    pack(folder / "nara.zip", {PLAN.format(20260320): nara_plan(GOOD), PLAN.format(20200101): "x"})
    pack(folder / "loc.zip", {"a.xml": '<FDD id="fdd000001" titleName="One"/>'})
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        urls = {
            "pronom_url": f"{url}/tags",
            "loc_url": f"{url}/loc.zip",
            "nara_url": f"{url}/nara.zip",
        }
        with new_node(tmp_path / "node", **urls) as node:
            yield node, folder, requested_paths
        server.shutdown()


def update(node, *arguments):
    env = {
        f"GDFR_{name.upper()}_URL": source_updates.release_url(node, name)
        for name in source_updates.SOURCES
    }
    runner = CliRunner(env=env | {"GDFR_HOME": str(node.settings.home)})
    return runner.invoke(main, ["update", *arguments])


def test_the_command_takes_the_newest_release_of_each(publishers, pronom):
    node, folder, _ = publishers
    (folder / "newest").symlink_to(pronom / "pronom-json-v123.zip")
    tags = [("V99", "old"), ("V123", "newest"), ("draft", "none")]
    (folder / "tags").write_text(
        json.dumps([{"name": name, "zipball_url": url} for name, url in tags])
    )
    assert "1 new" in update(node, "nara", "--dry-run").output
    assert log_end(node) == 0
    assert update(node).exit_code == 0
    assert (len(held(node)), len(held(node, "assessments"))) == (2557, 2)
    assert head(node, "pronom:release").content["release"] == 123


@pytest.mark.parametrize("fault", ["missing", "page", "cut", "bad row", "foreign"])
def test_a_failure_leaves_the_node_as_it_was(publishers, fault):
    node, folder, _ = publishers
    path = folder / "nara.zip"
    publisher = "nara"
    if fault == "missing":
        path.unlink()
    elif fault == "bad row":
        pack(path, {PLAN.format(20260320): nara_plan(GOOD, ("oops", "", "Low", ""))})
    elif fault == "foreign":
        publisher = "loc"
        record = {"collection": "formats", "content": {"name": "Slipped in"}}
        pack(folder / "loc.zip", {"a.json": json.dumps(record)})
    elif fault == "page":
        path.write_bytes(b"<html>Sign in</html>")
    else:
        path.write_bytes(path.read_bytes()[:-30])
    result = update(node, publisher)
    assert (result.exit_code, log_end(node)) == (1, 0)
    assert f"Error: {publisher}: " in result.output
    assert not list(node.settings.home.glob("download-*"))


def test_an_administrator_sees_what_would_change_or_sets_a_schedule(publishers):
    node, _, requested_paths = publishers
    administrator = Person(client_of(node).application, "Keeper", "administrator").go(
        "/admin/sources"
    )
    source_updates.update_due(node)
    assert requested_paths == []
    administrator.press("See what would change US National")
    source_updates.update_due(node)
    assert "Format NF00001" in administrator.wait().text
    assert log_end(node) == 0
    assert "Imported" in administrator.press("Confirm").wait().text

    administrator.go("/admin/sources").press("Save the schedule", loc="7", pronom="1")
    for _ in range(2):
        source_updates.update_due(node)
    assert requested_paths.count("/loc.zip") == 1
    outcomes = {run.peer: run.succeeded for run in runs.recent_runs(node)}
    assert outcomes == {"loc": True, "pronom": False}
    assert "answered with error 404" in administrator.go("/admin/sources").text
