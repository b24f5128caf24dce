import pytest

from portal.registry.permissions import OPERATOR, Refused
from portal.sync import peer_setup
from portal.sync.peer_setup import search_query_string
from tests.support.network import eventually
from tests.support.nodes import head, put


def test_a_name_that_is_taken_and_a_wrong_fingerprint_are_refused(
    site_named, tmp_path, source, mirror
):
    admin = mirror.person("Keeper", "administrator")
    other = site_named("other")
    admin.go("/admin/peers/new").press("Continue", url=other.url)
    assert "not the peer’s fingerprint" in admin.press("Save", 400, fingerprint="AB" * 20).text
    spaced = " ".join(other.node.fingerprint.lower())
    assert "Never" in admin.press("Save", fingerprint=spaced, minutes="5").text
    (tmp_path / "local").rename(tmp_path / "first")
    with pytest.raises(Refused, match="belongs to another key"):
        mirror.add(site_named("local"))


def test_an_approved_mirror_hears_of_a_change_within_seconds_and_is_counted(site_named):
    source = site_named("source", runs_jobs=True)
    mirror = site_named("mirror", runs_jobs=True, mode="mirror")
    mirror.add(source)
    peer_setup.apply_to(mirror.node, OPERATOR, mirror.peer(source), mirror.url)
    admin = source.person("Keeper", "administrator")
    assert "Waiting for approval" in admin.go("/admin/network").text
    admin.follow("mirror").follow("Approve").press("Save", fingerprint=mirror.node.fingerprint)
    put(source.node, "source:new", {"name": "New"})
    eventually(lambda: head(mirror.node, "source:new"), 20)
    eventually(lambda: "Whole: 1." in admin.go("/admin/network").text, 20)
    assert "Too few" not in admin.text
    source.add(site_named("idle", mode="mirror"))
    assert "Too few: it should have 2" in admin.go("/admin/network").text
    assert "Paused" in admin.follow("mirror").press("Pause").text
    assert "mirror" not in admin.follow("Remove").press("Remove").page.xpath("//main//a/bdi/text()")


def test_a_node_registers_at_most_twenty_mirrors(site_named, source, monkeypatch):
    monkeypatch.setattr("portal.registry.network.peers.MAX_MIRRORS", 1)
    source.add(site_named("one", mode="mirror"))
    with pytest.raises(Refused, match="at most"):
        source.add(site_named("two", mode="mirror"))


@pytest.mark.parametrize("name", ["software", "my-archive.emulators"])
def test_the_address_of_any_collections_list_is_a_search_in_it(name):
    assert (
        search_query_string(f"https://a.example.org/collections/{name}?q=x")
        == f"collection={name}&q=x"
    )
