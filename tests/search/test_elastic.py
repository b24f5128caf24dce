import hashlib
import ssl
from functools import reduce
from pathlib import Path

import pytest
from elasticsearch import Elasticsearch

from portal.app import create_app
from portal.search.backend import Search, SearchUnavailable
from portal.search.backends.elastic import ElasticBackend
from portal.search.query import Like, Not, Word
from portal.settings import Settings
from portal.store.writing import Write
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from tests.support.needs import elastic_settings
from tests.support.nodes import EDITOR, new_node, put
from tests.support.relay import Relay
from tests.support.web import client_of, text_of


def test_an_outage_stops_only_search_and_the_index_catches_up_by_itself(tmp_path):
    host, _, port = elastic_settings()["elasticsearch_url"].rpartition(":")
    with (
        Relay(int(port)) as relay,
        new_node(
            tmp_path, search="elasticsearch", elasticsearch_url=f"{host}:{relay.port}"
        ) as node,
    ):
        client = client_of(node)
        put(node, "local:a", {"name": "Alpha"})
        assert client.search_ids() == ["a"]

        relay.cut()
        put(node, "local:b", {"name": "Beta"})
        assert text_of(client.page("/records/local:b"), "//h1") == "Beta"
        assert "Search is unavailable" in text_of(client.page("/"))
        assert text_of(client.page("/search?q=beta", 503), "//h1") == "Search is unavailable"
        assert client.get("/search.csv").status_code == 503
        assert client.get("/search.json").json["title"] == "Search is unavailable"

        relay.is_up = True
        assert client.search_ids() == ["a", "b"]


def test_paging_and_reports_go_past_ten_thousand(tmp_path):
    with new_node(tmp_path, search="elasticsearch") as node:
        node.publish(
            [Write(f"local:{n}", "media", {"name": f"M {n}"}) for n in range(10_060)], EDITOR
        )
        client = client_of(node)
        assert client.get("/search.json?collection=media").json["total"] == 10_060
        assert client.search_ids(collection="media", page=403) == [
            str(n) for n in range(10_050, 10_060)
        ]
        assert client.search_ids(collection="media", page=404) == []
        assert client.get("/search.csv?collection=media").text.count("local:") == 10_060


def test_a_rebuild_leaves_one_index_and_a_lost_one_comes_back(tmp_path):
    with new_node(tmp_path, search="elasticsearch") as node:
        settings = node.settings
        client = client_of(node)
        put(node, "local:a", {"name": "Alpha"})
        node.index.rebuild()
        assert client.search_ids() == ["a"]
        indices = Elasticsearch(
            settings.elasticsearch_url,
            basic_auth=(settings.elasticsearch_user, settings.elasticsearch_password),
            ca_certs=settings.elasticsearch_ca_file,
        ).indices
        (name,) = indices.get_alias(index=f"{settings.elasticsearch_index}*")
        indices.delete(index=name)
        assert client.get("/search.json").status_code == 503
        assert client.search_ids() == ["a"]


def cursor(tmp_path, **changes):
    return ElasticBackend(Settings(home=tmp_path, **elastic_settings() | changes), "none").cursor()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"elasticsearch_password": "wrong"}, "answered 401"),
        ({"elasticsearch_api_key": "d3Jvbmc6a2V5"}, "answered 401"),
        ({"elasticsearch_ca_file": ""}, "TLS"),
        ({"elasticsearch_ca_file": "", "elasticsearch_fingerprint": "0" * 64}, "TLS"),
    ],
)
def test_wrong_credentials_and_unknown_certificates_are_named(tmp_path, changes, message):
    with pytest.raises(SearchUnavailable, match=message):
        cursor(tmp_path, **changes)


def test_a_certificate_can_be_trusted_by_its_fingerprint(tmp_path):
    pem = Path(elastic_settings()["elasticsearch_ca_file"]).read_text()
    fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()
    assert cursor(tmp_path, elasticsearch_ca_file="", elasticsearch_fingerprint=fingerprint) is None


@pytest.mark.parametrize("query", ["dc.title = *ab", "dc.title == *ab", "gdfr.extension = *ab"])
def test_a_wildcard_that_is_too_complex_gets_a_diagnostic(national_node, query):
    client = client_of(national_node)
    answer = client.get("/sru", query_string={"query": query + "?" * 40}).text
    assert "info:srw/diagnostic/1/30" in answer
    assert "diagnostic" not in client.get("/sru", query_string={"query": query + "?"}).text


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        (Like("name", "*a" + "?" * 40), "Use fewer wildcards"),
        (reduce(lambda part, _: Not(part), range(40), Word("title", "a")), "Use fewer words"),
    ],
)
def test_a_page_whose_search_is_too_complex_says_what_to_do(national_node, query, advice):
    app = create_app(national_node, runs_jobs=False)

    @app.get("/complex")
    @requires(Permission.READ)
    def run_search():
        return str(national_node.search.run(current_snapshot(), Search(query)).total)

    response = app.test_client().get("/complex")
    assert response.status_code == 400
    assert advice in response.text


def test_facets_are_right_when_there_are_too_many_combinations(national_node, monkeypatch):
    client = client_of(national_node)
    expected = client.get("/search.json").json
    monkeypatch.setattr("portal.search.backends.elastic_queries._MAX_COMBINATIONS", 2)
    assert client.get("/search.json").json == expected
