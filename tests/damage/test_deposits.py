"""A deposited file that fails its hash is named, and goes nowhere."""

import io
import json
import zipfile

import pytest

from portal.disk import DamagedFile
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync.audits import audit
from tests.damage.harm import DEPOSIT, DEPOSIT_HASH, DEPOSIT_URL, HARMS, deposit_path, run, run_here
from tests.support.submitting import Program, register_request


def test_a_server_gives_out_no_damaged_file_and_says_so(home, serve):
    server = serve(home)
    with open_node(load_settings(home)) as node:
        for harm in HARMS.values():
            assert server.get(DEPOSIT_URL).content == DEPOSIT
            assert server.get("/healthz").json()["status"] == "ok"

            harm(deposit_path(home))
            health = server.get("/healthz")
            assert (health.json()["status"], list(health.json()["damage"])) == (
                "degraded",
                ["files"],
            )
            assert DEPOSIT_HASH not in health.text
            assert 'gdfr_damaged{part="files"} 1' in server.get("/metrics").text
            for headers in ({}, {"Range": "bytes=0-9"}):
                response = server.get(DEPOSIT_URL, headers=headers)
                assert (response.status_code, "is damaged" in response.text) == (503, True)
            node.files.add(io.BytesIO(DEPOSIT))
    assert str(deposit_path(home)) in server.log.read_text()


@pytest.mark.parametrize("harm", HARMS)
def test_a_backup_names_the_file_and_leaves_the_earlier_backup(home, tmp_path, harm):
    backup = tmp_path / "node.zip"
    run_here(home, "backup", backup)
    earlier = backup.read_bytes()
    HARMS[harm](deposit_path(home))
    assert str(deposit_path(home)) in run(home, "backup", backup, status=1)
    assert backup.read_bytes() == earlier
    assert DEPOSIT_HASH in run_here(home, "audit").output

    partial = tmp_path / "partial.zip"
    assert DEPOSIT_HASH in run_here(home, "backup", partial, "--allow-damage").stderr
    with zipfile.ZipFile(partial) as archive:
        assert not [name for name in archive.namelist() if name.startswith("files/")]
        assert DEPOSIT_HASH in json.loads(archive.read("backup.json"))["damage"][0]
    assert run_here(tmp_path / "restored", "restore", partial).exit_code == 0
    assert DEPOSIT_HASH in run_here(tmp_path / "restored", "audit").output


def test_stray_files_and_damage_that_no_record_cites_do_not_stop_a_backup(home, tmp_path):
    with open_node(load_settings(home)) as node:
        uncited, _ = node.files.add(io.BytesIO(b"never cited"))
        node.files.path(uncited).write_bytes(b"rot")
    deposit_path(home).with_name(".DS_Store").write_bytes(b"x")
    assert uncited in run(home, "backup", tmp_path / "node.zip")
    names = zipfile.ZipFile(tmp_path / "node.zip").namelist()
    assert [name for name in names if name.startswith("files/")] == [f"files/{DEPOSIT_HASH}"]


def test_a_dump_takes_no_damaged_file(home, tmp_path):
    HARMS["middle"](deposit_path(home))
    result = run_here(home, "export", "dump", "-o", tmp_path / "dump.zip")
    assert (result.exit_code, DEPOSIT_HASH in result.output) == (1, True)
    assert not (tmp_path / "dump.zip").exists()


@pytest.mark.parametrize("harm", HARMS)
def test_a_mirror_syncs_past_a_damaged_file_and_then_mends_it(site_named, source, harm):
    source.person().go("/records/local:manual/deposit").press(
        "Deposit", file=("a.pdf", DEPOSIT), reason="A"
    )
    mirror = site_named("mirror", mode="mirror").add(source)
    mirror.sync()
    path = source.node.files.path(DEPOSIT_HASH)
    HARMS[harm](path)

    latecomer = site_named("late", mode="mirror").add(source)
    latecomer.sync()
    assert latecomer.node.files.paths() == []

    source.add(mirror, takes=False)
    assert audit(source.node, repair=True).open == []
    assert path.read_bytes() == DEPOSIT


def test_a_large_file_is_hashed_again_when_it_changes(node, monkeypatch):
    monkeypatch.setattr("portal.store.files._LARGE_BYTES", 10)
    node.files.add(io.BytesIO(DEPOSIT))
    HARMS["middle"](node.files.sound_path(DEPOSIT_HASH))
    with pytest.raises(DamagedFile):
        node.files.sound_path(DEPOSIT_HASH)


def test_a_damaged_schema_is_neither_used_nor_given_out(editor):
    program = Program(editor)
    program.submit(register_request("Rules", "<!ELEMENT a EMPTY>", "text/xml/dtd"))
    (path,) = editor.node.files.paths()
    path.write_bytes(b"<!ELEMENT b EMPTY>")
    editor.go("/validate").press("Check", 503, file=("1.xml", b"<b/>"))
    assert "damaged" in editor.text
