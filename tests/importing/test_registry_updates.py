"""Fetching the other registries by name, from their real files on a local server."""

import gzip
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.model.crosswalk.registries import BY_NAME
from portal.registry.records.counts import count_live_records
from portal.settings import Settings
from portal.sync import source_updates
from tests.support.nodes import log_end, new_node
from tests.support.people import Person
from tests.support.web import client_of, text_of

FILES = {
    "iana": "iana/media-types.xml",
    "tika": "tika/tika-mimetypes.xml",
    "freedesktop": "freedesktop/freedesktop.org-2.2.xml.gz",
    "linguist": "linguist/languages.yml",
    "archivematica": "fpr/a3m-initial-data.json.gz",
}
LANGUAGES = b'---\nAda:\n  type: programming\n  extensions:\n  - ".adb"\n  language_id: 11\n'


@pytest.fixture
def served(tmp_path):
    """A node whose every address is a file of its name in a folder, that folder, and the requests."""
    folder = tmp_path / "served"
    folder.mkdir()
    requested = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requested.append(self.path[1:])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        urls = {f"{name}_url": f"{url}/{name}" for name in source_updates.ALL_SOURCES}
        with new_node(tmp_path / "node", **urls | {"wikidata_url": f"{url}/items.gz"}) as node:
            yield node, folder, requested
        server.shutdown()


def update(node, *names, **environment):
    urls = {
        f"GDFR_{name.upper()}_URL": source_updates.release_url(node, name)
        for name in source_updates.ALL_SOURCES
    }
    runner = CliRunner(env=urls | {"GDFR_HOME": str(node.settings.home)} | environment)
    return runner.invoke(main, ["update", *names])


def count(node, name):
    with node.store.reading() as snapshot:
        return count_live_records(snapshot, BY_NAME[name].namespace)


def keeper_of(node):
    return Person(client_of(node).application, "Keeper", "administrator").go("/admin/sources")


@pytest.mark.parametrize("name", FILES)
def test_a_registry_is_fetched_by_name_plain_or_gzipped(served, shared_data, name):
    node, folder, requested = served
    data = (shared_data / "registries" / FILES[name]).read_bytes()
    plain = gzip.decompress(data) if FILES[name].endswith(".gz") else data
    (folder / name).write_bytes(plain)
    result = update(node, name)
    assert result.exit_code == 0, result.output
    assert count(node, name) > 100

    end = log_end(node)
    (folder / name).write_bytes(gzip.compress(plain, 1))
    assert update(node, name.upper()).exit_code == 0
    assert (log_end(node), requested) == (end, [name, name])


def test_wikidatas_address_may_be_a_file(served):
    node, folder, _ = served
    (folder / "items.gz").write_bytes(gzip.compress(b'{"qid": "Q1", "label": "One"}'))
    assert update(node, "wikidata").exit_code == 0
    assert count(node, "wikidata") == 1


def test_with_no_name_the_command_and_the_offer_take_the_usual_three(served):
    node, folder, requested = served
    (folder / "linguist").write_bytes(LANGUAGES)
    keeper = keeper_of(node).press("Save the schedule", linguist="30")
    source_updates.update_due(node)
    assert (requested, count(node, "linguist")) == (["linguist"], 1)

    update(node)
    keeper.go("/admin/sources").press("Fetch the current releases", weekly="yes")
    source_updates.update_due(node)
    assert requested[1:] == ["pronom", "loc", "nara"] * 2
    days = {name: timing["days"] for name, timing in source_updates.schedule(node).items()}
    assert days == {"linguist": 30, "pronom": 7, "loc": 7, "nara": 7}


@pytest.mark.parametrize("answer", [b"<html>Are you a robot?</html>", LANGUAGES, b"\x1f\x8b\x08"])
def test_another_kind_of_answer_fails_and_the_next_source_is_still_fetched(served, answer):
    node, folder, _ = served
    (folder / "tika").write_bytes(answer)
    (folder / "linguist").write_bytes(LANGUAGES)
    result = update(node, "tika", "linguist")
    assert result.exit_code == 1
    assert "tika: " in result.output
    assert (count(node, "tika"), count(node, "linguist")) == (0, 1)


def test_the_page_gives_each_sources_credit_and_what_is_held(served):
    node, folder, _ = served
    (folder / "linguist").write_bytes(LANGUAGES)
    keeper = keeper_of(node).press("See what would change GitHub Linguist")
    source_updates.update_due(node)
    keeper.wait().press("Confirm").wait()

    page = keeper.go("/admin/sources").page
    assert "1 record · Last changed" in text_of(page, "//li[button/@value='linguist']")
    assert "linguist New records: 2" in keeper.text
    for name, registry in BY_NAME.items():
        row = text_of(page, f"//li[button/@value='{name}']")
        assert f"{registry.publisher} · {registry.licence}" in row


def test_every_address_is_checked_and_none_is_plain_http_by_default(tmp_path):
    for name in BY_NAME:
        assert getattr(Settings(home=tmp_path), f"{name}_url").startswith("https://")
        with pytest.raises(ValueError, match="must start with http"):
            Settings(home=tmp_path, **{f"{name}_url": "example.org"})
