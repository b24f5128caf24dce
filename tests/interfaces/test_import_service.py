"""GDFR's `import` service. `tests/review/test_who_may_write.py` has its roles and second editor."""

import pytest

from portal.registry.importing import import_jobs
from tests.interfaces.service_client import ServiceClient, text, texts, xml_of
from tests.support.nodes import head, held, history, new_node
from tests.support.people import Person
from tests.support.reports import developer, report
from tests.support.web import client_of

URL = "/collections/media/import.xml"
DISC = "<record><content><name>Disc</name></content></record>"


@pytest.fixture
def program(app, editor):
    return ServiceClient(app, editor.token)


def names(node, collection="media"):
    return sorted(record.title for record in held(node, collection).values())


def test_records_are_added_and_updated_and_a_bad_one_is_named(program):
    body = f"""<records>{DISC}
        <record><id>local:tape</id><content><name>Long tape</name></content></record>
        <record><content><name>Card</name><released>soon</released></content></record></records>"""
    assert text(program.import_into("media", body, dry_run="true"), "status") == "checked"
    assert names(program.node) == ["Tape"]

    answer = program.import_into("media", body)
    assert text(answer, "status") == "imported"
    assert texts(answer, "record/is_new") == ["true", "false"]
    assert text(answer, "problem").startswith("request.xml, line 3: released")
    assert names(program.node) == ["Disc", "Long tape"]
    assert history(program.node, "local:tape")[-1].admin["name"] == "Editor-A"


def test_a_defined_collection_takes_its_own_fields(program):
    body = "<record><content><name>VICE</name><local__cpu>6502</local__cpu></content></record>"
    record_id = text(program.import_into("local.emulators", body), "record/id")
    assert head(program.node, record_id).content["local__cpu"] == "6502"


def test_a_record_can_bring_the_transcript_of_its_vetting(program):
    vetting = "<vetting><forum>Committee</forum><reviewers>One</reviewers></vetting></record>"
    record_id = text(program.import_into("media", DISC.replace("</record>", vetting)), "record/id")
    (version,) = history(program.node, record_id)
    assert version.review == "vetted"
    assert version.admin["vetting"] == {"forum": "Committee", "reviewers": ["One"]}


@pytest.mark.parametrize(
    "export",
    [
        "/records/local:tape.xml",
        "/search.xml?collection=media",
        "/search/admin-data.xml?collection=media",
        "/oai?verb=ListRecords&set=collection:media&metadataPrefix=gdfr",
        "/sru/media?query=tape&recordSchema=gdfr",
        "/sru/media?query=tape&recordSchema=gdfr-admin",
    ],
)
def test_what_one_node_exports_another_imports(client, tmp_path, export):
    with new_node(tmp_path / "other", name="other") as other:
        app = client_of(other).application
        program = ServiceClient(app, Person(app, "Editor", "editor").token)
        answer = program.import_into("media", client.get(export).data)
        assert (texts(answer, "record/id"), texts(answer, "problem")) == (["other:local-tape"], [])
        assert head(other, "other:local-tape").content == {"name": "Tape", "capacity": "40 MB"}


def test_a_publishers_report_needs_an_administrator_and_brings_its_agents(app, program):
    body = report(extra_xml=developer(7))
    xml_of(program.post(program.url_of("import", "formats"), body, as_publisher="true"), 403)

    keeper = ServiceClient(app, Person(app, "Keeper", "administrator").token)
    answer = keeper.import_into("formats", body, as_publisher="true")
    assert set(texts(answer, "record/id")) >= {"pronom:fmt-9001", "pronom:actor-7"}


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (" ", "is empty"),
        ("<records>\n<record></records>", "line 2: is not well-formed XML"),
        ('{"content": {"name": "Disc"}}', "is not well-formed XML"),
        ('<!DOCTYPE r [<!ENTITY e "Disc">]><record>&e;</record>', "uses the entity &e;"),
        ("<records/>", "has no record"),
        ("<OAI-PMH><record><metadata/></record></OAI-PMH>", "has no record"),
        (report(), "but found <PRONOM-Report>"),
        (
            f"<records>{DISC}\n<record><collection>agents</collection></record></records>",
            "line 2: expected <collection>media</collection>, but found <collection>agents",
        ),
    ],
)
def test_a_bad_document_is_refused_at_once_with_its_cause(program, body, problem):
    assert problem in text(xml_of(program.post(URL, body), 400), "detail")
    assert import_jobs.find_jobs(program.node) == []


def test_a_document_may_be_no_larger_than_any_imported_file(program):
    answer = xml_of(program.post(URL, b" " * 64_000_001), 400)
    assert "larger than the limit" in text(answer, "detail")


def test_it_needs_an_editors_token_and_never_takes_a_cookie(app, editor):
    xml_of(ServiceClient(app).post(URL, DISC), 401)
    xml_of(editor.client.post(URL, data=DISC), 401)
    xml_of(ServiceClient(app, Person(app, "Reader").token).post(URL, DISC), 403)
    xml_of(ServiceClient(app, editor.token).post("/collections/none/import.xml", DISC), 404)
    assert import_jobs.find_jobs(editor.node) == []


def test_a_report_is_its_uploaders_own(app, program, colleague):
    ServiceClient(app, colleague.token).get(program.post(URL, DISC).location, 404)


def test_it_counts_against_the_limit_on_requests(tmp_path):
    with new_node(tmp_path, requests_per_minute=1) as node:
        app = client_of(node).application
        program = ServiceClient(app, Person(app, "Editor", "editor").token)
        xml_of(program.post(URL, DISC), 202)
        xml_of(program.post(URL, DISC), 429)


def test_it_explains_itself_and_sends_a_browser_to_the_form(client):
    assert "PRONOM-Report" in texts(xml_of(client.get("/collections/formats/import.xml")), "root")
    response = client.get(URL, headers={"Accept": "text/html,*/*;q=0.8"})
    assert (response.status_code, response.location) == (303, "/import?collection=media")
