import socket

import pytest

from tests.support.people import Person
from tests.support.submitting import register_request

PROFILE_DTD = '<!ENTITY % parts SYSTEM "parts.dtd">%parts;<!ELEMENT CompanyProfile (Name, Sector+)>'
PARTS_DTD = "<!ELEMENT Name (#PCDATA)><!ELEMENT Sector (#PCDATA)>"
GOOD = "<CompanyProfile><Name>Example Works</Name><Sector>Paint</Sector></CompanyProfile>"
XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'


def xsd(inside):
    return f"<xs:schema {XS}>{inside}</xs:schema>"


def test_a_company_profile_validates_to_its_dtd(owner, third_party):
    owner.do(register_request("parts.dtd", PARTS_DTD, "text/xml/dtd"))
    dtd = owner.do(register_request("CompanyProfileDTD", PROFILE_DTD, "text/xml/dtd"))
    third_party.do(register_request("Our profile", GOOD, validates_to=dtd))
    bad = GOOD.replace("<Sector>Paint</Sector>", "\n\n<Colour/>")
    assert "3 No declaration for element Colour" in third_party.refusal(
        register_request("Bad", bad, validates_to=dtd)
    )
    unchecked = third_party.do(register_request("Later", "\n<CompanyProfile>"))
    link = f'<Association assocRole="validatesTo" associatedItem="{dtd}"/>'
    assert third_party.refusal(
        f'<AddAssociation assignedURN="{unchecked}">{link}</AddAssociation>'
    ).startswith("2 ")


def test_anyone_checks_a_file_against_a_schema_that_includes_another(owner, app):
    owner.do(
        register_request(
            "types.xsd", xsd('<xs:element name="year" type="xs:gYear"/>'), "text/xml/schema"
        )
    )
    key = owner.do(
        register_request(
            "Main", xsd('<xs:include schemaLocation="../lib/types.xsd"/>'), "text/xml/schema"
        )
    )[9:]
    visitor = Person(app).go(f"/records/{key}").follow("Check a file")
    assert (
        "a.xml is valid"
        in visitor.press("Check", file=("a.xml", "<year>2004</year>".encode("utf-16"))).text
    )
    assert (
        "Line 2 Element 'year'"
        in visitor.press("Check", file=("a.xml", b"\n<year>soon</year>")).text
    )


@pytest.mark.parametrize("kind", ["dtd", "schema"])
def test_imports_come_from_the_registry_only(owner, tmp_path, kind):
    is_dtd = kind == "dtd"
    on_disk = tmp_path / "outside"
    on_disk.write_text("<!ELEMENT a EMPTY>" if is_dtd else xsd('<xs:element name="a"/>'))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for place in (on_disk, on_disk.as_uri(), f"http://127.0.0.1:{listener.getsockname()[1]}/x"):
            if is_dtd:
                text = f'<!ENTITY % p SYSTEM "{place}">%p;'
            else:
                text = xsd(f'<xs:include schemaLocation="{place}"/>')
            schema = owner.do(register_request("Schema", text, f"text/xml/{kind}"))
            assert "is not in the registry" in owner.refusal(
                register_request("A", "<a/>", validates_to=schema)
            )
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_deposit_through_the_form_is_validated_too(editor, owner):
    dtd = owner.do(register_request("DTD", PARTS_DTD, "text/xml/dtd"))[9:]
    editor.go("/collections/objects/new").press("Add: Associations")
    link = {
        "f.name": "Mine",
        "f.associations.0.role": "Validates to",
        "f.associations.0.target": f"[{dtd}]",
    }
    editor.press("Preview", values=link, reason="New").press("Publish").follow("Deposit a copy")
    assert (
        "Line 1: No declaration"
        in editor.press("Deposit", 400, file=("m.xml", b"<x/>"), reason="r").text
    )
    assert "m.xml" in editor.press("Deposit", file=("m.xml", b"<Name/>"), reason="r").text
