"""A program that uses the registry services, and checks every answer against their schema."""

from xml.sax.saxutils import escape

import pytest
from lxml import etree

from portal.protocols.registry_schema import schema_errors
from portal.registry.submissions.registration import organisation_urn
from tests.support.people import Person


class Program:
    """Calls the registry services with a person's token."""

    def __init__(self, person):
        self.person = person
        self.node = person.node

    def post(self, xml, status=200):
        """Send XML, and return the answer once it has passed the schema."""
        response = self.person.client.post(
            "/registry", data=xml, headers=self.person.token, content_type="application/xml"
        )
        assert response.status_code == status, response.text
        answer = etree.fromstring(response.data)
        assert schema_errors(answer) == []
        return answer

    def submit(self, *requests, status=200):
        """Send these requests as one submission, and return the answer."""
        urn = organisation_urn(self.person.account.actor.owner_key(self.node.name))
        inside = "".join(f"<Request>{request}</Request>" for request in requests)
        contact = '<Contact contactName="Registrar" email="registrar@example.org"/>'
        return self.post(f'<Submission SubmitOrgURN="{urn}">{inside}{contact}</Submission>', status)

    def do(self, request):
        """The URN of the entry, for a request that must succeed."""
        (result,) = self.submit(request)
        assert result.get("status") == "success", result.findtext("Error")
        self.impacts = " ".join(impact.get("impactCode") for impact in result)
        return result.get("assignedURN")

    def refusal(self, request):
        """Return the errors, with their lines, of a request that must fail."""
        (result,) = self.submit(request)
        assert result.get("status") == "failure"
        return " ".join(f"{error.get('line', '')} {error.text}" for error in result)

    def entry(self, urn, *options):
        """Fetch an entry. An option such as `Description` asks for that part too."""
        elements = "".join(f"<With{option}/>" for option in options)
        return self.post(f'<GetRegistryEntry assignedURN="{urn}">{elements}</GetRegistryEntry>')


def register_request(name, text=None, file_type="text/xml", validates_to=None):
    """Return a request that registers an object: this text, or else a URL."""
    url_attribute = "" if text else 'objectURL="https://example.org/thing"'
    entry = f'<RegistryEntryInstance commonName="{name}" fileType="{file_type}" {url_attribute}/>'
    link = ""
    if validates_to:
        link = f'<Association assocRole="validatesTo" associatedItem="{validates_to}"/>'
    body = f"<RegisteredObject>{escape(text)}</RegisteredObject>" if text else ""
    return f"<RegisterObject>{entry}{link}{body}</RegisterObject>"


@pytest.fixture
def owner(app):
    """The program of the organisation that registers the objects."""
    return Program(Person(app, "Owner", "submitter", organisation="Owning Archive"))


@pytest.fixture
def third_party(app):
    """The program of another organisation."""
    return Program(Person(app, "Third", "submitter", organisation="Third Party"))
