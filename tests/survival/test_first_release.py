"""A node of release 1.0.0, from the project's own history, beside one of today."""

import subprocess

import pytest

from portal.registry.network import quarantine
from tests.network.registries import FORMAT, add_registries, all_ids, crosswalk
from tests.support.needs import ROOT, program

COMMIT = "1b66580"


@pytest.fixture
def checkout(tmp_path):
    archive = tmp_path / "release.tar"
    command = [program("git"), "-C", ROOT, "archive", "-o", archive, COMMIT, "portal", "migrations"]
    if subprocess.run(command, capture_output=True).returncode:
        pytest.skip(f"this checkout does not have the commit {COMMIT}")
    checkout = tmp_path / "release"
    checkout.mkdir()
    subprocess.run(["tar", "-xf", archive, "-C", checkout], check=True)
    return checkout


@pytest.fixture
def old(institution, checkout):
    site = institution("old", is_bare=True, source=checkout)
    site.gdfr("init", "--name", "old", "--empty")
    return site


def test_each_mirrors_the_other_and_the_old_one_is_told_to_upgrade(institution, old, tmp_path):
    (tmp_path / "formats.csv").write_text("name\nOld format\n")
    old.gdfr("import", tmp_path / "formats.csv", "--collection", "formats")
    new = institution("new").start()
    record_id = new.write("New format")
    new.add(old.start())
    old.add(new)
    new.gdfr("sync")
    upgrade = "until they upgrade GDFR Portal: old"
    assert upgrade in new.gdfr("key", "recovery", tmp_path / "recovery.asc")
    assert upgrade in new.gdfr("namespace", "successors", "old")
    new.gdfr("key", "rotate")
    new.write("New format, revised", record_id)

    for site in (old, new):
        assert "Findings: 0" in site.gdfr("audit")
    assert "New format, revised" in old.get(f"/records/{record_id}").text

    assert upgrade in new.gdfr("key", "recover", tmp_path / "recovery.asc")
    old.gdfr("sync", status=1)
    old.stop()
    assert old.names() == new.names() == ["New format, revised", "Old format"]


@pytest.mark.slow
def test_it_is_spared_the_other_registries_until_it_is_upgraded(institution, checkout, tmp_path):
    new = institution("new")
    with new.opened() as node:
        add_registries(node)
    new.start().write("New format")
    old = institution("old", is_bare=True, source=checkout)
    old.gdfr("init", "--name", "old", "--mirror")
    new.gdfr("export", "dump", "-o", tmp_path / "dump.zip")
    loaded = old.gdfr("import", tmp_path / "dump.zip")
    assert "2 records" in loaded
    assert "passed over" not in loaded

    old.add(new)
    new.add(old.start(), "--take-nothing")
    for site in (old, new):
        assert "Peers polled: 1. Findings: 0" in site.gdfr("audit")
    assert "Quarantined: 0" in old.gdfr("sync")
    assert old.get(f"/records/{FORMAT}").is_success
    old.stop()

    upgraded = institution("old", is_bare=True)
    with upgraded.opened() as node, new.opened() as source:
        assert list(quarantine.find_quarantined(node)) == []
        assert len(all_ids(node)) == 3
        upgraded.gdfr("sync")
        assert all_ids(node) == all_ids(source)
        assert crosswalk(node) == crosswalk(source)
