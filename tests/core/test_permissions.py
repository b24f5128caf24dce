import re

import pytest

from portal.model.collections import COLLECTIONS
from portal.registry.network.peers import list_peers
from portal.views.core.access import Permission, declared_permission
from tests.support.nodes import load_samples, log_end, new_node
from tests.support.people import Person
from tests.support.web import client_of

ROLES = [None, "user", "node", "editor", "administrator"]
ALLOWED = {
    Permission.ANYONE: ROLES,
    Permission.READ: ROLES,
    Permission.SIGNED_IN: ROLES[1:],
    Permission.EDIT: ["editor", "administrator"],
    Permission.ADMINISTER: ["administrator"],
}
EXAMPLES = {
    "name": "formats",
    "form": "xml",
    "kind": "fmt",
    "_pronom": "PRONOM",
    "identifier": "local/1",
}


def addresses(app, **examples):
    for rule in app.url_map.iter_rules():
        path = re.sub(
            r"<(?:[^<>]*:)?(\w+)>",
            lambda match: (EXAMPLES | examples).get(match[1], "1"),
            rule.rule,
        )
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield method, path, declared_permission(app.view_functions[rule.endpoint])


@pytest.mark.parametrize("role", ROLES)
def test_every_route_admits_exactly_its_roles(app, role):
    app.config["WTF_CSRF_METHODS"] = []
    own = (
        {"record_id": "local:keep", "name": "policies"}
        if role == "administrator"
        else {"record_id": "local:pixel"}
    )
    before = log_end(app.extensions["node"])
    for number, (method, path, permission) in enumerate(addresses(app, **own)):
        person = Person(app, role and f"{role}-{number}", *filter(None, [role]))
        is_for_programs = path.startswith(("/api/", "/registry")) or path.endswith("/import.xml")
        headers = person.token if role and is_for_programs else {}
        data = {"do": "back"} if method == "POST" else None
        status = person.client.open(path, method=method, data=data, headers=headers).status_code
        if role not in ALLOWED[permission]:
            assert status == (403 if role else 401), (method, path)
        elif not path.startswith("/saml/"):
            assert status < 500, (method, path)
            assert status not in (401, 403), (method, path)
    assert role in ALLOWED[Permission.EDIT] or log_end(app.extensions["node"]) == before


def test_editors_and_administrators_keep_to_their_own_collections(app, editor, administrator):
    both = Person(app, "Both", "editor", "administrator")
    for name in COLLECTIONS:
        keeper, other = (
            (administrator, editor) if name in ("nodes", "policies") else (editor, administrator)
        )
        keeper.go(f"/collections/{name}/new")
        both.go(f"/collections/{name}/new")
        other.go(f"/collections/{name}/new", 403)
    for action in ("edit", "withdraw", "revert?version=1", "vet"):
        editor.go(f"/records/local:keep/{action}", 403)
        administrator.go(f"/records/local:pixel/{action}", 200 if action == "withdraw" else 403)
    assert "not allowed" in editor.upload("p.csv", b"Name\nMine", collection="policies").text


@pytest.mark.parametrize("backends", [(), ("postgresql", "elasticsearch")])
def test_a_closed_collection_shows_through_no_output(tmp_path, backends):
    with new_node(tmp_path, *backends) as node:
        load_samples(node)
        app = client_of(node).application
        visitor, reader = Person(app), Person(app, "Reader")
        assert "Example Works" in visitor.go("/records/local:pixel").text
        Person(app, "Keeper", "administrator").go("/admin/policy").press(
            "Save", closed=["agents", "software"]
        )

        searches = (
            "",
            "?q=works",
            "?q=wroks",
            "?q=painter",
            "?source=local:acme",
            "?linked=local:acme",
            "?history=all",
            "?at=2021",
        )
        paths = {
            path + search
            for example in (
                {"record_id": "local:pixel"},
                {"record_id": "local:acme", "name": "agents", "identifier": "x-sfw/901"},
            )
            for form in ("xml", "csv", "json")
            for method, path, _ in addresses(app, form=form, **example)
            for search in (searches if path.startswith("/search") else ("", "?version=1"))
            if method == "GET"
        }
        for path in paths | {"/search.csv?collection=agents", "/search.json?collection=software"}:
            shown = visitor.client.get(path).text
            assert not re.search("Works Inc|Canada|Painter 3|Did you mean.*works", shown), path
        assert visitor.client.search_ids(source="works") == []
        assert "source" not in visitor.client.get("/search.json").json["facets"]
        assert "Please sign in" in visitor.go("/records/local:acme", 401).text
        assert "Example Works" in reader.go("/records/local:pixel").text
        assert "Example Works" in reader.client.get("/search.csv?collection=agents").text


def test_a_head_request_does_nothing_that_a_button_does(site_named):
    here = site_named("here").add(source := site_named("local"))
    here.sync()
    keeper, before = here.person("Keeper", "administrator"), list_peers(here.node)
    for path in ("/admin/audit", f"/admin/peers/{source.node.fingerprint}"):
        assert keeper.client.head(path).status_code == 200
    assert list_peers(here.node) == before


def test_revoking_a_key_twice_is_refused_in_words(administrator):
    old = administrator.node.fingerprint
    administrator.go("/admin/network/key").press("Change the key", revoked=old)
    administrator.go("/admin/network/key")
    assert "none of this node" in administrator.press("Change the key", 409, revoked=old).text
