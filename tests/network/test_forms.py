import io

import pytest

from portal.registry.network import key_changes, peers
from portal.registry.permissions import OPERATOR
from portal.sync import peer_setup
from tests.support.network import bad_gateway

BAD_SEARCH = "collection=nowhere"


def linked_errors(person):
    return [link[1:] for link in person.page.xpath("//*[@class='error-summary']//a/@href")]


def fields_of(person):
    return person.page.xpath("//main//form")[0].fields


@pytest.fixture
def here(site_named):
    return site_named("here")


@pytest.fixture
def keeper(here):
    return here.person("Keeper", "administrator")


def test_a_new_peer_shows_three_mistakes_at_once_and_keeps_what_was_typed(here, keeper, source):
    keeper.go(f"/admin/peers/new?url={source.url}").press("Continue")
    assert linked_errors(keeper) == []
    assert [fields_of(keeper)[name] for name in ("takes", "minutes")] == ["yes", "60"]
    assert "granted" not in fields_of(keeper)

    typed = {"fingerprint": "AB", "listed": "fmt/1", "search": BAD_SEARCH, "minutes": "0"}
    keeper.press("Save", 400, typed, collections=["formats"])
    assert linked_errors(keeper) == ["fingerprint", "search", "minutes"]
    assert {name: fields_of(keeper)[name] for name in typed} == typed
    assert peers.list_peers(here.node) == []

    keeper.press("Save", fingerprint=source.node.fingerprint, search="pixel", minutes="1,440")
    assert here.peer(source).terms == peers.Terms(
        namespaces=[],
        collections=["formats"],
        listed="fmt/1",
        search="q=pixel",
        minutes=1440,
        granted=[],
    )


def test_changed_terms_show_all_their_mistakes_and_nothing_is_saved(here, keeper, source):
    here.add(source, minutes=5)
    keeper.go(f"/admin/peers/{source.node.fingerprint}/terms")
    assert "fingerprint" not in fields_of(keeper)
    keeper.press("Save", 400, collections=["No such"], search=BAD_SEARCH, minutes="x", edits="x")
    assert linked_errors(keeper) == ["collections", "search", "minutes", "edits"]
    assert here.peer(source).terms.minutes == 5


def test_terms_may_name_a_collection_that_only_the_peer_has(here, keeper, source):
    here.add(source)
    keeper.go(f"/admin/peers/{source.node.fingerprint}/terms")
    keeper.press("Save", collections=["local.emulators"])
    assert here.peer(source).terms.collections == ["local.emulators"]


def test_an_applicant_that_does_not_answer_is_no_fault_of_the_fingerprint(here, keeper, mirror):
    mirror.add(here)
    peer_setup.apply_to(mirror.node, OPERATOR, mirror.peer(here), mirror.url)
    keeper.go(f"/admin/peers/{mirror.node.fingerprint}/terms")
    assert mirror.paths == []

    mirror.middleware = bad_gateway
    keeper.press("Save", 400, fingerprint=mirror.node.fingerprint, minutes="0")
    assert linked_errors(keeper) == ["minutes"]
    assert "502" in keeper.text
    assert here.peer(mirror).state == peers.APPLYING


def test_the_nodes_settings_show_three_mistakes_at_once(keeper):
    keeper.go("/admin/network/node").press("Save", 400, mode="x", versions_kept="0", audit_days="")
    assert linked_errors(keeper) == ["mode", "versions_kept", "audit_days"]

    keeper.press("Save", mode="source", versions_kept="", audit_days="30")
    assert "Versions kept All Days between audits 30" in keeper.text


@pytest.mark.parametrize("body", ["empty", "json", "file"])
def test_a_key_is_not_changed_by_a_post_that_lacks_the_choice(here, keeper, body):
    bodies = {
        "empty": {},
        "json": {"json": {"revoked": here.node.fingerprint}},
        "file": {"data": {"revoked": (io.BytesIO(b""), "key")}},
    }
    response = keeper.client.post("/admin/network/key", headers=keeper.token, **bodies[body])
    assert response.status_code == 400
    assert len(key_changes.key_statuses(here.node)) == 1


def test_choosing_no_key_to_revoke_only_rotates(here, keeper):
    keeper.go("/admin/network/key").press("Change the key")
    assert [key.is_revoked for key in key_changes.key_statuses(here.node)] == [False, False]
