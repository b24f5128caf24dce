"""What was released keeps working: its interfaces, and what it stored.

Each folder in `releases` was made by that release from invented records, and never changes.
Its keys and secrets are for these tests alone.
"""

import json
import re
from collections import Counter

import pytest

from portal.registry.network import accounting
from portal.registry.permissions import OPERATOR
from portal.sync.recovery import stop_waiting
from portal.sync.self_check import damaged_chains, damaged_files
from tests.project.interfaces import PYTHON, lines
from tests.project.kept import (
    RELEASES,
    WAYS,
    kept_files,
    kept_rows,
    no_contact,
    opened,
    rows_of,
    states_of,
)
from tests.support.needs import ROOT
from tests.support.nodes import put
from tests.support.people import Person
from tests.support.web import client_of

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)

# A later release may derive these by other rules.
_DERIVED_TABLES = {"links", "crosswalks", "crosswalk_sources"}
_DERIVED_STATE = {"link_rules", "crosswalks", "amendments_followed"}

# A restore ends sessions, mailed links and jobs, and has the node and its peers read the logs anew.
_ENDED_TICKETS = {"session", "password-reset", "email-confirmation"}
_RESET_COLUMNS = {"node": {"epoch"}, "peers": {"cursors", "due"}}
_FILES_IN_A_BACKUP = ("files/", "node-key.asc", "saml-key.pem", "config.toml")


@each_release
def test_no_command_option_setting_field_route_or_python_name_has_gone(release, client):
    pinned = set((release / "interfaces.txt").read_text("utf-8").splitlines())
    assert pinned - set(lines(client.application)) == set()


def test_the_python_names_that_the_manual_offers_are_pinned():
    manual = " ".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    table = (ROOT / "docs/interfaces.md").read_text("utf-8").partition("| Public names |")[2]
    offered = {
        name.rpartition(".")[2]
        for cell in re.findall(r"(?m)^\| `.*? \| (.*) \|$", table)
        for name in re.findall(r"`([\w.]+)`", cell)
    }
    imports = re.findall(r"(?m)^from portal\S* import (.*)", manual)
    offered.update(name for names in imports for name in names.split(", "))
    assert {"open_node", "Submitter"} <= offered
    assert offered - {re.split("[:.]", name)[-1] for name in PYTHON.split()} == set()


def _survives(table, row, way):
    if table == "state" and row["name"] in _DERIVED_STATE:
        return False
    if way == "folder":
        return True
    if table == "state":
        return row["name"] != "rejoining"
    return table != "jobs" and not (table == "tickets" and row["kind"] in _ENDED_TICKETS)


def _counted(rows, columns):
    """Count equal rows. Each is a tuple of its columns, so that a failure names them."""
    return Counter(
        tuple((name, json.dumps(row[name], sort_keys=True, default=bytes.hex)) for name in columns)
        for row in rows
    )


def _check_rows(node, release, way):
    rows_now = rows_of(node.store.engine)
    for table, rows in kept_rows(release).items():
        if rows and table not in _DERIVED_TABLES:
            reset = () if way == "folder" else _RESET_COLUMNS.get(table, ())
            columns = [name for name in rows[0] if name not in reset]
            expected = [row for row in rows if _survives(table, row, way)]
            found = [
                row
                for row in rows_now[table]
                if table != "state" or row["name"] in {kept["name"] for kept in expected}
            ]
            assert _counted(found, columns) == _counted(expected, columns), table


def _check_files(node, release, way):
    for name, data in kept_files(release).items():
        is_kept = way == "folder" or name.startswith(_FILES_IN_A_BACKUP)
        if is_kept and ".sqlite" not in name:
            assert (node.settings.home / name).read_bytes() == data, name


@pytest.mark.parametrize("way", WAYS)
@each_release
def test_what_a_release_stored_opens_whole(release, way, tmp_path):
    with no_contact(), opened(release, way, tmp_path) as node:
        _check_rows(node, release, way)
        _check_files(node, release, way)
        assert states_of(node) == json.loads((release / "records.json").read_bytes())
        with node.store.reading() as snapshot:
            assert damaged_chains(snapshot)[1] == {}
            assert list(damaged_files(node, snapshot)) == []

        visitor = Person(client_of(node).application)
        assert visitor.client.search_ids(q="mosaique") == ["pixel"]
        page = visitor.go("/records/local:manual").page
        file_links = page.xpath("//a[contains(@href, '/files/')]/@href")
        assert "A manual" in visitor.client.get(file_links[0]).text
        visitor.go("/sign-in").press("Sign in", username="keeper", password="a sample password")
        assert "Desk" in visitor.go("/desk").text

        if node.halts():
            stop_waiting(node, OPERATOR)
            accounting.decide(node, OPERATOR, adopts=False)
        assert put(node, "local:pixel", {"name": "Goes on"})[0].number == 3
