"""A real identity provider: Debian's SimpleSAMLphp under PHP's own server, on loopback."""

import base64
import json
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx
import lxml.html
import pytest
from lxml import etree
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils

from portal.auth.accounts import list_accounts
from portal.auth.providers import ProviderSettings, save_provider
from portal.auth.saml_keys import load_key_pair
from portal.registry.events import recent_events
from portal.registry.permissions import OPERATOR
from tests.support.needs import need, program
from tests.support.nodes import new_node
from tests.support.people import Person
from tests.support.web import client_of, http_client, running_server

WWW = Path("/usr/share/simplesamlphp/www")
PUBLIC = "https://formats.example.org"
PASSWORD = "a test password"
USERS = {
    "editor": {
        "uid": ["e-1"],
        "displayName": ["Editor-S"],
        "mail": ["e@example.org"],
        "groups": ["staff", "formats"],
    },
    "reader": {"uid": ["r-1@example.org"], "groups": ["staff"]},
    "nameless": {"groups": ["formats"]},
    "parts": {"uid": ["p-1"], "givenName": ["Zoë"], "sn": ["Ó Briain"], "shoeSize": ["<b>38</b>"]},
    "unlisted": {"staffNumber": ["4711"], "groups": ["formats"]},
}


class IdentityProvider:
    """Configures the SimpleSAMLphp at `url`, which reads its settings from `folder`."""

    def __init__(self, folder, url):
        self.folder = folder
        self.url = url
        self.entity_id = self.metadata_url = f"{url}/saml2/idp/metadata.php"
        self.key = (folder / "key.pem").read_text()
        self.certificate = (folder / "cert.pem").read_text()
        folders = dict.fromkeys(("certdir", "metadatadir", "tempdir", "loggingdir"), f"{folder}/")
        self._write(
            "config",
            "config",
            folders
            | {
                "baseurlpath": f"{url}/",
                "secretsalt": "salt for tests",
                "auth.adminpassword": "unused",
                "enable.saml20-idp": True,
                "module.enable": {"exampleauth": True, "saml": True},
                "timezone": "UTC",
                "logging.handler": "file",
                "session.phpsession.savepath": str(folder),
                "session.cookie.secure": False,
                "session.cookie.samesite": "Lax",
                "store.type": "phpsession",
                "metadata.sources": [{"type": "flatfile"}],
                "metadata.sign.enable": True,
                "admin.checkforupdates": False,
            },
        )
        users = {f"{name}:{PASSWORD}": attributes for name, attributes in USERS.items()}
        self._write("authsources", "config", {"test": {"0": "exampleauth:UserPass", **users}})
        hosted = {
            "host": "__DEFAULT__",
            "privatekey": "key.pem",
            "certificate": "cert.pem",
            "auth": "test",
        }
        self._write("saml20-idp-hosted", "metadata", {self.entity_id: hosted})

    def connect(self, node, portal_metadata, **options):
        """Make the node and the provider trust each other, each from the other's metadata."""
        document = lxml.etree.fromstring(portal_metadata)
        service = {
            "AssertionConsumerService": document.find(".//{*}AssertionConsumerService").get(
                "Location"
            ),
            "SingleLogoutService": document.find(".//{*}SingleLogoutService").get("Location"),
            "certData": document.findtext(
                ".//{*}KeyDescriptor[@use='encryption']//{*}X509Certificate"
            ),
            "validate.authnrequest": True,
            "validate.logout": True,
            "sign.logout": True,
        }
        self._write("saml20-sp-remote", "metadata", {document.get("entityID"): service | options})
        settings = ProviderSettings(
            "Sample University",
            self.metadata_url,
            certificate=self.certificate,
            role_attribute="groups",
            editors="formats",
        )
        return save_provider(node, OPERATOR, settings, b"")

    def answer(self, browser: httpx.Client, request_url, user="editor"):
        """Sign in at the provider, and give the fields that it would post to the portal."""
        login_page = browser.get(request_url)
        forms = lxml.html.fromstring(login_page.text).forms
        (login_form,) = (form for form in forms if "password" in form.fields)
        form_data = dict(login_form.form_values()) | {"username": user, "password": PASSWORD}
        response = browser.post(login_page.url, data=form_data)
        return dict(lxml.html.fromstring(response.text).forms[0].form_values())

    @contextmanager
    def hosted_with(self, **options):
        """Change the provider's own settings until the block ends."""
        hosted = json.loads((self.folder / "saml20-idp-hosted.json").read_text())
        self._write(
            "saml20-idp-hosted", "metadata", {self.entity_id: hosted[self.entity_id] | options}
        )
        try:
            yield
        finally:
            self._write("saml20-idp-hosted", "metadata", hosted)

    @contextmanager
    def reading_metadata(self, portal_metadata):
        """Have the provider read our metadata itself, and release only what that requests."""
        config = json.loads((self.folder / "config.json").read_text())
        (self.folder / "portal.xml").write_bytes(portal_metadata)
        sources = [{"type": "xml", "file": str(self.folder / "portal.xml")}, {"type": "flatfile"}]
        limit = {"50": "core:AttributeLimit"}
        self._write(
            "config", "config", config | {"metadata.sources": sources, "authproc.idp": limit}
        )
        try:
            yield
        finally:
            self._write("config", "config", config)

    def _write(self, name, variable, value):
        (self.folder / f"{name}.json").write_text(json.dumps(value))
        code = (
            f"<?php ${variable} = json_decode(file_get_contents(__DIR__ . '/{name}.json'), true);"
        )
        (self.folder / f"{name}.php").write_text(code)


class Visit:
    """One browser between the portal, which is behind a proxy, and the provider."""

    def __init__(self, node, idp, **options):
        self.node = node
        self.idp = idp
        self.client = client_of(node)
        self.provider = idp.connect(node, self.client.get("/saml/metadata").data, **options)
        self.at_provider = http_client(follow_redirects=True)

    def ask(self, user="editor", destination="/desk"):
        self.at_provider.cookies.clear()
        request = self.client.get(
            f"/saml/login/{self.provider.id}", query_string={"next": destination}
        )
        return self.idp.answer(self.at_provider, request.location, user)

    def deliver(self, posted, client=None):
        """The provider's POST comes with no cookies; the GET after it has them."""
        response = self.client.application.test_client().post("/saml/acs", data=posted)
        if response.status_code != 303:
            return response
        return (client or self.client).get(response.location)

    def rewrite(self, posted, change=lambda xml: xml, algorithm=Saml.RSA_SHA256):
        """A response with other content, signed afresh with the provider's key, or unsigned."""
        root = etree.fromstring(base64.b64decode(posted["SAMLResponse"]))
        for signature in list(root.iter("{*}Signature")):
            signature.getparent().remove(signature)
        xml = change(etree.tostring(root, encoding="unicode")).encode()
        if algorithm:
            xml = Utils.add_sign(xml, self.idp.key, self.idp.certificate, sign_algorithm=algorithm)
        return posted | {"SAMLResponse": base64.b64encode(xml).decode()}

    def sign_in(self, user="editor"):
        """Sign in at the provider, and return the account that this leads to here."""
        response = self.deliver(self.ask(user))
        assert response.status_code == 303, recent_events(self.node)[0].detail
        return max(
            list_accounts(self.node, provider=self.provider.id),
            key=lambda account: account.signed_in_at,
        )

    def change_settings(self, **changes):
        settings = replace(self.provider.settings, **changes)
        self.provider = save_provider(self.node, OPERATOR, settings, b"", self.provider)

    def until_portal(self, url):
        """Follow the provider's redirects until one leads to the portal."""
        for _ in range(10):
            if url.startswith(PUBLIC):
                return url.removeprefix(PUBLIC)
            url = self.at_provider.get(url, follow_redirects=False).headers["Location"]
        pytest.fail("the provider never sent the browser back")

    @property
    def person(self):
        person = Person(self.client.application)
        person.client = self.client
        return person

    @property
    def is_signed_in(self):
        return self.client.get("/account").status_code == 200


@pytest.fixture(scope="session")
def saml_key_pem(tmp_path_factory):
    """One key serves every test, because an RSA key is slow to make."""
    with new_node(tmp_path_factory.mktemp("saml")) as node:
        return "".join(load_key_pair(node))


@pytest.fixture
def saml_node(tmp_path, saml_key_pem):
    with new_node(tmp_path, url=PUBLIC) as node:
        (tmp_path / "saml-key.pem").write_text(saml_key_pem)
        yield node


@pytest.fixture(scope="session")
def identity_provider(tmp_path_factory):
    need(WWW.is_dir(), "simplesamlphp is not installed")
    folder = tmp_path_factory.mktemp("identity")
    arguments = (
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
    )
    subprocess.run(
        [program("openssl"), *arguments.split()], cwd=folder, check=True, capture_output=True
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [program("php"), "-d", "display_errors=0", "-S", f"127.0.0.1:{port}", "-t", WWW]
    with running_server(command, SIMPLESAMLPHP_CONFIG_DIR=str(folder)):
        # Another site than the portal's 127.0.0.1, so that browsers withhold cookies as they would.
        yield IdentityProvider(folder, f"http://localhost:{port}")


_TOUR_METADATA = """<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:tour">
<IDPSSODescriptor><KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
<X509Data><X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<SingleSignOnService Binding="{binding}" Location="http://localhost/tour"/>
</IDPSSODescriptor></EntityDescriptor>"""
_TOUR_RESPONSE = """<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol"
xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="r" Version="2.0" IssueInstant="2020-01-01T00:00:00Z">
<Issuer>urn:tour</Issuer>
<p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>
<Assertion ID="a" Version="2.0" IssueInstant="2020-01-01T00:00:00Z"><Issuer>urn:tour</Issuer>
<Subject><NameID>1</NameID><SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
<SubjectConfirmationData InResponseTo="{request_id}"/></SubjectConfirmation></Subject><Conditions/>
<AuthnStatement AuthnInstant="2020-01-01T00:00:00Z"><AuthnContext>
<AuthnContextClassRef>urn:tour</AuthnContextClassRef></AuthnContext></AuthnStatement>
</Assertion></p:Response>"""


def tour_provider_test(staff):
    """See a test fail and succeed. The tour needs no PHP, so it answers for the provider."""
    key, certificate = load_key_pair(staff.node)
    metadata = _TOUR_METADATA.format(
        certificate=Utils.format_cert(certificate, heads=False), binding=Saml.BINDING_HTTP_REDIRECT
    )
    provider = save_provider(staff.node, OPERATOR, ProviderSettings("1"), metadata.encode())
    path = f"/admin/providers/{provider.id}/test"
    staff.go("/admin").go(path)
    for is_signed in (False, True):
        query = parse_qs(urlsplit(staff.client.get(f"{path}/begin").location).query)
        request = etree.fromstring(Utils.decode_base64_and_inflate(query["SAMLRequest"][0]))
        xml = _TOUR_RESPONSE.format(request_id=request.get("ID")).encode()
        if is_signed:
            xml = Utils.add_sign(xml, key, certificate)
        posted = {"SAMLResponse": base64.b64encode(xml).decode(), "RelayState": query["RelayState"]}
        staff.go(staff.client.post("/saml/acs", data=posted).location)
        assert bool(staff.page.xpath("//main//dl")) == is_signed
