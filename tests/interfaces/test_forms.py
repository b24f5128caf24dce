import pytest
from lxml import html

from portal.forms.interfaces.sparql import EXAMPLES
from portal.registry.interfaces.sparql import MAX_CHARACTERS, Busy, SparqlEndpoint


def submit_query(client, query, status):
    response = client.post("/sparql", data={"query": query}, headers={"Accept": "text/html"})
    assert response.status_code == status
    return html.fromstring(response.text)


def linked_errors(page):
    return page.xpath("//*[@class='error-summary']//a/@href")


def query_on(page):
    return page.get_element_by_id("query").text


def test_an_empty_form_offers_the_first_example_and_runs_nothing(client):
    page = submit_query(client, "", 200)
    assert query_on(page) == next(iter(EXAMPLES.values()))
    assert not page.xpath("//*[@id='total']")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("  SELECT </textarea> & ", "cannot be run"),
        ("   ", "Use from 1 to"),
        ("#" * (MAX_CHARACTERS + 1), "Use from 1 to"),
    ],
    ids=["malformed", "blank", "too long"],
)
def test_a_wrong_query_comes_back_as_it_was_typed_with_its_error(client, query, message):
    page = submit_query(client, query, 400)
    assert linked_errors(page) == ["#query"]
    assert message in page.get_element_by_id("query-error").text_content()
    assert query_on(page) == query


def test_the_form_takes_as_long_a_query_as_the_endpoint_does(client):
    page = submit_query(client, "ASK {} ".ljust(MAX_CHARACTERS, "#"), 200)
    assert page.xpath("//main//p[@class='lead']")[0].text == "Yes"


def test_a_busy_graph_is_no_mistake_in_the_query(client, monkeypatch):
    def refuse(*_arguments):
        raise Busy

    monkeypatch.setattr(SparqlEndpoint, "execute", refuse)
    page = submit_query(client, "ASK {}", 503)
    assert linked_errors(page) == ["#query"]
    assert query_on(page) == "ASK {}"
    assert client.post("/sparql", data={"query": "ASK {}"}).status_code == 503
