import io
import json
import threading
import zipfile
from contextlib import ExitStack

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.events import log_event
from portal.registry.node import open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings
from portal.store.writing import Rejoining
from portal.sync import audits, recovery
from portal.sync.self_check import damaged_chains
from tests.support.needs import postgres_settings
from tests.support.network import Site, bad_gateway
from tests.support.nodes import head, held, history, load_samples, log_end, put
from tests.support.web import client_of


def gdfr(home, *arguments, database_url="", status=0):
    environment = {"GDFR_HOME": str(home), "GDFR_DATABASE_URL": database_url}
    result = CliRunner(env=environment).invoke(
        main, list(map(str, arguments)), catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result.output


def back_up(node, path):
    gdfr(node.settings.home, "backup", path, database_url=node.settings.database_url)
    return path


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_node_that_is_being_written_moves_whole_to_either_database(any_store, tmp_path, target):
    load_samples(any_store)
    sha256, _ = any_store.files.add(io.BytesIO(b"a specification"))
    with any_store.store.local() as connection:
        log_event(connection, "policy", "Someone")
    writer = threading.Thread(
        target=lambda: [put(any_store, "local:busy", {"name": f"N{n}"}) for n in range(40)]
    )
    writer.start()
    backup = back_up(any_store, tmp_path / "backup.zip")
    writer.join()
    assert backup.stat().st_mode & 0o077 == 0
    with ExitStack() as stack:
        database = stack.enter_context(postgres_settings()) if target == "postgresql" else {}
        options = ["--database-url", database["database_url"]] if database else []
        gdfr(tmp_path / "new", "restore", backup, *options)
        node = stack.enter_context(open_node(load_settings(tmp_path / "new")))
        assert (node.store.engine.dialect.name, node.fingerprint) == (target, any_store.fingerprint)
        with node.store.reading() as snapshot:
            assert damaged_chains(snapshot)[1] == {}
        assert history(node, "local:pixel") == history(any_store, "local:pixel")
        assert node.files.path(sha256).read_bytes() == b"a specification"
        put(node, "local:after", {"name": "Afterwards"})
        assert client_of(node).search_ids(q="afterwards") == ["after"]
        with node.store.local() as connection:
            log_event(connection, "policy", "Someone")


def test_a_restore_that_cannot_be_whole_changes_nothing(node, tmp_path):
    load_samples(node)
    backup = back_up(node, tmp_path / "backup.zip")
    home = tmp_path / "new"
    before = log_end(node)
    assert "not empty" in gdfr(node.settings.home, "restore", backup, status=1)
    assert log_end(node) == before

    def backup_with(name, data):
        with zipfile.ZipFile(backup) as old, zipfile.ZipFile(tmp_path / "bad.zip", "w") as new:
            for member in old.namelist():
                new.writestr(member, data if member == name else old.read(member))
        return tmp_path / "bad.zip"

    newer = json.dumps({"format": 1, "revision": "9999", "software": "9.0"})
    assert "Portal 9.0, which is newer" in gdfr(
        home, "restore", backup_with("backup.json", newer), status=1
    )
    assert "not a whole backup" in gdfr(
        home, "restore", backup_with("tables/versions.jsonl", "{"), status=1
    )
    (tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-100])
    assert "not a whole backup" in gdfr(home, "restore", tmp_path / "cut.zip", status=1)
    assert "there is no node" in gdfr(home, "node", status=1)
    gdfr(home, "restore", backup)


def create(node, name):
    change = Change(node.new_id(), "formats", {"name": name}, reason="New")
    edits.publish(node, OPERATOR, change)
    return head(node, change.record_id)


@pytest.mark.parametrize("has_written", [True, False])
def test_a_source_restored_from_an_old_backup_rejoins_with_no_fork(
    site_named, tmp_path, has_written
):
    source = site_named("local")
    mirror = site_named("mirror", mode="mirror")
    source.add(mirror, takes=False)
    mirror.add(source)
    if has_written:
        put(source.node, "local:kept", {"name": "Before"})
    backup = back_up(source.node, tmp_path / "old.zip")
    put(source.node, "local:kept", {"name": "After"})
    put(source.node, "local:paper", {"name": "Paper"}, "documents")
    source.person().go("/records/local:paper/deposit").press(
        "Deposit", file=("a.pdf", b"1"), reason="r"
    )
    used = create(source.node, "Later").puid
    mirror.sync()

    mirror.middleware = bad_gateway
    assert "until it has heard from mirror" in gdfr(tmp_path / "again", "restore", backup)
    with ExitStack() as stack:
        restored = Site(stack, stack.enter_context(open_node(load_settings(tmp_path / "again"))))
        source.middleware = lambda _app, environ, start: restored.client.application(environ, start)
        with pytest.raises(Rejoining):
            put(restored.node, "local:kept", {"name": "A fork"})
        assert restored.client.get("/healthz").json["status"] == "degraded"
        mirror.middleware = None
        assert recovery.rejoin(restored.node) == []
        assert restored.chain("local:kept") == mirror.chain("local:kept")
        (copy,) = head(restored.node, "local:paper").content["copies"]
        assert restored.client.get(f"/records/local:paper/files/{copy['sha256']}").data == b"1"
        assert create(restored.node, "Newest").puid != used
        put(restored.node, "local:kept", {"name": "Goes on"})
        mirror.sync()
        assert held(mirror.node) == held(restored.node)
        assert (audits.audit(mirror.node).findings, mirror.quarantined) == ([], [])


def test_an_administrator_can_stop_waiting_for_a_peer_that_is_gone(site_named, tmp_path):
    source = site_named("local")
    mirror = site_named("mirror")
    source.add(mirror, takes=False)
    mirror.middleware = bad_gateway
    home = tmp_path / "again"
    gdfr(home, "restore", back_up(source.node, tmp_path / "old.zip"))
    assert "writes nothing" in gdfr(home, "sync", status=1)
    output = gdfr(home, "sync", "--stop-waiting", status=1)
    assert "no longer waits for mirror" in output
    assert "writes nothing" not in output
    with open_node(load_settings(home)) as node:
        assert create(node, "Goes on").puid == "local/1"
