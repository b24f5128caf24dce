"""A query's results, exported with their admin data."""

import json

import lxml.etree

from portal.exports.admin_data import NAMESPACE
from portal.model.versions import canonical, sha256
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.store.keys import is_signed_by

NAMES = {"e": NAMESPACE, "n": "urn:gdfr:native:1"}


def entries(client, query):
    return client.get(f"/search/admin-data.json?{query}").json["entries"]


def test_every_result_comes_with_admin_data_that_can_be_checked(client, sample_node):
    exported = entries(client, "collection=formats")
    assert [entry["record"]["id"].partition(":")[2] for entry in exported] == client.search_ids()
    for entry in exported:
        (proof,) = entry["admin-data"]
        content = proof.pop("signed_content")
        assert proof == client.get(f"/records/{proof['id']}/admin-data.json").json
        assert json.loads(content) == entry["record"]["content"]
        assert sha256(content.encode()) == proof["envelope"]["content"]
        assert sha256(canonical(proof["admin"])) == proof["envelope"]["admin"]
        certificate = sample_node.store.key.certificate
        assert is_signed_by(certificate, canonical(proof["envelope"]), proof["signature"].encode())


def test_earlier_versions_come_with_their_own_admin_data(client):
    numbers = [
        (entry["record"]["version"]["number"], entry["admin-data"][0]["envelope"]["number"])
        for entry in entries(client, "puid=local/1&history=all")
    ]
    assert sorted(numbers) == [(1, 1), (2, 2)]


def test_nothing_found_is_an_empty_list_and_a_wrong_query_an_error(client):
    assert entries(client, "q=xqzzy") == []
    assert client.get("/search/admin-data.json?released=soon").status_code == 400


def test_the_page_links_to_xml_and_sru_gives_the_same(client):
    (link,) = client.page("/search?puid=local/1").xpath("//a[.='With admin data (XML)']/@href")
    sru = "/sru?operation=searchRetrieve&version=1.2&query=pixel&recordSchema=gdfr-admin"
    for path in (link, sru):
        root = lxml.etree.fromstring(client.get(path).data)
        pixel = "//e:entry[n:record/n:id='local:pixel']/n:admin-data/n:admin/n:name/text()"
        assert root.xpath(pixel, namespaces=NAMES) == ["Editor"]


def test_an_amended_record_names_both_authors(outsider, visitor):
    outsider.edit("local:tone", name="Amended")
    (entry,) = entries(visitor.client, "q=amended")
    assert [proof["admin"]["name"] for proof in entry["admin-data"]] == ["Editor", "Editor-C"]


def test_a_closed_collection_is_not_exported(visitor):
    set_policy(visitor.node, OPERATOR, LocalPolicy(closed=frozenset({"software"})))
    assert visitor.client.get("/search/admin-data.json?collection=software").status_code == 401
