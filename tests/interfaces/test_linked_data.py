import json
import socket

import pytest
import rdflib
from click.testing import CliRunner
from rdflib.compare import isomorphic
from rdflib.namespace import DCTERMS, RDF, SKOS
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from portal.cli.main import main
from portal.forms.interfaces.sparql import EXAMPLES
from portal.graph.vocabulary import PREFIXES
from portal.model.collections import COLLECTIONS
from tests.support.nodes import held, load_samples, new_node, put
from tests.support.people import Person
from tests.support.web import client_of, serving, text_of

FORMS = {"ttl": "turtle", "jsonld": "json-ld", "rdf": "xml"}
STATEMENTS = [
    {"predicate": "http://example.org/v#audience", "value": 'a "b"\n<c> & é', "language": "fr"},
    {"predicate": "http://www.wikidata.org/prop/direct/P31", "uri": "http://example.org/Q1"},
    {"predicate": "urn:example:like", "target": "local:tone"},
]


def graph(client, path, form="ttl"):
    return rdflib.Graph().parse(data=client.get(f"{path}.{form}").data, format=FORMS[form])


def values(client, query, **options):
    response = client.post("/sparql", data={"query": query}, **options)
    assert response.status_code == 200, response.text
    rows = json.loads(response.data)["results"]["bindings"]
    return sorted(cell["value"] for row in rows for cell in row.values())


def test_the_three_serialisations_are_one_graph_in_published_terms(visitor):
    put(visitor.node, "local:more", {"name": "More", "statements": STATEMENTS})
    terms = {str(subject) for subject in graph(visitor.client, "/terms").subjects()}
    keys = [key for name in COLLECTIONS for key in held(visitor.node, name)]
    for key in keys:
        first, *others = (graph(visitor.client, f"/records/{key}", form) for form in FORMS)
        assert all(isomorphic(first, other) for other in others), key
        used = {*map(str, first.predicates()), *map(str, first.objects(None, RDF.type))}
        assert {term for term in used if "/terms#" in term} <= terms


def test_a_format_links_out_and_answers_to_accept(assessed_client):
    response = assessed_client.get("/fmt/44", headers={"Accept": "text/turtle"})
    triples = rdflib.Graph().parse(data=response.data)
    format_uri = rdflib.URIRef("http://localhost/records/pronom:fmt-44")
    assert (format_uri, RDF.type, DCTERMS.FileFormat) in triples
    assert (
        str(triples.value(format_uri, SKOS.exactMatch))
        == "https://www.nationalarchives.gov.uk/PRONOM/fmt/44"
    )
    assert "wikidata.org/entity/Q1676669" in assessed_client.get("/records/loc:fdd000018.ttl").text


def test_every_example_finds_something(assessed_client):
    for query in EXAMPLES.values():
        page = assessed_client.page(
            "/sparql", query_string={"query": query}, headers={"Accept": "text/html"}
        )
        assert page.xpath("//tbody/tr"), text_of(page)[:300]


def test_sparqlwrapper_sees_each_write_and_any_statement(editor):
    with serving(editor.node) as url:
        wrapper = SPARQLWrapper(f"{url}/sparql", returnFormat=JSON)
        wrapper.setQuery(f"SELECT ?s WHERE {{ ?s <urn:example:like> <{url}/records/local:tone> }}")
        assert wrapper.queryAndConvert()["results"]["bindings"] == []
        put(editor.node, "local:more", {"name": "More", "statements": STATEMENTS})
        wrapper.setMethod(POST)
        (row,) = wrapper.queryAndConvert()["results"]["bindings"]
        assert row["s"]["value"] == f"{url}/records/local:more"
        describing = SPARQLWrapper(f"{url}/sparql")
        describing.setQuery(f"DESCRIBE <{url}/records/local:more>")
        assert len(describing.queryAndConvert()) > 5
        put(editor.node, "local:more", None)
        assert wrapper.queryAndConvert()["results"]["bindings"] == []


def test_closed_records_are_out_of_the_graph_whoever_asks(editor, administrator, tmp_path):
    query = 'SELECT ?name WHERE { ?s a prov:Agent ; gdfr:country "Canada" ; dcterms:title ?name }'
    assert values(editor.client, query) == ["Example Works Incorporated"]
    administrator.go("/admin/policy").press("Save", closed=["agents"])
    assert values(editor.client, query) == []
    runner = CliRunner(env={"GDFR_HOME": str(editor.node.settings.home)})
    path = tmp_path / "all.nt"
    agents = (None, RDF.type, rdflib.URIRef(PREFIXES["prov"] + "Agent"))
    for options, has_agents in (([], False), (["--closed"], True)):
        runner.invoke(main, ["export", "rdf", "-o", str(path), *options])
        assert (agents in rdflib.Graph().parse(path)) is has_agents


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE <URL> { ?s ?p ?o }", "service<URL>{?s ?p ?o}", "SERVICEx:c{?s ?p ?o}",
        "SERVICE SILENT <URL> { ?s ?p ?o }", "\\u0053ERVICE <URL> { ?s ?p ?o }",
        "BIND(<URL> AS ?u) SERVICE ?u { ?s ?p ?o }", "?s ?p ?o.SERVICE#\n<URL>{?s ?p ?o}",
        "FILTER EXISTS { SERVICE <URL> { ?s ?p ?o } }",
        "OPTIONAL { ?s ?p trueSERVICEx:c {?s ?p ?o} }", "?s ?p trueSERVICEx:c {?s ?p ?o}",
    ],
)  # fmt: skip
def test_no_query_makes_a_request(client, pattern):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        prefixes = "PREFIX x: <URL> PREFIX trueSERVICxx: <URL> PREFIX trueSERVICex: <URL>"
        query = f"{prefixes} SELECT * WHERE {{ {pattern} }}".replace("URL", url)
        assert client.post("/sparql", data={"query": query}).status_code == 400
        assert values(client, f"SELECT ?s FROM <{url}> WHERE {{ ?s ?p ?o }}") == []
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_word_service_is_fine_as_a_name_or_a_text(client):
    assert values(client, 'SELECT ?service { BIND("web service" AS ?service) } # service') == [
        "web service"
    ]


def test_a_query_is_stopped_at_its_limits_and_cannot_write(tmp_path):
    product = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l"
    doubling = " ".join(f"BIND(CONCAT(?s{n}, ?s{n}) AS ?s{n + 1})" for n in range(27))
    with new_node(tmp_path, sparql_seconds=3, sparql_megabytes=100) as node:
        load_samples(node)
        client = Person(client_of(node).application).client
        for query, message in (
            (f"SELECT (COUNT(*) AS ?n) {{ {product} }}", "limit of 3 seconds"),
            (f'SELECT (STRLEN(?s27) AS ?n) {{ BIND("xx" AS ?s0) {doubling} }}', "100 MB"),
            ("SELECT * { FILTER(" + "(" * 9000 + "1" + ")" * 9000 + ") }", "query"),
            ("DELETE WHERE { ?s ?p ?o }", "cannot be run"),
        ):
            response = client.post("/sparql", data={"query": query})
            assert response.status_code == 400, response.json
            assert message in response.json["detail"]
        assert client.post("/sparql", data={"update": "CLEAR ALL"}).status_code == 403
        assert values(client, 'SELECT ?p { ?s gdfr:extension "ton" ; gdfr:puid ?p }') == ["local/3"]
