import hashlib
import json

import pytest

from tests.support.people import Person
from tests.support.web import text_of

DATA = b"<script>the secret specification</script>"
SHA256 = hashlib.sha256(DATA).hexdigest()
MANUAL = "/records/local:manual"
FILE = f"{MANUAL}/files/{SHA256}"


def deposit(person, status=200, **terms):
    return person.go(f"{MANUAL}/deposit").press(
        "Deposit", status, file=("spéc.html", DATA), reason="A copy", **terms
    )


def can_read(person, path=FILE):
    return person.client.get(path).data == DATA


@pytest.mark.parametrize(
    ("terms", "readers"),
    [
        ({"access": "Public"}, [True, True, True, True]),
        ({"access": "Restricted"}, [False, True, True, True]),
        ({"access": "Escrow", "opens_on": "2999-01-01"}, [False, False, False, True]),
        ({"access": "Escrow", "opens_on": "2001"}, [True, True, True, True]),
        ({"access": "Escrow", "trigger_event": "The maker closes"}, [False, False, False, True]),
    ],
)
def test_a_copy_opens_to_exactly_those_it_should(app, visitor, outsider, editor, terms, readers):
    deposit(editor, **terms)
    people = (visitor, Person(app, "Keeper", "administrator"), outsider, editor)
    assert [can_read(person) for person in people] == readers
    assert [FILE in person.client.get(MANUAL).text for person in people] == readers


def test_a_copy_is_only_ever_a_download(editor):
    response = deposit(editor, access="Public").client.get(FILE)
    assert response.mimetype == "application/octet-stream"
    assert response.headers["Content-Disposition"][:10] == "attachment"


def test_an_escrow_needs_an_end_and_opens_when_its_event_is_recorded(editor, visitor):
    assert "ends the escrow" in deposit(editor, 400, access="Escrow").text
    deposit(editor, access="Escrow", trigger_event="The maker closes")
    editor.edit("local:manual", copies__0__triggered_on="2020-02-02")
    assert can_read(visitor)


def test_closing_a_copy_closes_it_in_earlier_versions_too(editor, visitor):
    deposit(editor, access="Public").edit("local:manual", copies__0__access="Restricted")
    assert not can_read(visitor, f"{FILE}?version=2")


def test_nobody_else_can_open_a_copy_or_claim_its_hash(editor, outsider):
    deposit(editor, access="Escrow", opens_on="2999")
    outsider.write(f"{MANUAL}/edit", copies__0__access="Public").press("Publish", 403)
    copy = {"name": "x", "sha256": SHA256, "size": 1, "access": "Public"}
    claims = [
        {
            "id": "local:claim",
            "collection": "documents",
            "content": {"name": "Claim", "copies": [copy]},
        },
        {
            "id": "local:manual",
            "collection": "documents",
            "content": {"name": "M", "copies": [copy]},
        },
        {
            "id": "local:vetted",
            "collection": "documents",
            "content": {"name": "V"},
            "vetting": {"forum": "F", "attachments": [copy]},
        },
    ]
    outsider.upload("claims.json", json.dumps({"records": claims}).encode()).press("Confirm").wait()
    assert text_of(outsider.page, "//*[@id='outcomes']").count("Invalid") == 2  # the last two
    assert not any(can_read(outsider, f"/records/{claim['id']}/files/{SHA256}") for claim in claims)
