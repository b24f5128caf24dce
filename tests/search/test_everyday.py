"""Searches as people type them, on a new node. The files in `queries` are model-labelled."""

import csv
from collections import Counter
from pathlib import Path

import pytest

from portal.registry.importing.ingest import import_starter
from portal.search.engine import PAGE_SIZE
from tests.support.nodes import held, new_node
from tests.support.web import client_of, text_of

QUERIES = Path(__file__).with_name("queries")


@pytest.fixture(scope="module")
def elastic_client(tmp_path_factory):
    with new_node(tmp_path_factory.mktemp("elastic"), search="elasticsearch") as node:
        import_starter(node)
        yield client_of(node)


@pytest.fixture(params=["starter_client", "elastic_client"])
def each_backend(request):
    return request.getfixturevalue(request.param)


def results(client, text, **parameters):
    return client.get("/search.json", query_string={"q": text, **parameters}).json


def missed(client, name):
    """The queries of a file that have no right answer among the first three results."""
    with (QUERIES / f"{name}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [
        row["query"]
        for row in rows
        if {item["puid"] for item in results(client, row["query"])["results"][:3]}.isdisjoint(
            row["one_of"].split()
        )
    ]


@pytest.mark.parametrize(("name", "most_missed"), [("cases", 0), ("tuning", 4), ("held_out", 6)])
def test_the_answer_is_among_the_first_three(each_backend, name, most_missed):
    assert len(missed(each_backend, name)) <= most_missed


@pytest.mark.parametrize(
    ("text", "name"),
    [("PDF/A", "PDF/A"), ("pdf/a-3", "PDF/A"), ("open office spreadsheet", "OpenOffice")],
)
def test_a_stop_word_counts_where_it_is_part_of_a_name(each_backend, text, name):
    assert name in results(each_backend, text)["results"][0]["name"]


def test_the_cases_hold_after_an_import_of_the_publishers_files(assessed_client):
    assert missed(assessed_client, "cases") == []


def test_both_back_ends_give_the_same_pages(starter_client, elastic_client):
    for query in (
        "",
        "page=40",
        "sort=updated&page=3",
        "q=pdf",
        "q=microsoft+word&page=2",
        "q=draw",
        "q=3d",
        "q=image&genre=Image+(Raster)",
        "q=portabel",
        "q=photoshop+zzzz",
        "q=autocad+2015&level=moderate",
        "bytes=FFD8",
        "missing=mime&source=national",
        "released=before&released_date=2000",
        "collection=agents&supports=formats",
    ):
        ours, theirs = (
            client.get(f"/search.json?{query}").json for client in (starter_client, elastic_client)
        )
        assert ours == theirs, query
        assert ours["total"]


def test_no_family_fills_a_page_and_no_result_is_dropped(starter_node, starter_client):
    formats = held(starter_node)
    for text in ("drawing", "pdf", "flash", "microsoft"):
        total = results(starter_client, text)["total"]
        pages = [
            [item["id"] for item in results(starter_client, text, page=number)["results"]]
            for number in range(1, total // PAGE_SIZE + 2)
        ]
        ids = [key for page in pages for key in page]
        assert len(ids) == len(set(ids)) == total
        assert len(Counter(formats[key].family.key for key in pages[0][:8])) > 1

    page = starter_client.page("/search?q=pdf")
    more = starter_client.page(page.xpath("//*[@class='more']/a/@href")[0])
    assert text_of(more, "//*[@id='total']") == "9 results"


def test_only_the_page_and_its_json_fall_back_to_partial_matches(starter_client):
    text = "photoshop xqzzy"
    data = results(starter_client, text)
    assert (data["partial"], data["results"][0]["puid"]) == (True, "x-fmt/92")
    assert results(starter_client, "photoshop")["partial"] is False
    page = starter_client.page("/search", query_string={"q": text})
    assert "partial matches" in text_of(page, "//*[@id='total']")
    assert not page.xpath("//a[starts-with(@href, '/search.csv')]")

    for path in (
        "/search.csv",
        "/search.xml",
        "/search.atom",
        "/suggestions.json",
        "/api/v1/records",
    ):
        assert "x-fmt" not in starter_client.get(f"{path}?q={text}").text
    sru = starter_client.get(f'/sru/formats?operation=searchRetrieve&version=1.2&query="{text}"')
    assert "numberOfRecords>0<" in sru.text


def test_results_show_risk_and_can_be_narrowed_by_it(starter_client):
    page = starter_client.page("/search?q=word")
    assert "Low risk" in text_of(page, "//*[@class='hits']/li[1]")
    narrowed = starter_client.page(page.xpath("//*[@class='facet']//a[text()='Moderate']/@href")[0])
    assert set(narrowed.xpath("//*[@class='hits']//*[contains(@class, 'risk')]/text()")) == {
        "Moderate risk"
    }
    assert narrowed.xpath("//*[@class='facet']//a[@aria-current]/text()") == ["Moderate"]


def test_supported_with_no_known_end_says_so(starter_client):
    text = text_of(starter_client.page("/search?q=fmt/44&support=supported"))
    assert "No end of support is known" in text


def test_a_search_before_this_nodes_copy_says_where_that_starts(starter_client):
    assert "This site’s records start on" in text_of(
        starter_client.page("/search?q=pdf&at=2020-01-01")
    )
