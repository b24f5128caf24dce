import base64
from dataclasses import replace

import pytest
from lxml import etree

from portal.model.impacts import CODES
from portal.protocols.registry_markup import REQUEST_CODES
from tests.support.nodes import head, put
from tests.support.people import Person
from tests.support.submitting import Program, register_request

PARTS = {
    "Association": (
        'assocRole="requires" associatedItem="urn:gdfr:local:tone"',
        "AS",
        "Associations",
    ),
    "ContextName": ('name="ding" contextType="Java"', "CN", "ContextNames"),
    "ProductionCredit": ('name="A studio" role="illustrator"', "PC", "ProductionCredits"),
    "RelatedData": ('name="Guide" url="https://example.org/g" size="7"', "RD", "RelatedData"),
    "TranslatedDescription": ('language="fr" commonName="Chose"', "TD", "TranslatedDescriptions"),
}


def part(verb, tag, urn):
    return f'<{verb}{tag} assignedURN="{urn}"><{tag} {PARTS[tag][0]}/></{verb}{tag}>'


def status(program, urn):
    return program.entry(urn)[0].get("registrationStatus")


def content(program, urn):
    answer = program.post(f'<GetRegisteredObject assignedURN="{urn}"/>')
    return base64.b64decode(answer.findtext("RegisteredObject"))


def test_the_paper_has_22_requests_and_30_impacts():
    assert (len(set(REQUEST_CODES.values())), len(set(CODES))) == (22, 30)


@pytest.mark.parametrize("tag", PARTS)
def test_an_owner_adds_and_deletes_each_part(owner, tag):
    urn = owner.do(register_request("Thing"))
    attributes, code, option = PARTS[tag]
    assert owner.impacts == "ARO ARE"
    owner.do(part("Add", tag, urn))
    assert owner.impacts == f"A{code}"
    assert owner.entry(urn).find(tag) is None
    assert dict(owner.entry(urn, option).find(tag).attrib) == dict(
        etree.fromstring(f"<a {attributes}/>").attrib
    )
    owner.do(part("Delete", tag, urn))
    assert owner.impacts == f"D{code}"
    assert "no such thing" in owner.refusal(part("Delete", tag, urn))


@pytest.mark.parametrize("tag", PARTS)
def test_another_organisation_adds_only_what_the_paper_lets_it(owner, third_party, tag):
    urn = owner.do(register_request("Thing"))
    if tag in ("Association", "RelatedData"):
        assert "Only the organisation" in third_party.refusal(part("Add", tag, urn))
        return
    assert third_party.do(part("Add", tag, urn)) == urn
    assert third_party.impacts == f"A{PARTS[tag][1]}"
    assert owner.entry(urn, PARTS[tag][2]).find(tag).get("addedBy").endswith("Third%20Party")
    assert "Third Party" in owner.person.go(f"/records/{urn[9:]}").text
    assert head(owner.node, urn[9:]).number == 1
    assert "no such thing" in owner.refusal(part("Delete", tag, urn))
    third_party.do(part("Delete", tag, urn))


def test_only_the_owner_modifies_an_entry(owner, third_party):
    urn = owner.do(register_request("Thing"))
    attributes = 'version="2" stability="Static" feeStatus="Free" expirationDate="2001" responsibleOrg="urn:gdfr:local:acme"'
    inside = '<Description>Words</Description><Contact contactName="Desk"/>'
    request = f'<ModifyRegistryEntry assignedURN="{urn}"><RegistryEntryInstance {attributes}>{inside}</RegistryEntryInstance></ModifyRegistryEntry>'
    for refused in (request, f'<WithdrawRegisteredObject assignedURN="{urn}"/>'):
        assert "Only the organisation" in third_party.refusal(refused)
    owner.do(request)
    assert owner.impacts == "ACT URE"
    (entry,) = owner.entry(urn, "Description")
    assert (entry.get("registrationStatus"), entry.findtext("Description")) == ("Expired", "Words")
    text = owner.person.go(f"/records/{urn[9:]}/entry").text
    assert all(
        expected in text
        for expected in (urn, "Expired", "Owning Archive", "Example Works", "Static")
    )


def test_superseding_keeps_the_object_replacing_moves_it_and_urns_go_on_resolving(owner):
    first = owner.do(register_request("First", "one", "text/plain"))
    inner = register_request("Second", "two", "text/plain")
    second = owner.do(
        f'<SupersedeRegisteredObject assignedURN="{first}">{inner}</SupersedeRegisteredObject>'
    )
    assert (status(owner, first), content(owner, first)) == ("Superseded", b"one")
    third = owner.do(register_request("Third", "three", "text/plain"))
    owner.do(f'<ReplaceRegisteredObject assignedURN="{second}" newURN="{third}"/>')
    assert (status(owner, second), content(owner, second)) == ("Replaced", b"three")
    assert owner.entry(second)[0].get("objectURL") == owner.entry(third)[0].get("objectURL")
    client = owner.person.client
    assert client.get(f"/records/{second[9:]}/object", follow_redirects=True).data == b"three"
    assert "itself" in owner.refusal(
        f'<ReplaceRegisteredObject assignedURN="{third}" newURN="{second}"/>'
    )
    owner.do(f'<WithdrawRegisteredObject assignedURN="{first}"/>')
    assert (status(owner, first), content(owner, first)) == ("Withdrawn", b"")
    assert owner.entry(first)[0].get("commonName") == "First"
    assert [client.get(f"/resolve/{urn}").status_code for urn in (first, second)] == [303, 303]
    assert "Replaced Third" in owner.person.go(f"/resolve/{second}").text


def test_a_package_points_at_entries_and_outlasts_their_withdrawal(owner):
    def package(*members):
        inside = "".join(f'<PackageMember memberURN="{member}"/>' for member in members)
        return f'<RegistryPackage packageName="Kit">{inside}</RegistryPackage>'

    results = owner.submit(
        register_request("Thing"),
        "<WithdrawRegisteredObject assignedURN='nope'/>",
        f"<DefineRegistryPackage>{package('#1')}</DefineRegistryPackage>",
    )
    assert [result.get("status") for result in results] == ["success", "failure", "success"]
    thing, _, urn = (result.get("assignedURN") for result in results)
    owner.do(
        f'<ModifyRegistryPackage assignedURN="{urn}">{package(thing, "local:tone")}</ModifyRegistryPackage>'
    )
    owner.do(f'<WithdrawRegisteredObject assignedURN="{thing}"/>')
    members = owner.post(f'<GetRegisteredObject assignedURN="{urn}"/>').xpath("//@memberURN")
    assert (
        members
        == owner.entry(urn, "Associations").xpath("//@associatedItem")
        == [thing, "urn:gdfr:local:tone"]
    )
    assert "registrar@example.org" in owner.person.go("/registry").text


def test_a_submission_needs_credentials_before_it_is_looked_at(editor, visitor, owner):
    for body in ("<Submission/>", "<Submission><broken"):
        assert [
            person.client.post("/registry", data=body).status_code for person in (visitor, editor)
        ] == [401, 401]
    assert (
        owner.post("<Submission SubmitOrgURN='x'>\n<Nonsense/></Submission>", 400)[0].get("line")
        == "2"
    )
    theirs = f"<Submission SubmitOrgURN='x'><Request>{register_request('T')}</Request><Contact contactName='c'/></Submission>"
    assert "Owning%20Archive" in owner.post(theirs, 403)[0].text
    assert (
        visitor.client.post(
            "/registry", data="<GetRegistryEntry assignedURN='local:tone'/>"
        ).status_code
        == 200
    )
    owner.person.go("/records/local:tone/edit", 403)


def test_an_organisation_applies_and_an_administrator_approves(app, administrator):
    program = Program(Person(app, "Applicant"))
    program.submit(register_request("Early"), status=403)
    contact = '<Contact contactName="Desk" email="desk@example.org"/>'
    (result,) = program.submit(
        f'<RegisterSubmittingOrg><Organization orgName="New Archive">{contact}</Organization></RegisterSubmittingOrg>'
    )
    assert result.get("status") == "pending"
    assert "desk@example.org" in administrator.go("/admin/submitters").text
    administrator.press("Approve")
    program.person.account = replace(program.person.account, organisation="New Archive")
    assert (
        program.entry(program.do(register_request("Now")))[0]
        .get("submittingOrg")
        .endswith("New%20Archive")
    )
    (impact,) = program.post('<Query><ImpactQuery code="ASO"/></Query>')
    assert "desk@example.org" not in program.person.go(f"/resolve/{impact.get('assignedURN')}").text
    other = (
        Person(app, "Other")
        .go("/registry/apply")
        .press("Apply", name="New Archive", email="a@example.org")
    )
    assert "already has accounts" in administrator.go("/admin/submitters").text
    administrator.press("Decline")
    assert "Declined" in other.go("/registry").text


def test_impacts_of_any_route_are_found_by_entry_organisation_request_and_code(owner, outsider):
    def impact_codes(attributes):
        return " ".join(
            owner.post(f"<Query><ImpactQuery {attributes}/></Query>").xpath("//@impactCode")
        )

    answer = owner.submit(register_request("Thing"))
    outsider.edit("local:tone", aliases="Beep")
    put(owner.node, "local:tone", None)
    assert impact_codes('entry="urn:gdfr:local:tone"').split(" DRE ")[1].startswith("ACN")
    assert impact_codes('organisation="other archive"') == "ACN"
    for request in (answer.get("submissionID"), answer[0].get("requestID"), "regObj"):
        assert impact_codes(f'request="{request}"') == "ARO ARE"
    assert impact_codes('code="DRE"') == "DRE DRE"
    assert "ACN Context name: Added Other Archive" in " ".join(
        outsider.go("/impacts?code=ACN&entry=local:tone")
        .page.xpath("//tbody")[0]
        .text_content()
        .split()
    )


def test_queries_find_entries_of_any_collection(owner):
    def names(query):
        return owner.post(f"<Query>{query}</Query>").xpath("//@commonName")

    assert names("<EntryQuery>dc.title = tape</EntryQuery>") == [
        "Experts on tape",
        "Tape",
        "Tape drive",
    ]
    assert names(
        '<SearchQuery><Parameter name="class" value="local:kinds/sound"/></SearchQuery>'
    ) == ["Tone Sound"]
    assert "syntax" in owner.post("<Query><EntryQuery>a and</EntryQuery></Query>", 400)[0].text


def test_an_archivist_publishes_a_search_and_gets_its_signature_file(editor):
    editor.go("/search?ext=pix").follow("as a package").press(
        "Publish", name="We accept", reason="Policy"
    )
    key = editor.record_id
    assert sorted(editor.client.search_ids(package=key)) == ["pixel", "pixel2"]
    signatures = etree.fromstring(editor.client.get(f"/records/{key}/droid.xml").data)
    assert sorted(signatures.xpath("//@PUID")) == ["local/1", "local/2"]
    assert etree.fromstring(editor.client.get(f"/records/{key}/container.xml").data).xpath(
        "//FileFormatMapping/@Puid"
    ) == ["local/1"]
