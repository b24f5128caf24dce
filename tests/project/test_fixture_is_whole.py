"""The newest release's fixture has every kind of thing that this version can store."""

import json
import re

import pytest

from portal import __version__
from portal.model.collections import COLLECTIONS
from portal.model.identifiers import PUBLISHERS
from portal.registry.network import quarantine
from portal.registry.review import proposals
from portal.registry.takedown import actions
from portal.store import local_tables, state
from tests.project.kept import RELEASES, kept_files, kept_rows

NEWEST = RELEASES[-1]
LEFT_OUT = {
    "column providers.problem": "only a provider whose metadata is fetched can have one",
    "state clock_ahead": "it halts a node for one day, on which the tests would then fail",
}
"""What the fixture lacks, and why. Everything else belongs in `filling`."""

pytestmark = pytest.mark.skipif(NEWEST.name != __version__, reason="this version has no fixture")


def _can_be_stored():
    tables = local_tables.metadata.tables.values()
    fields = (field.name for profile in COLLECTIONS.values() for field in profile.fields)
    return {
        "table": {table.name for table in tables},
        "column": {f"{table.name}.{column.name}" for table in tables for column in table.columns},
        "collection": set(COLLECTIONS),
        "namespace": PUBLISHERS,
        "field": {name for name in fields if name.startswith("gdfr__")},
        "state": {
            value
            for name, value in vars(state).items()
            if re.match("[A-Z_]+$", name) and isinstance(value, str)
        },
        "quarantine": set(quarantine.KINDS),
        "takedown": set(actions.KINDS),
        "proposal": {*proposals.KINDS, *proposals.STATUSES},
    }


def _stored():
    rows = kept_rows(NEWEST)

    def values(table, column):
        return {row[column] for row in rows[table]}

    return {
        "table": {table for table in rows if rows[table]},
        "column": {
            f"{table}.{column}"
            for table in rows
            for row in rows[table]
            for column, value in row.items()
            if value not in (None, "", {}, [])
        },
        "collection": values("heads", "collection"),
        "namespace": values("namespaces", "name"),
        "field": {name for body in values("bodies", "data") for name in json.loads(body)},
        "state": values("state", "name"),
        "quarantine": values("quarantine", "kind"),
        "takedown": values("takedowns", "kind"),
        "proposal": values("proposals", "kind") | values("proposals", "status"),
    }


def test_it_has_every_table_column_collection_and_kind_but_those_left_out():
    stored = _stored()
    missing = {
        f"{sort} {name}"
        for sort, names in _can_be_stored().items()
        for name in names - stored[sort]
    }
    assert missing == LEFT_OUT.keys()


def test_it_has_every_file_that_is_not_made_again():
    assert {name.partition("/")[0] for name in kept_files(NEWEST)} == {
        "attempts.sqlite",
        "config.toml",
        "cookie.key",
        "files",
        "node-key.asc",
        "registry.sqlite",
        "saml-key.pem",
        "uploads",
        "workbench",
    }
