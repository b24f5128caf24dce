"""A program that uses the registry services, and checks every answer against their schema."""

from xml.sax.saxutils import escape

import pytest
from lxml import etree

from portal.protocols.registry_schema import faults_in
from portal.registry.submissions.registration import organisation_urn
from tests.support.people import Person


class Program:
    def __init__(self, person):
        self.person, self.node = person, person.node

    def post(self, xml, status=200):
        response = self.person.client.post(
            "/registry", data=xml, headers=self.person.token, content_type="application/xml"
        )
        assert response.status_code == status, response.text
        answer = etree.fromstring(response.data)
        assert faults_in(answer) == []
        return answer

    def submit(self, *requests, status=200):
        urn = organisation_urn(self.person.account.actor.owner_key(self.node.name))
        inside = "".join(f"<Request>{one}</Request>" for one in requests)
        contact = '<Contact contactName="Registrar" email="registrar@example.org"/>'
        return self.post(f'<Submission SubmitOrgURN="{urn}">{inside}{contact}</Submission>', status)

    def do(self, request):
        """The URN of the entry, for a request that must succeed."""
        (result,) = self.submit(request)
        assert result.get("status") == "success", result.findtext("Error")
        self.impacts = " ".join(one.get("impactCode") for one in result)
        return result.get("assignedURN")

    def refusal(self, request):
        (result,) = self.submit(request)
        assert result.get("status") == "failure"
        return " ".join(f"{one.get('line', '')} {one.text}" for one in result)

    def entry(self, urn, *options):
        asked = "".join(f"<With{one}/>" for one in options)
        return self.post(f'<GetRegistryEntry assignedURN="{urn}">{asked}</GetRegistryEntry>')


def an_object(name, text=None, file_type="text/xml", validates_to=None):
    where = "" if text else 'objectURL="https://example.org/thing"'
    entry = f'<RegistryEntryInstance commonName="{name}" fileType="{file_type}" {where}/>'
    link = (
        f'<Association assocRole="validatesTo" associatedItem="{validates_to}"/>'
        if validates_to
        else ""
    )
    body = f"<RegisteredObject>{escape(text)}</RegisteredObject>" if text else ""
    return f"<RegisterObject>{entry}{link}{body}</RegisterObject>"


@pytest.fixture
def owner(app):
    return Program(Person(app, "Owner", "submitter", organisation="Owning Archive"))


@pytest.fixture
def third_party(app):
    return Program(Person(app, "Third", "submitter", organisation="Third Party"))
