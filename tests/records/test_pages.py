import gzip

import pytest
from lxml import etree

from portal.model.collections import COLLECTIONS
from tests.support import samples
from tests.support.nodes import held, put
from tests.support.web import client_of, text_of

PIXEL = "/records/local:pixel"


def _leaves(value):
    if isinstance(value, dict):
        yield from _leaves(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


@pytest.mark.parametrize("name", sorted(COLLECTIONS.keys() - {"formats"}))
def test_a_page_shows_all_that_its_record_holds(client, sample_node, name):
    for record in held(sample_node, name).values():
        page = etree.tostring(client.page(f"/records/{record.id}"), encoding="unicode")
        assert [value for value in _leaves(record.content) if str(value) not in page] == []


def test_a_format_leads_with_its_key_facts_and_has_no_empty_sections(client):
    assert text_of(client.page(PIXEL), "(//dl[@class='key-facts']//dd)[position() < 3]") == (
        "Image (Raster) .pix .pxl local/1 What is a PUID? High risk 81 out of 100 How risk is scored"
    )
    assert "image/x-pixel" in text_of(client.page(PIXEL), "//aside")
    bare = client.page("/records/local:late")
    assert bare.xpath("//h2/text()") == ["Classification", "This version", "Download"]
    assert text_of(bare, "//h2[1]/following-sibling::dl/dd") == "Content Stream"


def test_a_signature_is_put_into_words(client):
    assert (
        "At the start of the file 50 49 58 PIX any 2 bytes one of 01 | 02 from 10 to 1F "
        "any number of bytes AA BB CC Ending 1 byte before the end of the file FF D9"
    ) in text_of(client.page(PIXEL))


def test_links_show_on_both_ends(each_backend):
    text = text_of(each_backend.page(PIXEL))
    assert "Is previous version of PixelPaint Image 2.0" in text
    assert "Create Painter 3 x-sfw/901" in text
    assert "Owner of 1 PixelPaint Image 1.0" in text_of(each_backend.page("/records/local:acme"))


def test_an_earlier_moment_shows_the_record_among_its_neighbours_of_then(each_backend):
    for query in ("at=2021-01-01", "version=1"):
        text = text_of(each_backend.page(f"{PIXEL}?{query}"))
        assert "A small raster" in text
        assert "Sample Works Incorporated" in text
    assert "did not exist" in text_of(each_backend.page(f"{PIXEL}?at=2019-01-01", 404))


def test_a_version_is_cited_by_its_hash(client):
    first = client.get(f"{PIXEL}/history.json").json["versions"][0]
    assert client.get(f"{PIXEL}.json?version={first['hash']}").json["content"]["risk"] == 80


def test_history_has_the_versions_and_the_publishers_notes(each_backend):
    text = text_of(each_backend.page(f"{PIXEL}/history"))
    assert "15 June 2022, 12:00:00 UTC · Editor · Vetted" in text
    assert "Full entry added." in text
    versions = each_backend.get(f"{PIXEL}/history.json").json["versions"]
    assert [version["changed"] for version in versions] == [[], ["aliases", "description", "risk"]]


def test_a_diff_marks_words_and_says_so_in_words(client):
    page = client.page(f"{PIXEL}/diff?from=1&to=2")
    assert text_of(page, "//div[@class='article']//del") == "[Removed] small"
    assert text_of(page, "//div[@class='article']//ins") == "[Added] compact"
    assert "Other names Added PPI" in text_of(page)
    backwards = client.get(f"{PIXEL}/diff.json?from=2&to=1").json["changes"]
    assert (backwards[-1]["old"], backwards[-1]["new"]) == (81, 80)


def test_a_deleted_record_is_gone_but_its_history_stays(client):
    assert "was deleted on 15 June 2022" in text_of(client.page("/records/local:gone", 410))
    assert client.get("/records/local:gone/report.xml").status_code == 410
    for service in ("?version=1", "/history", "/diff"):
        assert text_of(client.page(f"/records/local:gone{service}"), "//h1") == "Vanishing Format"


@pytest.mark.parametrize(
    ("service", "root"),
    [("", "record"), *((f"/{name}", name) for name in ("history", "diff", "admin-data"))],
)
def test_each_service_has_twins_by_suffix_and_by_accept(client, service, root):
    as_json, as_xml, *_ = client.page(PIXEL + service).xpath("//link[@rel='alternate']/@href")
    assert client.get(as_json).json["id"] == "local:pixel"
    assert etree.QName(etree.fromstring(client.get(as_xml).data)).localname == root
    assert (
        client.get(PIXEL + service, headers={"Accept": "application/json"}).json["id"]
        == "local:pixel"
    )


@pytest.mark.parametrize(
    ("suffix", "status"),
    [("x", 404), ("%00", 404), ("?version=3", 404), ("?version=0", 404), ("?version=two", 400),
     ("?version=" + "9" * 30, 400), ("?at=soon", 400), ("?at=0001-01-01T00:00%2B05:00", 400),
     ("?at=2021&version=1", 400), ("/diff?from=9", 404), ("/nothing", 404)],
)  # fmt: skip
def test_a_wrong_address_gets_an_error_page(each_backend, suffix, status):
    assert text_of(each_backend.page(PIXEL + suffix, status), "//p[@class='lead']")


def test_records_text_stays_text_and_is_marked_with_its_language(client):
    page = client.page("/records/local:odd")
    assert page.xpath("//h1/bdi[@lang='fr']/text()") == [samples.HOSTILE]
    assert not page.xpath("//script")


def test_only_web_addresses_become_links(node):
    content = {"name": "A", "website": "javascript:alert(1)//a.b", "note": 'http://a.b/"onclick="x'}
    put(node, "local:a", content, "agents")
    page = client_of(node).page("/records/local:a")
    assert page.xpath("//div[@class='article']//a/@href") == ["http://a.b/"]


def test_a_kept_page_gives_way_when_a_linked_record_changes(node):
    put(node, "local:a", {"name": "A", "developers": ["local:b"]})
    client = client_of(node)
    assert "Developed by" in text_of(client.page("/records/local:a"))
    put(node, "local:b", {"name": "Renamed"}, "agents")
    assert "Renamed" in text_of(client.page("/records/local:a"))
    assert "Développé par" in text_of(
        client.page("/records/local:a", headers={"Accept-Language": "fr"})
    )


def test_a_page_is_compressed_for_those_who_ask(client):
    packed = client.get(PIXEL, headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data) == client.get(PIXEL).data


@pytest.mark.parametrize("path", ["/fmt/44", "/FMT/44/", "/PRONOM/fmt/44", "/pronom/Fmt/44"])
def test_pronoms_own_paths_work(pronom_client, path):
    assert text_of(pronom_client.page(path), "//h1") == "JPEG File Interchange Format 1.02"
    assert "<FormatID>669</FormatID>" in pronom_client.get(path.rstrip("/") + ".XML").text


def test_any_identifier_resolves(client, sample_node):
    for identifier in ("local:tone", "local/3", "audio/x-tone"):
        assert client.get(f"/resolve/{identifier}").location == "/records/local:tone"
    response = client.get("/resolve/local/3", headers={"Accept": "application/json"})
    (record,) = response.json["records"]
    assert record["source"]["fingerprint"] == sample_node.fingerprint
    assert client.get("/resolve/unknown").status_code == 404
