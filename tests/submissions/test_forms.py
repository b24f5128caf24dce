import io

from portal.registry.submissions.submitters import find_applications
from tests.support.submitting import register_request


def linked_errors(person):
    return [link[1:] for link in person.page.xpath("//*[@class='error-summary']//a/@href")]


def fields_of(person):
    return person.page.xpath("//main//form")[0].fields


def test_an_application_shows_three_mistakes_at_once_and_keeps_what_was_typed(outsider):
    assert fields_of(outsider.go("/registry/apply"))["name"] == "Other Archive"
    outsider.press("Apply", 400, name="", address="1 Main Street", contact="x" * 4_001)
    assert linked_errors(outsider) == ["name", "contact", "email"]
    assert fields_of(outsider)["address"] == "1 Main Street"
    assert find_applications(outsider.node) == []


def test_a_package_is_told_of_its_name_its_reason_and_its_size_at_once(editor, monkeypatch):
    monkeypatch.setattr("portal.forms.submissions.entries.MAX_ITEMS", 1)
    editor.go("/packages/new").press("Publish", 400, description="Kept")
    assert linked_errors(editor) == ["name", "reason"]
    assert "Give at most 1 values." in editor.text
    assert fields_of(editor)["description"] == "Kept"


def test_a_check_asks_for_the_schema_and_the_file_at_once(visitor):
    visitor.go("/validate").press("Check", 400)
    assert linked_errors(visitor) == ["schema", "file"]
    assert "No schema is registered yet." in visitor.text


def test_a_program_may_send_the_file_to_check_under_any_name(owner, visitor):
    urn = owner.do(register_request("Rules", "<!ELEMENT a EMPTY>", "text/xml/dtd"))
    data = {"schema": urn.removeprefix("urn:gdfr:"), "document": (io.BytesIO(b"<a/>"), "a.xml")}
    response = visitor.client.post("/validate", data=data)
    assert response.status_code == 200
    assert response.page.xpath("//*[@class='notice done']//*[.='a.xml']")


def test_the_search_for_impacts_shows_what_was_asked_for(visitor):
    fields = fields_of(visitor.go("/impacts?entry=local:pixel&request=regObj&code=are"))
    assert dict(fields) == {
        "entry": "local:pixel",
        "organisation": "",
        "request": "regObj",
        "code": "ARE",
    }
