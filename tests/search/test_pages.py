import pytest

from portal.model.collections import COLLECTIONS
from tests.support.web import text_of


def test_criteria_are_stated_in_words_and_each_can_be_removed(client):
    dated = "released=after&released_date=2000"
    page = client.page(f"/search?q=paint&missing=mime&missing=signature&{dated}")
    chips = {
        text_of(link, "./span[2]"): link.get("href")
        for link in page.xpath("//*[@class='criteria']//li/a")
    }
    assert chips == {
        "Matches “paint”": f"/search?missing=mime&missing=signature&{dated}",
        "Has no media type in any source": "/search?q=paint&missing=signature&released=after&released_date=2000",
        "Has no signature": "/search?q=paint&missing=mime&released=after&released_date=2000",
        "Released on or after 2000": "/search?q=paint&missing=mime&missing=signature",
    }


def test_a_facet_narrows_and_is_undone_by_the_same_link(client):
    (narrow,) = client.page("/collections/formats").xpath("//a[.='Audio (Genre, 1 result)']/@href")
    page = client.page(narrow)
    assert text_of(page, "//*[@id='total']") == "1 result"
    assert page.xpath("//*[@class='facet']//a[@aria-current]/@href") == ["/collections/formats"]


def test_paging_visits_every_result_once(pronom_client):
    visited = []
    following = ["/search?q=microsoft&sort=puid"]
    while following:
        page = pronom_client.page(following[0])
        visited += page.xpath("//*[@class='hits']//h3/a/@href")
        following = page.xpath("//a[@rel='next']/@href")
    total = pronom_client.get("/search.json?q=microsoft").json["total"]
    assert len(set(visited)) == len(visited) == total > 100


def test_no_results_lead_somewhere(client):
    assert "Did you mean ledger?" in text_of(client.page("/search?q=legder"))
    assert "Software (1 record)" in text_of(client.page("/search?q=checker"))
    assert "Go to the last page" in text_of(client.page("/search?page=99"))


def test_results_from_the_past_link_to_the_past(client):
    links = client.page("/search?q=small&history=all").xpath("//*[@class='hits']//a/@href")
    assert links == ["/records/local:pixel?version=1"]


@pytest.mark.parametrize(
    ("query", "field", "typed_value", "message"),
    [
        (
            "released=after&released_date=31+Feb+2004",
            "released_date",
            "31 Feb 2004",
            "is not a date",
        ),
        (
            "released=between&released_date=2004&released_end=2003",
            "released_end",
            "2003",
            "or later",
        ),
        ("released=between&released_date=2004", "released_end", "", "Enter the second date"),
        ("released_date=2004", "released", "", "Choose how to compare"),
        ("support=supported&support_date=01/02/2004", "support_date", "01/02/2004", "swapped"),
        ("risk=over&risk_value=101", "risk_value", "101", "from 0 to 100"),
        ("bytes=FFD", "bytes", "FFD", "pairs of hexadecimal digits"),
        ("at=yesterday", "at", "yesterday", "is not a date"),
    ],
)
def test_a_mistake_gets_an_error_beside_its_field_and_the_input_is_kept(
    client, query, field, typed_value, message
):
    page = client.page(f"/search?name=paint&signature=yes&{query}", 400)
    assert message in text_of(page, f"//*[@id='{field}-error']")
    assert page.xpath("//*[@class='error-summary']//a/@href") == [f"#{field}"]
    fields = page.forms[0].fields
    assert (fields[field], fields["name"], fields["signature"]) == (typed_value, "paint", "yes")


@pytest.mark.parametrize("name", COLLECTIONS)
def test_an_untouched_advanced_form_lists_the_whole_collection(client, name):
    (form,) = client.page(f"/search/advanced?collection={name}").forms
    assert form.method == "GET"
    assert client.search_ids(**dict(form.form_values())) == client.search_ids(collection=name) != []
