import io

from tests.support.nodes import held, put

REPORT = b"filename,filesize,id\na,5,local/1"


def linked_errors(person):
    return [link[1:] for link in person.page.xpath("//*[@class='error-summary']//a/@href")]


def form_fields(person):
    return person.page.xpath("//main//form")[0].fields


def test_an_assessment_shows_all_its_mistakes_and_keeps_what_was_typed(editor):
    before = held(editor.node, "assessments")
    editor.go("/records/local:tone/assess")
    editor.press("Publish", 400, level2="Dire", value5="Kept", action="x" * 10_001)
    assert linked_errors(editor) == ["level2", "level", "action", "reason"]
    assert form_fields(editor)["value5"] == "Kept"
    assert held(editor.node, "assessments") == before


def test_an_assessment_starts_from_the_earlier_one(editor):
    editor.go("/records/local:tone/assess")
    editor.press("Publish", level5="High", value5="Locked", action="Migrate", reason="Ours")
    fields = form_fields(editor.go("/records/local:tone/assess"))
    values = [fields[name] for name in ("level5", "value5", "level", "action", "reason")]
    assert values == ["High", "Locked", "", "Migrate", ""]


def test_both_ends_of_a_route_are_named_if_unknown(visitor):
    visitor.go("/pathways?from=zzz&to=yyy&role=preservation", 400)
    assert linked_errors(visitor) == ["from", "to"]
    fields = form_fields(visitor)
    assert [fields[name] for name in ("from", "to", "role")] == ["zzz", "yyy", "Preservation"]


def test_an_organisation_that_has_a_policy_can_be_chosen(visitor):
    put(visitor.node, "local:agent", {"name": "<i>Theirs</i>"}, "agents")
    put(visitor.node, "local:theirs", {"name": "P", "organisation": "local:agent"}, "policies")
    visitor.go("/pathways?from=local/1&organisation=<i>Theirs</i>")
    assert visitor.page.xpath("//*[@id='organisation']/*[@selected]/text()") == ["<i>Theirs</i>"]


def test_a_missing_report_keeps_the_options_that_a_link_and_the_person_chose(visitor):
    visitor.go("/assess?package=local:accepted").press("Assess", 400, {"as": "csv"})
    assert linked_errors(visitor) == ["report"]
    assert [form_fields(visitor)[name] for name in ("package", "as")] == ["local:accepted", "csv"]


def test_a_program_may_send_a_report_alone_and_under_any_name(client):
    page = client.post("/assess", data={"anything": (io.BytesIO(REPORT), "r.csv")})
    assert (page.status_code, page.mimetype) == (200, "text/html")
    sheet = client.post("/assess", data={"file": (io.BytesIO(REPORT), "r.csv"), "as": "csv"})
    assert "local/1" in sheet.text
    assert sheet.mimetype == "text/csv"
