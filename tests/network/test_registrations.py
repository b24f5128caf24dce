"""Finding other nodes through their registrations: to add them, and to resolve identifiers."""

import pytest

from portal.registry.network import peers
from portal.registry.network.registrations import KEY_FIELD
from portal.store.keys import fingerprint_of
from tests.damage.harm import run
from tests.support.nodes import head, put
from tests.support.web import http_client

JSON = {"Accept": "application/json"}


@pytest.fixture
def far(site_named, source):
    """A peer of `source`, which registers it."""
    far = site_named("far", title="Far Archive")
    identifiers = [{"type": "PUID", "value": "far/1"}]
    put(far.node, "far:thing", {"name": "Thing", "identifiers": identifiers})
    source.add(far, takes=False)
    return far


@pytest.fixture
def here(site_named, source, far):
    """A node that knows `far` only from its registration."""
    here = site_named("here").add(source)
    here.sync()
    return here


def reregister(source, here, **changes):
    content = head(source.node, "local:node-far").content | changes
    content = {name: value for name, value in content.items() if value}
    put(source.node, "local:node-far", content, "nodes")
    here.sync()


def peer_names(site):
    return [peer.name for peer in peers.list_peers(site.node)]


def test_a_peers_peer_is_added_in_one_confirmed_step(here, far):
    key = head(here.node, "local:node-far").content[KEY_FIELD]
    assert fingerprint_of(key) == far.node.fingerprint

    administrator = here.person("Keeper", "administrator").go("/network").follow("Add a peer")
    assert far.node.fingerprint in administrator.text
    assert peer_names(here) == ["local"]
    administrator.press("Trust this key", applies="y")
    here.sync()
    assert head(here.node, "far:thing").content["name"] == "Thing"
    assert far.peer(here).state == peers.APPLYING
    administrator.go("/admin/peers/registered/local:node-far").press("Trust this key", 400)
    assert "is a peer already" in administrator.text


def test_the_command_asks_first(here, far):
    home = here.node.settings.home
    assert far.node.fingerprint in run(home, "peer", "add-registered", "far", answer="n", status=1)
    assert peer_names(here) == ["local"]
    assert "far is a peer" in run(home, "peer", "add-registered", "far", answer="y")
    assert "No node “nobody”" in run(home, "peer", "add-registered", "nobody", "--yes", status=1)


def test_a_registration_with_only_a_fingerprint_serves_too(here, source):
    reregister(source, here, **{KEY_FIELD: None})
    here.person("Keeper", "administrator").go("/network").follow("Add a peer").press("Trust")
    assert peer_names(here) == ["far", "local"]


def test_no_other_key_is_trusted_than_the_one_that_was_confirmed(here, source, site_named):
    administrator = here.person("Keeper", "administrator").go("/network").follow("Add a peer")
    impostor = site_named("impostor")
    reregister(source, here, url=impostor.url)
    assert "has changed" in administrator.press("Trust", 400).text
    assert "does not have the key" in administrator.press("Trust", 400).text

    for key in (impostor.node.store.key.certificate, "no key"):
        reregister(source, here, **{KEY_FIELD: key})
        administrator.go("/admin/peers/registered/local:node-far", 409)
        assert "does not have its fingerprint" in administrator.text
    assert peer_names(here) == ["local"]
    here.person("Editor").go("/admin/peers/registered/local:node-far", 403)


@pytest.mark.parametrize("identifier", ["far:thing", "urn:gdfr:far:thing", "far/1"])
def test_an_identifier_that_is_not_held_is_sent_to_its_source(here, source, far, identifier):
    for site in (here, source):
        response = site.client.get(f"/resolve/{identifier}?lang=fr")
        assert response.status_code == 303
        assert response.location == f"{far.url}/resolve/{identifier}?lang=fr"

    assert here.client.get(f"/resolve/{identifier}", headers=JSON).json["source"] == {
        "name": "far",
        "url": far.url,
        "fingerprint": far.node.fingerprint,
    }
    with http_client(follow_redirects=True) as client:
        answer = client.get(f"{here.url}/resolve/{identifier}", headers=JSON).json()
    assert [record["id"] for record in answer["records"]] == ["far:thing"]


def test_a_partial_mirror_sends_on_what_it_lacks_and_the_source_ends_it(site_named, source):
    partial = site_named("partial", mode="mirror").add(source, collections=["software"])
    partial.sync()
    assert partial.client.get("/resolve/local/1").location == f"{source.url}/resolve/local/1"
    with http_client(follow_redirects=True) as client:
        response = client.get(f"{partial.url}/resolve/local:never")
    assert (response.status_code, len(response.history)) == (404, 1)


def test_what_has_no_known_source_is_not_found(here):
    for identifier in ("here:x", "here/9", "nobody:x", "fmt/99999", "far/plain", "far", "far:a b"):
        assert here.client.get(f"/resolve/{identifier}").status_code == 404, identifier


def test_a_registration_cannot_redirect_a_known_namespace_or_outvote_another(here, source):
    claim = {"name": "Claim", "url": "http://127.0.0.1:1", "fingerprint": "A" * 40}
    for record_id in ("local:node-local", "local:node-here"):
        put(source.node, record_id, claim, "nodes")
    put(here.node, "here:node-far", claim, "nodes")
    here.sync()
    assert here.client.get("/resolve/local:x").location == f"{source.url}/resolve/local:x"
    assert here.client.get("/resolve/here:x").status_code == 404
    assert here.client.get("/resolve/far:thing").status_code == 404
