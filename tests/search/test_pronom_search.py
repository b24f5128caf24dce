from collections import Counter

import pytest

from portal.search.engine import PAGE_SIZE
from tests.support.nodes import held


def test_every_format_is_found_by_its_name_and_first_by_its_puid(pronom_node, pronom_client):
    formats = held(pronom_node).values()
    namesakes = Counter(record.content["name"].lower() for record in formats)
    pages = {
        name: pronom_client.search_ids(q=name)
        for name in {record.content["name"] for record in formats}
    }
    for record in formats:
        local = record.id.partition(":")[2]
        name = record.content["name"]
        assert pronom_client.search_ids(q=record.puid)[0] == local
        assert local in pages[name] or namesakes[name.lower()] > PAGE_SIZE, name


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("FMT 44", "fmt-44"),
        ("“fmt/44”", "fmt-44"),
        ("X-FMT/111", "x-fmt-111"),
        ("https://www.nationalarchives.gov.uk/PRONOM/fmt/44.xml", "fmt-44"),
        ("nationalarchives.gov.uk/PRONOM/Format/proFormatSearch.aspx?status=x&id=669", "fmt-44"),
        ("info:pronom/fmt/44", "fmt-44"),
        ("fdd000018", "fmt-44"),
        ("https://www.loc.gov/preservation/digital/formats/fdd/fdd000018.shtml", "fmt-44"),
        ("jpg", "fmt-44"),
        ("97 word", "fmt-40"),
        ("tiff", "fmt-353"),
        (".TIF", "fmt-353"),
        ("xml", "fmt-101"),
        ("docx", "fmt-412"),
        ("txt", "x-fmt-111"),
        ("csv", "x-fmt-18"),
        ("zip", "x-fmt-263"),
        ("pdf 1.7", "fmt-276"),
        ("photoshop", "x-fmt-92"),
    ],
)
def test_the_obvious_answer_comes_first(pronom_client, text, first):
    assert pronom_client.search_ids(q=text)[0] == first


@pytest.mark.parametrize("text", ["pdf", ".PDF", "application/pdf", "Pórtable document"])
def test_pdf_is_found_however_it_is_asked_for(pronom_client, text):
    results = pronom_client.get("/search.json", query_string={"q": text}).json["results"]
    assert all("Portable Document Format" in result["name"] for result in results[:5])
    assert len(results) == PAGE_SIZE
