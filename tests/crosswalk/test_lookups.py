import subprocess
import sys

import pytest

from portal.registry.crosswalk.file_counts import COUNTS_FILE, file_count
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy, write_closed_records
from tests.crosswalk.known import PIXEL_TYPE, QUILL_TYPE, put_lookup_entries
from tests.signatures.entries import entry, put_entries
from tests.support.needs import ROOT
from tests.support.nodes import load_samples, new_node, put
from tests.support.samples import HOSTILE
from tests.support.web import client_of, text_of

ANSWER = "//*[@id='answer']"
SOURCES = "//dl[contains(@class, 'sources')]"


def client_with_entries(node):
    load_samples(node)
    put_lookup_entries(node)
    return client_of(node)


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    with new_node(tmp_path_factory.mktemp("lookups")) as node:
        yield client_with_entries(node)


def test_an_extension_leads_with_the_answer_and_then_gives_each_source(reader):
    page = reader.page("/extensions/pix")
    answer = text_of(page, ANSWER)
    assert "Most likely PixelPaint Image 2 versions" in answer
    assert "Low risk 1 version High risk 1 version" in answer
    assert "image/x-pixel Not registered with IANA" in answer
    assert text_of(page, f"{SOURCES}/dt") == "local Apache Tika GitHub Linguist"
    assert "Linked to PixelPaint Image 1.0 local/1 Stated" in text_of(page, f"{SOURCES}/dd[2]")
    assert "Linked to" not in text_of(page, f"{SOURCES}/dd[3]")
    assert page.xpath("//link[@rel='alternate']/@href") == ["/extensions/pix.json"]


def test_an_inferred_link_is_marked_and_a_rejected_one_is_gone(node):
    client = client_with_entries(node)

    def links():
        return client.get("/extensions/ton.json").json["sources"][-1]["records"][0]["links"]

    assert [(link["puid"], link["basis"]) for link in links()] == [("local/3", "inferred")]
    assert "Inferred They share a name" in text_of(client.page("/extensions/ton"), SOURCES)
    decision = {"name": "No", "format": "local:tone", "entry": "3p-freedesktop:tone"}
    put(node, "local:no", decision | {"verdict": "Rejected"}, "link_decisions")
    assert links() == []


def test_what_only_other_registries_know_is_not_assessed(reader):
    answer = text_of(reader.page("/extensions/qll"), ANSWER)
    assert "Quill notebook According to: Apache Tika · Wikidata" in answer
    assert "Not assessed That does not mean that it is safe." in answer
    assert "What opens it Inkwell Source: Wikidata" in answer
    likeliest = reader.get("/extensions/qll.json").json["most_likely"]
    assert likeliest["risk"] == [{"level": None, "count": 1}]


def test_an_answer_from_one_source_says_so(reader):
    assert "Only one source" in text_of(reader.page("/extensions/ldg"), ANSWER)
    assert "Only one source" not in text_of(reader.page("/extensions/qll"), ANSWER)


def test_rivals_with_equal_support_have_no_winner(reader):
    data = reader.get("/extensions/amb.json").json
    assert data["most_likely"] is None
    assert [item["name"] for item in data["candidates"]] == ["Abacus table", "Amber"]
    assert "none stands out" in text_of(reader.page("/extensions/amb"), ANSWER)


@pytest.mark.parametrize(
    ("path", "heading"),
    [
        ("/extensions/QLL", ".qll"),
        ("/extensions/.qll", ".qll"),
        ("/extensions/*.Qll/", ".qll"),
        ("/extensions/qll.GZ", ".qll.gz"),
        ("/media-types/Application/Quill+XML", "application/quill+xml"),
        ("/media-types/application%2Fquill%2Bxml", "application/quill+xml"),
        ("/media-types/application/quill%20xml", "application/quill+xml"),
        ("/media-types/application/quill+xml;%20charset=UTF-8", "application/quill+xml"),
    ],
)
def test_a_key_is_found_however_it_is_written(reader, path, heading):
    assert text_of(reader.page(path), "//h1") == heading
    data = reader.get(path.removesuffix("/") + ".json").json
    assert data.get("extension", data.get("media_type")) == heading.lstrip(".")
    assert reader.get(path, headers={"Accept": "application/json"}).json == data
    assert "<name>Quill notebook</name>" in reader.get(path, headers={"Accept": "text/xml"}).text


@pytest.mark.parametrize(
    "path",
    ["/extensions/nope", "/extensions/*", "/extensions/a%00b", "/extensions/" + "x" * 999,
     "/media-types/image", "/media-types/image/nope", "/media-types/;"],
)  # fmt: skip
def test_what_no_registry_knows_is_not_found(reader, path):
    assert "None of the registries" in text_of(reader.page(path, 404))
    assert reader.get(f"{path}.json").json["status"] == 404


def test_keys_that_end_in_json_have_both_a_page_and_data(node):
    entries = {
        "3p-tika:a": entry("A", "json geo"),
        "3p-tika:b": entry("B", "geo.json map.json", "a/b"),
    }
    put_entries(node, entries)
    client = client_of(node)
    for path in ("/extensions/json", "/extensions/.json"):
        assert text_of(client.page(path), "//h1") == ".json"
    assert client.get("/extensions/json.json").json["extension"] == "json"
    assert client.get("/extensions/geo.json").json["extension"] == "geo"
    assert client.get("/extensions/geo.json.json").json["extension"] == "geo.json"
    assert client.get("/extensions/map.json").location == "/extensions/map.json/"
    (url,) = client.page("/media-types/a/b").xpath(f"{SOURCES}//a[.='.geo.json']/@href")
    assert text_of(client.page(url), "//h1") == ".geo.json"


def test_a_media_type_says_how_it_stands_with_iana(reader, client):
    assert reader.get("/media-types/application/quill+xml.json").json["iana"] == "registered"
    assert reader.get("/media-types/text/x-quill.json").json["iana"] == "unregistered"
    alias_page = text_of(reader.page("/media-types/text/x-quill"))
    assert "another spelling of application/quill+xml" in alias_page
    assert client.get("/media-types/image/x-pixel.json").json["iana"] is None
    assert "this is not known" in text_of(client.page("/media-types/image/x-pixel"), ANSWER)


def test_closed_collections_and_records_stay_hidden(any_store):
    client = client_with_entries(any_store)

    def everything():
        paths = ("/extensions/pix", "/extensions/qll", "/media-types/image/x-pixel")
        others = ("/extensions?list=pix,qll", "/extensions?list=pix,qll&do=csv", "/gaps")
        twins = (f"{path}.json" for path in paths)
        return " ".join(client.get(path).text for path in (*paths, *twins, *others))

    assert all(words in everything() for words in ("Inkwell", "PixelPaint picture", "local/1"))
    assert client.get("/extensions/a%00b").status_code == 404
    with any_store.store.local() as connection:
        write_closed_records(connection, ["3p-wikidata:Q902", PIXEL_TYPE, "local:pixel"])
    assert not any(words in everything() for words in ("Inkwell", "PixelPaint picture", "local/1"))

    set_policy(any_store, OPERATOR, LocalPolicy(closed=frozenset({"entries"})))
    assert client.get("/extensions/qll").status_code == 404
    assert not any(words in everything() for words in ("Quill", "Pixscript", "audio/x-hum"))
    assert not client.page("/search?q=qll").xpath("//*[@id='offer']")

    set_policy(any_store, OPERATOR, LocalPolicy(closed=frozenset({"formats"})))
    assert "PixelPaint" not in everything()
    assert client.get("/extensions/qll").status_code == 200
    assert {client.get(f"/extensions/{name}").status_code for name in ("ldg", "nope")} == {401}


def test_a_registrys_text_stays_text(node):
    put_entries(node, {"3p-tika:bad": entry(HOSTILE, "bad")})
    client = client_of(node)
    for path in ("/extensions/bad", "/extensions?list=bad", "/search?q=.bad"):
        assert HOSTILE in text_of(client.page(path))


@pytest.mark.parametrize(
    ("query", "url"),
    [
        ("q=qll", "/extensions/qll"),
        ("q=*.QLL", "/extensions/qll"),
        ("q=my+notes.qll.gz", "/extensions/qll.gz"),
        ("q=qll+file", "/extensions/qll"),
        ("ext=qll", "/extensions/qll"),
        ("q=text/x-quill", "/media-types/text/x-quill"),
        ("mime=application/quill%2Bxml", "/media-types/application/quill+xml"),
    ],
)
def test_a_search_that_finds_no_format_offers_the_page(reader, query, url):
    assert url in reader.page(f"/search?{query}").xpath("//*[@id='offer']//a/@href")
    assert reader.get(f"/search.json?{query}").json["lookups"] == [f"{url}.json"]


def test_a_search_offers_entries_and_the_rest_of_a_list_but_nothing_unknown(reader):
    def offered(query):
        return reader.page(f"/search?{query}").xpath("//*[@id='offer']//a/@href")

    assert f"/records/{QUILL_TYPE}" in offered("q=quill+notebook")
    assert offered("list=pix+qll+fmt/9") == ["/extensions?list=qll"]
    assert offered("q=nope") == offered("q=pix") == []


@pytest.mark.parametrize(
    ("extension", "name"),
    [("pdf", "PDF"), ("doc", "Microsoft Word"), ("tif", "Tagged Image"), ("json", "JSON")],
)
def test_a_new_node_names_what_common_extensions_usually_are(starter_client, extension, name):
    assert name in starter_client.get(f"/extensions/{extension}.json").json["most_likely"]["name"]


def test_a_crowded_extension_stays_readable_and_says_how_common_it_is(starter_client):
    page = starter_client.page("/extensions/pdf")
    assert len(page.xpath(f"{SOURCES}/dd[1]/ul/li")) == 5
    assert len(page.xpath(f"{SOURCES}/dd[1]//code[starts-with(., 'fmt/')]")) > 30
    assert "Very common: 121,416,216 files, in 6 of 6" in text_of(page, ANSWER)
    assert "Library of Congress 103,612,156" in text_of(page, "//*[@id='profiles']//tr")


@pytest.mark.parametrize(
    "path", ["extensions/dat", "extensions/bin", "media-types/application/octet-stream"]
)
def test_no_format_is_called_the_likeliest_of_a_crowd(starter_client, path):
    assert starter_client.get(f"/{path}.json").json["most_likely"] is None


def test_commonness_is_told_in_words():
    bands = [file_count(name).band for name in ("tif", "json", "i41", "opf", "qll")]
    assert bands == [
        "Very common",
        "Common",
        "Common in one or two institutions",
        "Uncommon",
        "Rare",
    ]
    assert file_count("tar.gz") is None


def test_the_counts_are_rebuilt_byte_for_byte(shared_data, tmp_path):
    script = ROOT / "scripts/build_file_counts.py"
    subprocess.run([sys.executable, script, shared_data, tmp_path], check=True)
    assert (tmp_path / COUNTS_FILE.name).read_bytes() == COUNTS_FILE.read_bytes()
