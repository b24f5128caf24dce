import feedparser
import pytest
from lxml import etree

from tests.support.samples import HOSTILE


@pytest.mark.parametrize("form", ["atom", "rss"])
@pytest.mark.parametrize(
    ("path", "titles"),
    [
        ("/collections/software/feed.{}", ["Checker", "Painter 3"]),
        ("/records/local:gone/feed.{}", ["Vanishing Format"] * 2),
        ("/search.{}?ext=pix", ["PixelPaint Image 1.0", "PixelPaint Image 2.0"]),
        ("/feed.{}?ext=ton", ["Tone Sound"]),
        ("/records/local:accepted/feed.{}", ["Accepted formats", "PixelPaint Image 2.0"]),
    ],
)
def test_feedparser_reads_each_kind_of_feed(either, path, titles, form):
    feed = feedparser.parse(either.get(path.format(form)).data)
    assert (feed.bozo, feed.version) == (False, {"atom": "atom10", "rss": "rss20"}[form])
    assert sorted(one.title for one in feed.entries) == titles
    assert len({one.id for one in feed.entries}) == len(titles)


def test_the_nodes_feed_has_the_newest_first_and_says_what_changed(client):
    response = client.get("/feed.atom")
    entries = feedparser.parse(response.data).entries
    assert [one.updated for one in entries] == sorted(
        (one.updated for one in entries), reverse=True
    )
    said = {one.title: one.summary for one in entries}
    assert said["PixelPaint Image 1.0"].startswith("Updated: Other names, Description, Risk")
    assert said["Vanishing Format"].startswith("Deleted")
    assert HOSTILE in said
    assert (
        client.get("/feed.atom", headers={"If-None-Match": response.headers["ETag"]}).status_code
        == 304
    )


def test_every_address_of_opensearch_answers(client):
    for one in etree.fromstring(client.get("/opensearch.xml").data).iter("{*}Url"):
        response = client.get(
            one.get("template").replace("{searchTerms}", "tone").replace("{startPage?}", "")
        )
        assert response.mimetype == one.get("type")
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
        return [one.text for one in etree.fromstring(client.get(path).data).iter("{*}loc")]

    whole = places("/sitemap.xml")
    assert "http://localhost/records/local:pixel" in whole
    assert "http://localhost/records/local:gone" not in whole
    monkeypatch.setattr("portal.views.interfaces.discovery.SITEMAP_SIZE", 10)
    assert [one for page in places("/sitemap.xml") for one in places(page)] == whole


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
    uris = {one.findtext("{*}uri", "").rpartition("/")[2] for one in listed}
    assert uris >= {"listServices", "display", "content", "adminData", *names.split()}
    for url in (one.findtext("{*}url") for one in listed):
        response = editor.client.get(url, follow_redirects=True)
        assert response.status_code == 200, url
        assert b"<error" not in response.data
    assert len(editor.go(f"{level}/services").page.xpath("//main//li")) == len(listed)


def test_the_policies_can_be_read_by_a_program(administrator):
    administrator.go("/admin/policy").press("Save", closed=["agents"])
    assert administrator.client.get("/policies.json").json["closed_collections"] == ["agents"]
