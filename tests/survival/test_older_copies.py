"""A node that is not itself: without its database, from an older copy, or with an older key."""

import re
import shutil
import zipfile

import pytest

from portal.model import facts
from portal.store.guards import Halted
from tests.support.network import eventually
from tests.support.nodes import head


def health(site):
    return site.get("/healthz").json()["status"]


def test_a_key_without_its_database_founds_no_node_and_is_restored_there(institution, tmp_path):
    site = institution("source")
    site.write("First")
    site.gdfr("backup", tmp_path / "backup.zip")
    database = site.home / "registry.sqlite"
    for empty_file in (False, True):
        for path in site.home.glob("registry.sqlite*"):
            path.unlink()
        if empty_file:
            database.touch()
        assert "gdfr restore" in site.gdfr("serve", "--port", site.port, status=1)
        assert "gdfr restore" in site.gdfr("init", status=1)
        site.gdfr("restore", tmp_path / "backup.zip")
        assert site.names() == ["First"]


def test_a_killed_restore_leaves_no_key_and_can_be_run_again(institution, tmp_path):
    site = institution("source")
    site.write("First")
    backup = tmp_path / "backup.zip"
    site.gdfr("backup", backup)
    with zipfile.ZipFile(backup, "a", zipfile.ZIP_DEFLATED) as archive:
        for number in range(40):
            archive.writestr(f"files/{number:064x}", bytes([number]) * 2_000_000)

    new = institution("new", is_bare=True)
    with new.spawn("restore", backup) as process:
        eventually(lambda: list(new.home.glob("restore-*/files")), pause=0.002)
        process.kill()
    files = [path for path in new.home.rglob("*") if path.is_file()]
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in files)

    new.gdfr("restore", backup)
    assert new.names() == ["First"]
    assert not list(new.home.glob("restore*"))


def test_an_older_copy_rejoins_at_the_first_contact(pair, tmp_path):
    source, mirror = pair
    source.stop()
    snapshot = source.copy_to(tmp_path / "snapshot")
    source.start().write("Second")
    mirror.gdfr("sync")
    mirror.stop()
    source.put_back(snapshot)

    source.start()
    assert "source has lost history" in mirror.gdfr("sync")
    assert health(source) == "degraded"
    with pytest.raises(Halted, match="heard from mirror"):
        source.write("Third")

    mirror.start()
    source.gdfr("sync")
    third = source.write("Third")
    assert source.names() == ["First", "Second", "Third"]
    with source.opened() as node:
        assert facts.puid(head(node, third).content) == "source/3"
    mirror.gdfr("audit")
    assert health(source) == "ok"


def test_a_puid_that_was_given_twice_is_reported_and_replaced(pair, tmp_path):
    source, mirror = pair
    source.stop()
    snapshot = source.copy_to(tmp_path / "snapshot")
    source.start().write("Second")
    mirror.gdfr("sync")
    source.put_back(snapshot)
    twin = source.write("Twin")

    assert "older copy" in source.gdfr("sync")
    assert "source/2: This PUID names several formats" in source.gdfr("audit", status=1)
    assert "is now source/3" in source.gdfr("puid", twin)
    assert "shares its PUID with no other" in source.gdfr("puid", twin, status=1)

    source.start().gdfr("audit")
    mirror.gdfr("audit")
    assert "source/2 also named another format" in re.sub(
        "<.*?>", "", mirror.get(f"/records/{twin}/history").text
    )
    assert twin in mirror.get("/resolve/source/3").headers["Location"]


def test_a_restore_waits_for_a_mirror_that_has_only_applied(institution, tmp_path):
    source = institution("source").start()
    mirror = institution("mirror", mode="mirror")
    mirror.add(source, "--apply")
    source.write("First")
    source.gdfr("backup", tmp_path / "backup.zip")
    source.write("Second")
    mirror.gdfr("sync")
    source.stop()
    shutil.rmtree(source.home)

    assert "until it has heard from mirror" in source.gdfr("restore", tmp_path / "backup.zip")
    mirror.start()
    source.gdfr("sync")
    assert source.names() == ["First", "Second"]


@pytest.mark.parametrize("remedy", ["key", "folder", "recovery key"])
def test_a_backup_from_before_a_new_key_opens_and_names_that_key(pair, tmp_path, remedy):
    source, mirror = pair
    *_, confirmation = source.gdfr("key", "recovery", tmp_path / "recovery.asc").splitlines()
    mirror.gdfr(*confirmation.split()[1:])
    source.gdfr("backup", tmp_path / "backup.zip")
    first_key = source.get("/node.json").json()["fingerprint"]
    command = ["revoke", first_key] if remedy == "recovery key" else ["rotate"]
    (new_key,) = re.findall("[0-9A-F]{40}", source.gdfr("key", *command))
    source.write("Second")
    mirror.gdfr("sync")
    source.stop()
    kept_key = shutil.copy(source.home / "node-key.asc", tmp_path / "kept.asc")
    shutil.rmtree(source.home)
    if remedy == "folder":
        source.home.mkdir()
        shutil.copy(kept_key, source.home / "node-key.asc")

    source.gdfr("restore", tmp_path / "backup.zip")
    source.start()
    assert source.names() == ["First", "Second"]
    if remedy != "folder":
        assert f"without its key {new_key}" in source.gdfr("node")
        assert health(source) == "degraded"
        assert source.get("/search?q=second").is_success
        source.gdfr("backup", tmp_path / "again.zip")
        with pytest.raises(Halted, match=new_key):
            source.write("Third")
    if remedy == "key":
        assert "this node needs" in source.gdfr("key", "use", tmp_path / "recovery.asc", status=1)
        source.gdfr("key", "use", kept_key)
    if remedy == "recovery key":
        assert "--adopted" in source.gdfr("key", "recover", tmp_path / "recovery.asc", status=1)
        source.gdfr("key", "recover", tmp_path / "recovery.asc", "--adopted", "keep")

    source.write("Third")
    mirror.gdfr("audit")
    assert mirror.names() == ["First", "Second", "Third"]
