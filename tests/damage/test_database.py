"""A damaged database or key is named by every command and page, with no traceback."""

import random
import sqlite3
import zipfile
from contextlib import closing

import pytest
from sqlalchemy import update

from portal.auth.saml_keys import load_key_pair
from portal.model.versions import DamagedRecord
from portal.operations.damage import check_database
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.store import tables
from portal.store.database import DamagedDatabase
from portal.sync.audits import audit
from tests.damage.harm import (
    DEPOSIT_URL,
    HARMS,
    PAGE,
    copy_home,
    overwrite,
    replace_bytes,
    root_page_offset,
    run,
    run_here,
)
from tests.support.network import run_sql
from tests.support.nodes import load_samples, put
from tests.support.tour import REPORT
from tests.support.web import client_of

PAGES = f"""
    / /records/local:pixel /records/local:pixel.json /records/local:pixel/history /search?q=pixel
    /records/local:pixel/admin-data /search.csv /search/admin-data.json /collections /network
    /node.json /oai?verb=ListRecords&metadataPrefix=oai_dc /sru?query=pixel /feed.atom /signatures
    /api/v1/records/local:pixel /resolve/local/1 /metrics /sign-in /risk {DEPOSIT_URL}
""".split()


def commands(folder):
    sample = folder / "a.pix"
    sample.write_bytes(b"PIX\x01 and more")
    report = folder / "report.csv"
    report.write_bytes(REPORT)
    table = folder / "new.csv"
    table.write_text("Name\nZebra\n")
    return [
        ["node"],
        ["reindex"],
        ["identify", sample],
        ["assess", report],
        *(["export", kind, "-o", folder / "out"] for kind in ("pronom", "rdf", "dump")),
        ["peer", "list"],
        ["user", "list"],
        ["sync"],
        ["backup", folder / "out.zip"],
        ["audit"],
        ["import", table, "--collection", "formats"],
        ["key", "rotate"],
        ["audit", "--repair"],
    ]


def zero_table(name):
    return lambda path: overwrite(path, root_page_offset(path, name), bytes(PAGE))


DATABASE_HARMS = HARMS | {
    "middle": zero_table("versions"),
    "bodies": zero_table("bodies"),
    "charters": zero_table("certificates"),
    "a body": lambda path: replace_bytes(path, b'{"aliases"', b'{"aliases\xff'),
    "a letter": lambda path: replace_bytes(path, b"PixelPaint", b"PixelPaink"),
    "a charter": lambda path: replace_bytes(path, b"BEGIN PGP", b"BEGIN PGQ"),
}
# With no tables at all there is no node, and a command must not make one on the old key.
WITH_TABLES = [name for name in DATABASE_HARMS if name not in ("emptied", "missing")]


@pytest.mark.parametrize("harm", DATABASE_HARMS)
def test_no_command_gives_a_traceback(home, tmp_path, harm):
    DATABASE_HARMS[harm](home / "registry.sqlite")
    for arguments in commands(tmp_path):
        result = run_here(home, *arguments)
        assert result.exit_code in (0, 1), result.output
        if harm in WITH_TABLES and result.exit_code and arguments[0] != "audit":
            assert "is damaged" in result.output, arguments


@pytest.mark.parametrize("harm", WITH_TABLES)
def test_a_backup_and_an_audit_find_the_damage(home, tmp_path, harm):
    DATABASE_HARMS[harm](home / "registry.sqlite")
    assert "is damaged" in run(home, "backup", tmp_path / "node.zip", status=1)
    assert not (tmp_path / "node.zip").exists()
    assert run_here(home, "audit").exit_code == 1


@pytest.mark.parametrize("harm", ["truncated", "zeroed", "random", "folder", "charters"])
def test_a_server_that_cannot_start_says_why_and_changes_nothing(home, harm):
    path = home / "registry.sqlite"
    DATABASE_HARMS[harm](path)
    damaged = path.is_dir() or path.read_bytes()
    output = run(home, "serve", "--port", "0", status=1)
    assert f"{path} is damaged" in output
    assert "gdfr restore" in output
    assert (path.is_dir() or path.read_bytes()) == damaged


@pytest.mark.parametrize("harm", DATABASE_HARMS)
def test_a_running_server_names_the_damage(home, serve, harm):
    server = serve(home)
    assert server.get("/healthz").json()["status"] == "ok"
    DATABASE_HARMS[harm](home / "registry.sqlite")

    health = server.get("/healthz").json()
    assert health["status"] != "ok"
    assert {"database", "records"} & health["damage"].keys()
    assert {path: server.get(path).status_code for path in PAGES}.items() <= {
        (path, status) for path in PAGES for status in (200, 303, 503)
    }
    assert "is damaged" in server.log.read_text()


def test_random_damage_gives_no_traceback(sound_home, tmp_path):
    generator = random.Random(3)
    for number in range(12):
        home = copy_home(sound_home, tmp_path / str(number))
        path = home / "registry.sqlite"
        for _ in range(generator.choice([2, 20, 200])):
            offset = generator.randrange(generator.choice([0, 8 * PAGE]), path.stat().st_size)
            overwrite(path, offset, generator.randbytes(generator.choice([1, 8])))
        for arguments in generator.sample(commands(tmp_path), 5):
            assert run_here(home, *arguments).exit_code in (0, 1)


def test_nothing_is_written_to_a_database_that_has_been_deleted(node):
    put(node, "local:a", {"name": "A"})
    (node.settings.home / "registry.sqlite").unlink()
    with pytest.raises(DamagedDatabase, match="has gone"):
        put(node, "local:b", {"name": "B"})
    assert not (node.settings.home / "registry.sqlite").exists()


def test_an_emptied_database_is_named_while_another_connection_is_in_use(node):
    put(node, "local:a", {"name": "A"})
    with node.snapshot() as in_use:
        in_use.end_of_log()
        HARMS["emptied"](node.settings.home / "registry.sqlite")
        with pytest.raises(DamagedDatabase, match="is empty"):
            put(node, "local:b", {"name": "B"})
        assert (node.settings.home / "registry.sqlite-wal").exists()


def test_a_damaged_index_of_a_table_is_mended_by_backing_up_and_restoring(home, tmp_path):
    zero_table("ix_links_target")(home / "registry.sqlite")
    assert "warning: the database" in run(home, "backup", "--allow-damage", tmp_path / "node.zip")
    run(tmp_path / "restored", "restore", tmp_path / "node.zip")
    assert "Findings: 0" in run_here(tmp_path / "restored", "audit").output


def test_a_changed_body_is_found_on_either_database(any_store):
    load_samples(any_store)
    check_database(any_store.store.engine)
    (record,) = put(any_store, "local:a", {"name": "A"})
    with any_store.store.local() as connection:
        bodies = tables.bodies
        connection.execute(update(bodies).where(bodies.c.data == record.body).values(data=b"{"))
    with pytest.raises(DamagedRecord, match="local:a"):
        check_database(any_store.store.engine)

    client = client_of(any_store)
    assert "database is damaged" in client.get("/records/local:a").text
    assert client.get("/records/local:tone").status_code == 200
    assert list(client.get("/healthz").json["damage"]) == ["records"]


def test_a_node_with_an_unreadable_record_and_no_index_serves_and_is_repaired(mirror):
    mirror.sync()
    run_sql(
        mirror,
        "UPDATE bodies SET data = x'7b' WHERE hash IN "
        "(SELECT content_hash FROM versions WHERE record_id = 'local:tone')",
    )
    (mirror.node.settings.home / "search.sqlite").unlink()
    mirror.node.update_followers()
    assert list(mirror.client.get("/healthz").json["damage"]) == ["records"]
    assert audit(mirror.node, repair=True).open == []
    assert mirror.client.get("/healthz").json["status"] == "ok"


def test_a_lost_table_is_called_damage(home):
    with closing(sqlite3.connect(home / "registry.sqlite")) as connection:
        connection.execute("DROP TABLE certificates")
    assert "is damaged: no such table" in run(home, "node", status=1)


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_key_is_named_and_a_backup_has_its_copy(home, tmp_path, harm):
    run_here(home, "backup", tmp_path / "node.zip")
    key = home / "node-key.asc"
    with open_node(load_settings(home)) as node:
        client = client_of(node)
        HARMS[harm](key)
        assert list(client.get("/healthz").json["damage"]) == ["key"]

    assert "node-key.asc" in run(home, "serve", "--port", "0", status=1)
    for arguments in commands(tmp_path):
        result = run_here(home, *arguments)
        assert result.exit_code == 1
        assert harm == "missing" or "node-key.asc" in result.output

    if key.is_dir():
        key.rename(tmp_path / "aside")
    zipfile.ZipFile(tmp_path / "node.zip").extract("node-key.asc", home)
    assert run_here(home, "audit").exit_code == 0


@pytest.mark.parametrize("harm", sorted(HARMS.keys() - {"missing"}))
def test_a_damaged_key_for_single_sign_on_is_named(home, tmp_path, harm):
    with open_node(load_settings(home)) as node:
        load_key_pair(node)
        HARMS[harm](home / "saml-key.pem")
        client = client_of(node)
        assert "saml-key.pem, is damaged" in client.get("/saml/metadata").text
        assert list(client.get("/healthz").json["damage"]) == ["key"]
    assert "saml-key.pem" in run_here(home, "backup", tmp_path / "node.zip").output
