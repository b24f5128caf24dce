"""Reading and opening what each release has kept in `releases`."""

import json
import socket
import zipfile
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from sqlalchemy import MetaData, create_engine, select

from portal.auth.accounts import list_accounts
from portal.operations.restore import restore
from portal.registry.node import open_node
from portal.settings import Settings, load_settings
from portal.store.record_lists import Scope, list_records
from tests.project.filling.accounts import PASSWORD
from tests.support.needs import postgres_settings
from tests.support.people import Person
from tests.support.web import client_of

FOLDER = Path(__file__).with_name("releases")
RELEASES = sorted(FOLDER.glob("*.*.*"), key=lambda path: [*map(int, path.name.split("."))])
WAYS = ["folder", "backup", "backup to PostgreSQL"]


@contextmanager
def opened(release, way, home):
    """Open a release's node in an empty folder, in one of the WAYS."""
    with ExitStack() as stack:
        database = stack.enter_context(postgres_settings()) if "PostgreSQL" in way else {}
        if way == "folder":
            stack.enter_context(zipfile.ZipFile(release / "folder.zip")).extractall(home)
            yield stack.enter_context(open_node(load_settings(home)))
        else:
            settings = Settings(home=home, **database)
            yield stack.enter_context(restore(release / "backup.zip", settings))


@contextmanager
def no_contact():
    """Fail if Python connects to anything. PostgreSQL's client has sockets of its own."""
    addresses = []

    def refuse(address, *_arguments, **_options):
        addresses.append(address)
        raise ConnectionRefusedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "create_connection", refuse)
        patch.setattr(socket.socket, "connect", lambda _socket, address: refuse(address))
        yield
    assert addresses == []


def states_of(node):
    """Return the content of every state of every record, by the record's id and the state's key."""
    with node.store.reading() as snapshot:
        timelines = snapshot.timelines(record.id for record in list_records(snapshot, Scope()))
    return {
        record_id: {state.key: state.content for _, state in timeline}
        for record_id, timeline in timelines.items()
    }


def rows_of(engine):
    """Return the rows of every table that a database has, by the table's name."""
    metadata = MetaData()
    with engine.connect() as connection:
        metadata.reflect(connection)
        return {
            name: [dict(row) for row in connection.execute(select(table)).mappings()]
            for name, table in metadata.tables.items()
            if name != "alembic_version"
        }


@cache
def kept_rows(release):
    """Return a release's rows as it left them, read without any of the portal's code."""
    with TemporaryDirectory() as folder, zipfile.ZipFile(release / "folder.zip") as archive:
        archive.extractall(folder)
        engine = create_engine(f"sqlite:///{folder}/registry.sqlite")
        rows = rows_of(engine)
        engine.dispose()
    return rows


def kept_files(release):
    """Return the bytes of the files in a release's folder, by their paths in it."""
    with zipfile.ZipFile(release / "folder.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def time_of(release):
    """Return the moment at which a release's node was saved."""
    with zipfile.ZipFile(release / "backup.zip") as archive:
        return json.loads(archive.read("backup.json"))["time"]


class Kept:
    """A release's node, opened in one way, with a visitor and with its keeper signed in."""

    def __init__(self, release, way, node):
        self.node = node
        self.is_restored = way != "folder"
        self.time = time_of(release)
        self.secrets = json.loads((release / "secrets.json").read_bytes())
        (self.account,) = list_accounts(node, subject="keeper")
        self.app = client_of(node).application
        self.visitor = Person(self.app)
        self.keeper = Person(self.app).go("/sign-in")
        self.keeper.press("Sign in", username="keeper", password=PASSWORD)

    def set_clock(self, monkeypatch, days_later=0):
        moment = datetime.fromisoformat(self.time) + timedelta(days=days_later)
        monkeypatch.setattr("portal.model.dates.now", lambda: f"{moment:%Y-%m-%dT%H:%M:%SZ}")
