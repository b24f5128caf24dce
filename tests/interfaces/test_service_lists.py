"""The lists of services, and the content and admin data of the registry that they lead to."""

import pytest

from portal.model.collections import COLLECTIONS
from portal.registry.network import membership
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.interfaces.service_client import SERVICE_URI, ServiceClient, text, texts, xml_of
from tests.support.nodes import held, put
from tests.support.people import Person
from tests.support.web import client_of

BASIC = {"listServices", "display", "content", "adminData"}
READING = {"sru", "oai", "rss", "atom", "lockss", "authenticate"}
WRITING = {"formProcessor", "update", "create", "import"}
OF_ITEMS = {"edit", "crosswalk", "history", "diff"}


def follow_list(person, url, seen):
    """Check that each service answers as its list says, and return GDFR's names for them."""
    listed = xml_of(person.client.get(url))
    for service in listed:
        address = text(service, "url")
        if address not in seen:
            seen.add(address)
            response = person.client.get(address, follow_redirects=True)
            answer = (response.status_code, response.mimetype)
            assert answer == (200, text(service, "media_type")), address
            assert b"<error" not in response.data, address
    return {uri.removeprefix(SERVICE_URI) for uri in texts(listed, "service/uri")}


def test_every_service_of_every_collection_and_of_its_items_answers_as_listed(app):
    keeper = Person(app, "Keeper", "editor", "administrator")
    put(keeper.node, "local:vice", {"name": "VICE"}, "local.emulators")
    seen = set()
    assert follow_list(keeper, "/services.xml", seen) >= BASIC

    collections = ServiceClient(app).collections()
    assert list(collections) == [*COLLECTIONS, "local.emulators"]
    for name, url in collections.items():
        assert follow_list(keeper, url, seen) == BASIC | READING | WRITING
        if name != "amendments":  # the sample amends a withdrawn record, which has no form
            item_url = f"/records/{min(held(keeper.node, name))}/services.xml"
            assert follow_list(keeper, item_url, seen) >= BASIC | OF_ITEMS


def test_a_list_says_which_services_take_a_post(app):
    listed = ServiceClient(app).get("/collections/formats/services.xml")
    posted = {text(item, "uri") for item in listed if text(item, "method") == "POST"}
    assert posted == {
        SERVICE_URI + name for name in ("formProcessor", "update", "import", "authenticate")
    }


def test_a_mirror_lists_no_service_that_writes(editor):
    membership.configure(editor.node, OPERATOR, "mirror", membership.MaintenanceSettings())
    assert follow_list(editor, "/collections/formats/services.xml", set()) == BASIC | READING
    assert "edit" not in follow_list(editor, "/records/local:pixel/services.xml", set())


def test_the_registrys_content_describes_it_and_each_collection(app, node):
    content = held(node, "collections")["local:emulators"].content
    put(node, "local:emulators", content | {"description": "Old <machines>"}, "collections")
    program = ServiceClient(app)
    registry = program.get(program.url_of("content"))
    assert (text(registry, "name"), text(registry, "mode")) == ("local", "source")

    by_name = {text(item, "name"): item for item in registry.iterfind("{*}collection")}
    facts = ("label", "description", "built_in", "size")
    assert [text(by_name["media"], name) for name in facts] == [
        *("Storage media", "Disks, tapes and other carriers of files.", "true", "1")
    ]
    assert [text(by_name["local.emulators"], name) for name in facts] == [
        *("Emulators", "Old <machines>", "false", "0")
    ]
    for name, item in by_name.items():
        assert text(program.get(text(item, "profile")), "name") == name


def test_the_registrys_admin_data_agrees_with_each_collections_own(each_backend):
    registry = each_backend.get("/admin-data.json").json
    assert registry["fingerprint"] == each_backend.get("/node.json").json["fingerprint"]
    assert registry["size"] == sum(item["size"] for item in registry["collections"])
    by_name = {item.pop("name"): item for item in registry["collections"]}
    assert registry["last_change"] == by_name["formats"]["last_change"] == "2022-06-15T12:00:00Z"
    assert (by_name["media"]["last_change"], by_name["formats"]["size"]) == (
        "2020-01-01T10:00:00Z",
        8,
    )
    assert by_name["local.emulators"]["definitions"][0]["admin"]["name"] == "Editor"
    for name, item in by_name.items():
        assert item.items() <= each_backend.get(f"/collections/{name}/admin-data.json").json.items()


@pytest.mark.parametrize("path", ["/collections.xml", "/admin-data.xml"])
def test_a_closed_collection_is_described_only_to_those_who_may_read_it(app, editor, path):
    closed = frozenset({"agents", "local.emulators"})
    set_policy(editor.node, OPERATOR, LocalPolicy(closed=closed))
    everything = set(texts(ServiceClient(app, editor.token).get(path), "collection/name"))
    public = set(texts(ServiceClient(app).get(path), "collection/name"))
    assert everything - public == closed
    assert "mulators" not in app.test_client().get(path).text


def test_the_page_of_collections_has_twins_for_programs(client):
    page = client.page("/collections")
    for link in page.xpath("//link[@rel='alternate']"):
        twin = client.get(link.get("href"))
        assert twin.mimetype == link.get("type")
        assert client.get("/collections", headers={"Accept": link.get("type")}).data == twin.data
    assert len(page.xpath("//link[@rel='alternate']")) == 2


def test_the_profile_of_definitions_keeps_its_address(client):
    assert client.get("/collections/collections/profile.json").json["name"] == "collections"


def test_the_collection_of_collections_shows_the_built_in_ones(node):
    def linked(person):
        return set(person.go("/collections/collections").page.xpath("//main//a/@href"))

    editor = Person(client_of(node).application, "Editor", "editor")
    built_in = {f"/collections/{name}" for name in COLLECTIONS}
    assert linked(editor) >= built_in | {"/collections/collections/new"}
    assert "No results" not in editor.text

    put(node, "local:discs", {"name": "Discs", "code": "discs"}, "collections")
    assert linked(editor) >= built_in | {"/records/local:discs"}
