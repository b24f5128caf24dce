"""What was released keeps working: its interfaces, and what it stored.

Each folder in `releases` was made by that release from the sample records, and never changes.
Its key is for these tests alone.
"""

import json
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from portal.operations.restore import restore
from portal.registry.node import open_node
from portal.settings import Settings
from portal.sync.self_check import damaged_chains
from tests.project.interfaces import lines
from tests.support.needs import postgres_settings
from tests.support.nodes import put
from tests.support.people import Person
from tests.support.web import client_of

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_command_option_setting_field_route_or_python_name_has_gone(release, client):
    pinned = set((release / "interfaces.txt").read_text("utf-8").splitlines())
    assert pinned - set(lines(client.application)) == set()


@pytest.mark.parametrize("way", ["folder", "backup", "backup to PostgreSQL"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_what_a_release_stored_opens_whole(release, way, tmp_path):
    with ExitStack() as stack:
        database = stack.enter_context(postgres_settings()) if "PostgreSQL" in way else {}
        settings = Settings(home=tmp_path, **database)
        if way == "folder":
            stack.enter_context(zipfile.ZipFile(release / "folder.zip")).extractall(tmp_path)
            node = stack.enter_context(open_node(settings))
        else:
            node = stack.enter_context(restore(release / "backup.zip", settings))
        expected = json.loads((release / "records.json").read_bytes())
        with node.store.reading() as snapshot:
            assert damaged_chains(snapshot)[1] == {}
            timelines = snapshot.timelines(expected).items()
            assert {
                key: {state.key: state.content for _, state in chain} for key, chain in timelines
            } == expected
        visitor = Person(client_of(node).application)
        assert visitor.client.search_ids(q="mosaique") == ["pixel"]
        page = visitor.go("/records/local:manual").page
        file_links = page.xpath("//a[contains(@href, '/files/')]/@href")
        assert "A manual" in visitor.client.get(file_links[0]).text
        visitor.go("/sign-in").press("Sign in", username="keeper", password="a sample password")
        assert "Desk" in visitor.go("/desk").text
        assert put(node, "local:pixel", {"name": "Goes on"})[0].number == 3
