import os
import re
import secrets
import sqlite3
import subprocess
import sys

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from click.testing import CliRunner
from sqlalchemy import text

from portal.cli.main import main
from portal.errors import PortalError
from portal.registry.node import open_node
from portal.store.database import alembic_config, connect, create_bare_engine, migrate
from portal.store.keys import NodeKey
from portal.store.tables import REVISION, metadata
from tests.support.needs import need, postgres_settings


def gdfr(home, *arguments, database_url="", status=0):
    environment = {"GDFR_HOME": str(home), "GDFR_DATABASE_URL": database_url}
    result = CliRunner().invoke(main, arguments, env=environment, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(scope="module")
def backup_file(tmp_path_factory):
    home = tmp_path_factory.mktemp("backed-up")
    path = str(home / "node.zip")
    gdfr(home, "init", "--empty")
    gdfr(home, "backup", path)
    return path


@pytest.fixture(params=["init", "restore"])
def new_node_command(request, backup_file):
    """The arguments of each command that puts a node in an empty database."""
    if request.param == "init":
        return ["init", "--empty"]
    return ["restore", backup_file]


@pytest.fixture
def create_database():
    """A function that creates a PostgreSQL database with some options, and returns its URL."""
    server_url = need(os.environ.get("GDFR_TEST_DATABASE_URL"), "GDFR_TEST_DATABASE_URL is not set")
    names = []

    def create(options):
        name = f"test_{secrets.token_hex(6)}"
        connection.execute(f"CREATE DATABASE {name} {options}")
        names.append(name)
        return f"{server_url.rpartition('/')[0]}/{name}"

    with psycopg.connect(server_url, autocommit=True) as connection:
        yield create
        for name in names:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_the_migrations_make_exactly_the_tables(any_store):
    with any_store.store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert (
            ScriptDirectory.from_config(alembic_config(connection)).get_current_head() == REVISION
        )


def test_a_newer_store_is_refused(any_store):
    with any_store.store.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(PortalError, match="from a newer GDFR Portal"):
        open_node(any_store.settings)


def test_a_store_is_not_opened_with_another_key(node):
    NodeKey.create(node.settings.home / "node-key.asc")
    with pytest.raises(PortalError, match="belongs to the key"):
        open_node(node.settings)


@pytest.mark.parametrize(
    "url",
    ["nonsense secret", "mysql://u:secret@127.0.0.1/x", "postgresql://u:secret@/x?host=/nowhere"],
)
def test_an_unusable_database_is_named_without_its_password(url):
    with pytest.raises(PortalError, match="database") as raised:
        connect(url)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("database_url", ["", "postgresql://u@/x?host=/nowhere"])
def test_an_old_sqlite_is_refused_with_either_database(
    new_node_command, database_url, tmp_path, monkeypatch
):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")

    output = gdfr(tmp_path, *new_node_command, database_url=database_url, status=1)

    assert "needs SQLite 3.35 or later" in output
    assert "has SQLite 3.34.1" in output


def test_the_oldest_supported_sqlite_is_accepted(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 35, 0))
    gdfr(tmp_path, "init", "--empty")


def test_libpq_is_needed_only_for_postgresql(new_node_command, tmp_path):
    without_libpq = (
        "import sys;"
        "sys.modules.update(dict.fromkeys(['psycopg_c', 'psycopg_binary', 'psycopg.pq.pq_ctypes']));"
        "from portal.cli.main import main; main()"
    )
    command = [sys.executable, "-c", without_libpq, *new_node_command]
    on_sqlite = os.environ | {"GDFR_HOME": str(tmp_path)}
    on_postgresql = on_sqlite | {"GDFR_DATABASE_URL": "postgresql://u@/x?host=/nowhere"}

    result = subprocess.run(command, env=on_postgresql, capture_output=True, text=True)
    assert result.returncode == 1
    assert "libpq, cannot be loaded" in result.stderr
    assert "Traceback" not in result.stderr

    subprocess.run(command, env=on_sqlite, capture_output=True, check=True)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1", "EUC_TW", "MULE_INTERNAL"])
def test_a_database_in_another_encoding_is_refused_with_advice_that_works(
    new_node_command, encoding, create_database, tmp_path
):
    wrong_url = create_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    output = gdfr(tmp_path, *new_node_command, database_url=wrong_url, status=1)
    assert f"has the encoding {encoding}" in output

    advised_options = re.search("“CREATE DATABASE name OWNER role (.+)”", output)[1]
    gdfr(tmp_path, *new_node_command, database_url=create_database(advised_options))


def test_a_node_that_is_already_in_another_encoding_can_be_backed_up(
    create_database, tmp_path, caplog
):
    url = create_database("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    engine = create_bare_engine(url)
    with engine.begin() as connection:
        migrate(connection)
    engine.dispose()
    gdfr(tmp_path, "init", "--empty", database_url=url)
    caplog.clear()

    gdfr(tmp_path, "backup", str(tmp_path / "node.zip"), database_url=url)

    assert "has the encoding LATIN1" in caplog.text


def test_the_encoding_of_the_client_is_not_taken_from_the_environment(tmp_path, monkeypatch):
    with postgres_settings() as settings:
        monkeypatch.setenv("PGCLIENTENCODING", "SQL_ASCII")
        gdfr(tmp_path, "init", "--empty", **settings)
