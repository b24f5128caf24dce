import subprocess

import pytest
from lxml import etree
from sickle import Sickle
from sickle.iterator import OAIResponseIterator

from portal.protocols import oai
from tests.support.needs import program
from tests.support.nodes import new_node, put
from tests.support.web import client_of, serving

SCHEMAS = ("oai/OAI-PMH.xsd", "oai/oai_dc.xsd", "own:chain", "own:pronom", "own:native")


@pytest.fixture(scope="module")
def schema(schema_of, sample_node):
    return schema_of(client_of(sample_node), *SCHEMAS)


@pytest.fixture
def ask(schema, monkeypatch):
    monkeypatch.setattr(oai, "PAGE_RECORDS", 7)

    def answer(client, query):
        root = etree.fromstring(client.get(f"/oai?{query}").data)
        schema.assertValid(root)
        return root

    return answer


def harvest(ask, client, query, verb="ListIdentifiers"):
    page = ask(client, f"verb={verb}&{query}")
    ids = []
    while True:
        ids += [
            element.text.removeprefix("urn:gdfr:")
            for element in page.iterfind(".//{*}header/{*}identifier")
        ]
        token = page.findtext(".//{*}resumptionToken")
        if not token:
            return ids
        page = ask(client, f"verb={verb}&resumptionToken={token}")


def count(node):
    with node.store.reading() as snapshot:
        return len({key for _, key in snapshot.changes(0, 100_000)})


@pytest.mark.parametrize("prefix", ["oai_dc", "gdfr"])
def test_every_record_is_listed_once_in_valid_pages(ask, each_backend, prefix):
    ids = harvest(ask, each_backend, f"metadataPrefix={prefix}", "ListRecords")
    assert len(ids) == len(set(ids)) == count(each_backend.application.extensions["node"])


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("from=2022-06-15&until=2022-06-15&set=collection:formats", ["pixel", "gone", "late"]),
        (
            "from=2022-06-15T12:00:00Z&until=2022-06-15T12:00:00Z&set=namespace:local",
            ["pixel", "gone", "acme", "late"],
        ),
        ("set=media", ["tape"]),
        ("from=2022-06-15T12:00:01Z", []),
        ("set=no:such", []),
    ],
)
def test_dates_and_sets_select_and_last_through_the_tokens(
    ask, client, monkeypatch, query, expected
):
    monkeypatch.setattr(oai, "PAGE_RECORDS", 1)
    assert harvest(ask, client, f"metadataPrefix=oai_dc&{query}") == [
        f"local:{key}" for key in expected
    ]


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("", "badVerb"),
        ("verb=Identify&verb=Identify", "badVerb"),
        ("verb=Identify&x%EF%BF%BE=1", "badArgument"),
        ("verb=ListRecords", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2020-02-30", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2021-01-01&until=2020-01-01", "badArgument"),
        (
            "verb=ListRecords&metadataPrefix=oai_dc&from=2020-01-01&until=2021-01-01T00:00:00Z",
            "badArgument",
        ),
        ("verb=ListRecords&metadataPrefix=oai_dc&resumptionToken=a", "badArgument"),
        ("verb=ListRecords&resumptionToken=gdfr,,,,00,1,", "badResumptionToken"),
        ("verb=ListRecords&metadataPrefix=marc", "cannotDisseminateFormat"),
        ("verb=ListRecords&metadataPrefix=pronom&set=agents", "noRecordsMatch"),
        (
            "verb=GetRecord&metadataPrefix=pronom&identifier=urn:gdfr:local:acme",
            "cannotDisseminateFormat",
        ),
        ("verb=GetRecord&metadataPrefix=oai_dc&identifier=urn:gdfr:local:none", "idDoesNotExist"),
        ("verb=ListMetadataFormats&identifier=nonsense", "idDoesNotExist"),
        ("verb=ListSets&resumptionToken=x", "badResumptionToken"),
    ],
)
def test_each_mistake_gets_its_code(ask, client, query, code):
    assert ask(client, query).find("{*}error").get("code") == code


def test_the_other_verbs_answer_by_get_and_by_post(ask, client):
    assert (
        ask(client, "verb=Identify").findtext(".//{*}earliestDatestamp") == "2020-01-01T10:00:00Z"
    )
    assert "namespace:local" in ask(client, "verb=ListSets").xpath(
        "//*[local-name()='setSpec']/text()"
    )
    assert len(ask(client, "verb=ListMetadataFormats&identifier=local:acme")[2]) == 2
    gone = ask(client, "verb=GetRecord&metadataPrefix=pronom&identifier=urn:gdfr:local:gone")
    assert gone.find(".//{*}header").get("status") == "deleted"
    assert gone.find(".//{*}metadata") is None
    assert "<ListSets>" in client.post("/oai", data={"verb": "ListSets"}).text


def test_an_amendment_moves_the_datestamp_and_odd_characters_break_no_page(ask, outsider):
    outsider.edit("local:tone", name="Amended")
    put(outsider.node, "local:odd", {"name": "Odd"}, admin={"reason": "\ufffe"})
    ids = harvest(ask, outsider.client, "metadataPrefix=gdfr&from=2025-01-01", "ListRecords")
    assert ids == ["local:amends-local_tone", "local:tone", "local:odd"]


def test_too_many_requests_are_told_when_to_come_back(tmp_path):
    with new_node(tmp_path, requests_per_minute=2) as node:
        client = client_of(node)
        answers = [client.get("/oai?verb=Identify") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert 0 < int(answers[2].headers["Retry-After"]) <= 61


@pytest.mark.slow
def test_sickle_and_perl_each_harvest_all_of_pronom(pronom_node, schema):
    with serving(pronom_node) as url:
        for prefix, expected in (
            ("oai_dc", count(pronom_node)),
            ("pronom", 2557),
            ("gdfr", count(pronom_node)),
        ):
            sickle = Sickle(f"{url}/oai", "POST", iterator=OAIResponseIterator)
            ids = set()
            for response in sickle.ListRecords(metadataPrefix=prefix):
                schema.assertValid(response.xml)
                ids.update(
                    element.text for element in response.xml.iterfind(".//{*}header/{*}identifier")
                )
            assert len(ids) == expected
        command = [program("oai_pmh"), "--metadataPrefix", "oai_dc", f"{url}/oai"]
        printed = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
    assert printed.count(b"identifier: urn:gdfr:") == count(pronom_node)
