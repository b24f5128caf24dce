"""A thief has a copy of a node's folder, or the node has lost its key."""

import pytest

from portal.registry.network import quarantine
from portal.store.guards import Halted
from portal.store.redaction import redact
from tests.support.nodes import EDITOR, history


@pytest.fixture
def recovery_key(pair, tmp_path):
    """The file of the source's recovery key, and the command that confirms it."""
    source, mirror = pair
    path = tmp_path / "recovery.asc"
    *_, confirmation = source.gdfr("key", "recovery", path).splitlines()
    mirror.gdfr("sync")
    return path, confirmation.split()[1:]


def impersonate(institution, source):
    """Stop the source, and serve a copy of its folder at its address."""
    source.stop()
    thief = institution("thief", is_bare=True)
    source.copy_to(thief.home)
    thief.port, thief.url = source.port, source.url
    return thief


def quarantined_kinds(site):
    with site.opened() as node:
        return quarantine.count_by_kind(node)


def test_a_recovery_undoes_all_that_a_thief_did(institution, pair, recovery_key):
    source, mirror = pair
    path, confirmation = recovery_key
    record_id = source.write("Second")
    source.write("Second, revised", record_id)
    mirror.gdfr("sync")
    downstream = institution("downstream", mode="mirror")
    downstream.add(mirror)

    thief = impersonate(institution, source)
    thief.write("Forgery")
    thief.write("Defaced", record_id)
    with thief.opened() as node, node.store.writing(EDITOR) as transaction:
        assert redact(transaction, history(node, record_id)[0], "Vandalism")
        stolen_key = node.fingerprint
    thief.gdfr("key", "revoke", stolen_key)
    thief.gdfr("namespace", "successors", "mirror", "--days", "1")
    assert "can replace itself" in thief.gdfr(
        "key", "recovery", path.with_name("own.asc"), status=1
    )
    thief.start()
    mirror.gdfr("sync")
    downstream.gdfr("sync")
    thief.stop()
    assert downstream.names() == ["Defaced", "First", "Forgery"]
    with mirror.opened() as node:
        assert history(node, record_id)[0].body is None

    assert "was not written here" in source.gdfr("sync", status=1)
    source.gdfr("key", "recover", path)
    source.write("Second, final", record_id)
    source.start()
    for site in (mirror, downstream):
        assert "gdfr peer confirm" in site.gdfr("sync", status=1)
        site.gdfr(*confirmation)
        site.gdfr("sync")
        assert site.names() == ["First", "Second, final"]
        assert quarantined_kinds(site) == {"disowned": 2}
        site.gdfr("audit")
        with site.opened() as node:
            assert history(node, record_id)[0].published["name"] == "Second"
    assert "Forgery" not in mirror.get("/search?q=forgery").text
    assert "No successor" in source.gdfr("namespace", "successors")
    source.gdfr("audit")


def test_a_lost_key_is_replaced(pair, recovery_key, tmp_path):
    source, mirror = pair
    path, confirmation = recovery_key
    mirror.gdfr(*confirmation)
    newer = tmp_path / "newer.asc"
    source.gdfr("key", "recovery", newer, "--replace", path)
    source.stop()
    (source.home / "node-key.asc").unlink()

    assert "gdfr key recover" in source.gdfr("serve", "--port", source.port, status=1)
    assert "the recovery key is" in source.gdfr("key", "recover", path, status=1)
    source.gdfr("key", "recover", newer)
    source.write("Second")
    mirror.stop()
    source.start()
    assert "now in quarantine: 0" in mirror.gdfr("sync")
    assert mirror.names() == ["First", "Second"]
    mirror.gdfr("audit")


def test_a_forgery_raises_an_alarm_and_leaves_the_mirror_after_a_revocation(institution, pair):
    source, mirror = pair
    stolen_key = source.get("/node.json").json()["fingerprint"]
    thief = impersonate(institution, source)
    thief.write("Forgery")
    thief.start()
    mirror.gdfr("sync")
    thief.stop()
    mirror.stop()
    # The mirror forgets the thief's stamp, as one of release 1.0.0 never had it.
    with mirror.opened() as node, node.store.local() as connection:
        connection.exec_driver_sql("UPDATE peers SET offers = json_remove(offers, '$.stamp')")
    source.start()
    mirror.start()

    assert "was not written here" in source.gdfr("audit", "--repair", status=1)
    assert source.names() == ["First"]
    assert source.get("/healthz").json()["status"] == "degraded"
    with pytest.raises(Halted, match="gdfr audit --disown"):
        source.write("Second")

    source.gdfr("audit", "--disown")
    source.gdfr("key", "revoke", stolen_key)
    assert "only by a key that has been revoked" in mirror.gdfr("audit", status=1)
    mirror.gdfr("audit", "--repair")
    assert mirror.names() == source.names() == ["First"]
    assert quarantined_kinds(mirror) == {"disowned": 1}


def test_a_revocation_signs_nothing_unasked_that_came_from_a_peer(institution, pair, tmp_path):
    source, mirror = pair
    stolen_key = source.get("/node.json").json()["fingerprint"]
    thief = impersonate(institution, source)
    thief.write("Forgery")
    thief.start()
    mirror.gdfr("sync")
    thief.stop()

    source.gdfr("sync")  # it takes itself for an older copy
    assert source.names() == ["First", "Forgery"]
    assert "came back from peers" in source.gdfr("key", "revoke", stolen_key, status=1)
    source.gdfr("key", "revoke", stolen_key, "--adopted", "disown")
    source.start()
    mirror.gdfr("audit", "--repair")
    assert mirror.names() == source.names() == ["First"]
