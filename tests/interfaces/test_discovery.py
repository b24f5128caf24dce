import pytest
from lxml import etree


def test_every_address_of_opensearch_answers(client):
    for element in etree.fromstring(client.get("/opensearch.xml").data).iter("{*}Url"):
        response = client.get(
            element.get("template").replace("{searchTerms}", "tone").replace("{startPage?}", "")
        )
        assert response.mimetype == element.get("type")
        assert "Tone" in response.text
    assert client.get("/suggestions.json?q=tone").get_json(force=True)[:2] == [
        "tone",
        ["Tone Sound"],
    ]


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("url_ver=Z39.88-2004&rft_id=nothing&rft_id=info:pronom/fmt/44", "/records/pronom:fmt-44"),
        (
            "id=urn:gdfr:pronom:fmt-44&svc_id=info:rfa/IWSA/svc_id/history",
            "/records/pronom:fmt-44/history.xml",
        ),
        ("rft.title=jpeg", "/search?name=jpeg"),
    ],
)
def test_openurl_leads_to_the_record(pronom_client, query, place):
    assert pronom_client.get(f"/openurl?{query}").location == place


def test_the_sitemap_becomes_an_index_when_it_is_long(client, monkeypatch):
    def places(path):
        return [
            location.text for location in etree.fromstring(client.get(path).data).iter("{*}loc")
        ]

    whole = places("/sitemap.xml")
    assert "http://localhost/records/local:pixel" in whole
    assert "http://localhost/records/local:gone" not in whole
    monkeypatch.setattr("portal.views.interfaces.discovery.SITEMAP_SIZE", 10)
    assert [url for page in places("/sitemap.xml") for url in places(page)] == whole


@pytest.mark.parametrize(
    ("level", "names"),
    [
        ("", ""),
        (
            "/collections/software",
            "sru formProcessor update create import oai rss atom lockss authenticate",
        ),
        ("/records/local:pixel", "edit crosswalk history diff"),
    ],
)
def test_each_level_lists_gdfrs_services_and_each_answers(editor, level, names):
    listed = list(etree.fromstring(editor.client.get(f"{level}/services.xml").data))
    uris = {service.findtext("{*}uri", "").rpartition("/")[2] for service in listed}
    assert uris >= {"listServices", "display", "content", "adminData", *names.split()}
    for url in (service.findtext("{*}url") for service in listed):
        response = editor.client.get(url, follow_redirects=True)
        assert response.status_code == 200, url
        assert b"<error" not in response.data
    assert len(editor.go(f"{level}/services").page.xpath("//main//li")) == len(listed)


def test_the_policies_can_be_read_by_a_program(administrator):
    administrator.go("/admin/policy").press("Save", closed=["agents"])
    assert administrator.client.get("/policies.json").json["closed_collections"] == ["agents"]
