import pytest

from portal.registry.network import key_changes, membership
from portal.registry.network.peers import Terms
from portal.registry.permissions import OPERATOR, Refused
from portal.store.verification import faults_in_chain
from portal.store.writing import NotSourceNode
from portal.sync import audits, peer_setup
from portal.sync.ingest import NOBODY, ingest_chains
from tests.support.network import signed_version
from tests.support.nodes import EDITOR, head, held, put


def test_keys_rotate_and_are_revoked_with_all_history_still_checking(site_named, source, mirror):
    source.add(mirror)
    stolen = source.node.store.key
    mirror.sync()
    far = site_named("far", mode="mirror").add(mirror)
    for site, revoked in ((mirror, ""), (source, ""), (source, stolen.fingerprint)):
        key_changes.change_key(site.node, OPERATOR, revoked)
        put(source.node, "local:tone", {"name": f"After {site.name} {revoked}"})
        for follower in (mirror, far):
            assert follower.sync().versions > 0
    late = site_named("late", mode="mirror").add(far)
    late.sync()
    assert late.chain("local:pixel") == source.chain("local:pixel")
    with late.node.store.writing(NOBODY) as transaction:
        assert faults_in_chain(transaction.snapshot, "local:tone") == []
        chain = source.chain("local:pixel")
        forged = [*chain, signed_version(stolen, chain[-1], {"name": "Forged"})]
        assert ingest_chains(transaction, "thief", {"local:pixel": forged}).records == []


def test_a_moved_namespace_goes_on_at_its_new_source_and_ends_at_the_old(
    site_named, source, mirror
):
    heir = site_named("heir").add(source)
    source.add(heir)
    with pytest.raises(Refused, match="copies all"):
        membership.move_namespace(source.node, OPERATOR, "local", source.peer(heir))
    heir.sync()
    admin = source.person("Keeper", "administrator")
    admin.go("/admin/network").follow("Change the source").press("Move")
    heir.sync()
    heir.person().edit("local:tone", name="Carried on")
    source.sync()
    mirror.sync()
    assert mirror.chain("local:tone") == heir.chain("local:tone")
    assert head(mirror.node, "local:tone").label == "2"
    assert head(mirror.node, "local:tone").title == "Carried on"
    admin.go("/admin/network/node").press("Save", mode="source")
    with pytest.raises(NotSourceNode):
        put(source.node, source.node.new_id(), {"name": "One more"})
    assert audits.audit(mirror.node).findings == []


def test_two_imports_of_pronom_stay_apart_until_one_is_handed_over(site_named):
    first = site_named("one")
    second = site_named("other")
    for site in (first, second):
        put(site.node, "pronom:fmt-1", {"name": "Wave"}, review="publisher")
        site.person().edit("pronom:fmt-1", version=site.name)
    put(second.node, "pronom:fmt-1", {"name": "Wave", "note": "Newer"}, review="publisher")
    for site, peer in ((first, second), (second, first)):
        site.add(peer).sync()
        assert [record.title for record in held(site.node).values()] == [f"Wave {site.name}"]
        assert (audits.audit(site.node).findings, site.quarantined) == ([], [])
    earlier = head(second.node, "pronom:fmt-1").hash
    second.add(first, namespaces=["pronom"]).sync()
    assert second.client.get("/search.json?history=all&q=wave").json["total"] == 3  # with theirs
    assert head(second.node, "pronom:fmt-1").origin == first.node.fingerprint
    assert head(second.node, "pronom:fmt-1").title == "Wave other"
    assert "Newer" in second.client.get(f"/records/pronom:fmt-1.json?version={earlier}").text
    second.add(first)
    membership.reclaim_namespace(second.node, OPERATOR, "pronom")
    assert head(second.node, "pronom:fmt-1").hash == earlier


def test_a_node_cannot_pass_for_another_by_listing_its_key(site_named, source):
    impostor, mirror = site_named("impostor"), site_named("mirror", mode="mirror")
    with impostor.node.store.writing(EDITOR) as transaction:
        transaction.declare("key", key=source.node.store.key.certificate)
    with pytest.raises(Refused, match="not the peer’s fingerprint"):
        peer_setup.add_peer(mirror.node, OPERATOR, impostor.url, source.node.fingerprint, Terms())

    key_changes.change_key(source.node, OPERATOR)
    later_key = source.node.store.key.fingerprint
    assert (
        peer_setup.add_peer(mirror.node, OPERATOR, source.url, later_key, Terms()).name == "local"
    )
