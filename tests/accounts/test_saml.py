import base64
import re
from datetime import timedelta

import httpx
import pytest
from lxml import etree
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml

from portal.auth import metadata, providers
from portal.auth.accounts import list_accounts
from portal.registry.events import recent_events
from portal.registry.permissions import Refused
from tests.support.identity import PUBLIC, Visit
from tests.support.people import Person
from tests.support.web import client_of


@pytest.fixture
def node(saml_node):
    return saml_node


@pytest.fixture
def visit(node, identity_provider):
    return Visit(node, identity_provider)


@pytest.mark.parametrize(
    "options", [{}, {"assertion.encryption": True}, {"saml20.sign.response": False}]
)
def test_an_editor_signs_in_and_keeps_one_account(node, identity_provider, options):
    visit = Visit(node, identity_provider, **options)
    for _ in range(2):
        posted = visit.ask()
        is_encrypted = b"EncryptedAssertion" in base64.b64decode(posted["SAMLResponse"])
        assert is_encrypted == ("assertion.encryption" in options)
        assert visit.deliver(posted).location == "/desk"
    (account,) = list_accounts(node)
    assert account.name == "Editor-S"
    assert account.email == "e@example.org"
    assert account.actor.roles == {"user", "editor"}


def test_roles_come_only_from_the_mapped_values_and_a_name_is_never_an_address(visit):
    visit.deliver(visit.ask("reader"))
    assert visit.client.get("/desk").status_code == 403
    assert list_accounts(visit.node)[0].name == "r-1"


def test_a_transient_name_makes_no_account(visit):
    assert "lasting identifier" in visit.deliver(visit.ask("nameless")).text
    assert list_accounts(visit.node) == []


def test_a_response_that_is_merely_signed_again_is_accepted(visit):
    """The control for the next test: it refuses for the change, not for the new signature."""
    visit.deliver(visit.rewrite(visit.ask()))
    assert visit.is_signed_in


def _alter_after_signing(visit, posted):
    xml = base64.b64decode(posted["SAMLResponse"]).replace(b"e-1", b"e-2")
    return posted | {"SAMLResponse": base64.b64encode(xml).decode()}


def _replacer(pattern, text):
    return lambda visit, posted: visit.rewrite(posted, lambda xml: re.sub(pattern, text, xml))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda visit, posted: visit.rewrite(posted, algorithm=None), "No Signature found"),
        (_alter_after_signing, "Signature validation failed"),
        (lambda visit, posted: visit.rewrite(posted, algorithm=Saml.RSA_SHA1), "Deprecated"),
        (_replacer(r'NotOnOrAfter="\d{4}', 'NotOnOrAfter="2001'), "expired"),
        (_replacer(r"Audience>https://formats", "Audience>https://other"), "valid audience"),
        (_replacer(r' InResponseTo="\w+"', ""), "does not answer our request"),
        (lambda visit, posted: posted | {"RelayState": "/"}, "unsolicited"),
        (lambda visit, posted: posted | {"RelayState": visit.ask()["RelayState"]}, "InResponseTo"),
        (lambda visit, posted: posted | {"SAMLResponse": "PGE+"}, "SAML"),
    ],
    ids=[
        "unsigned",
        "altered",
        "sha-1",
        "expired",
        "audience",
        "unsolicited",
        "no request",
        "another request",
        "damaged",
    ],
)
def test_a_bad_response_is_refused_and_logged(visit, spoil, cause):
    assert visit.deliver(spoil(visit, visit.ask())).status_code == 403
    assert not visit.is_signed_in
    assert cause in recent_events(visit.node)[0].detail


def test_a_response_or_its_assertion_works_only_once(visit):
    first = visit.ask()
    assert visit.deliver(first).status_code == 303
    assert visit.deliver(first).status_code == 403
    used_id = (
        etree.fromstring(base64.b64decode(first["SAMLResponse"])).find("{*}Assertion").get("ID")
    )
    replay = _replacer(r'(<saml:Assertion [^>]*ID=")\w+', rf"\g<1>{used_id}")(visit, visit.ask())
    assert visit.deliver(replay).status_code == 403
    assert "replayed" in recent_events(visit.node)[0].detail


def test_a_response_signs_in_only_the_browser_that_asked(visit):
    assert visit.deliver(visit.ask(), visit.client.application.test_client()).status_code == 403


@pytest.mark.parametrize(
    "destination", ["https://example.org/", "//example.org", "/\\example.org", "/\t/example.org"]
)
def test_sign_in_leads_nowhere_else(visit, destination):
    assert visit.deliver(visit.ask(destination=destination)).location == "/"


def test_signing_out_here_ends_the_providers_session_too(visit):
    visit.deliver(visit.ask())
    person = visit.person
    (onward,) = person.go("/account").press("Sign out").page.xpath("//a[@class='button']/@href")
    assert not visit.is_signed_in
    assert "Signed out" in person.go(visit.until_portal(onward)).text
    login_url = visit.client.get(f"/saml/login/{visit.provider.id}").location
    assert "password" in visit.at_provider.get(login_url).text


def test_only_a_signed_request_from_the_provider_ends_a_session(visit):
    visit.deliver(visit.ask())
    logout_url = f"{visit.idp.url}/saml2/idp/SingleLogoutService.php?ReturnTo={visit.idp.url}/"
    request = visit.until_portal(logout_url)
    assert visit.client.get(request.partition("&SigAlg")[0]).status_code == 403
    assert visit.client.get(request.replace("RelayState=", "RelayState=x")).status_code == 403
    assert visit.is_signed_in
    assert "SAMLResponse" in visit.client.get(request).location
    assert not visit.is_signed_in


def test_our_metadata_uses_the_public_address_and_does_not_expire(node):
    document = etree.fromstring(client_of(node).get("/saml/metadata").data)
    assert (document.get("entityID"), document.get("validUntil")) == (
        f"{PUBLIC}/saml/metadata",
        None,
    )


def test_a_provider_is_set_up_from_a_file_in_the_settings_page(node, identity_provider):
    xml = httpx.get(identity_provider.metadata_url, trust_env=False).content
    person = Person(client_of(node).application, "Administrator", "administrator").go(
        "/admin/providers/new"
    )
    assert "not the metadata" in person.press("Save", 400, title="U", file=("m.xml", b"<a/>")).text
    assert "begins with https://" in person.press("Save", 400, url="ftp://127.0.0.1/m.xml").text
    with pytest.raises(Refused, match="https address"):
        metadata.check_url("http://example.org/m.xml", is_signed=False)
    person.press("Save", url="", file=("m.xml", xml))
    assert "With your institution U" in person.go("/sign-in").text
    person.go("/admin").follow("Remove").press("Remove")
    assert providers.list_providers(node) == []


def test_metadata_must_be_signed_as_promised_and_in_date(identity_provider):
    xml = httpx.get(identity_provider.metadata_url, trust_env=False).content
    with pytest.raises(Refused, match="not signed"):
        metadata.read(xml.replace(b"SSOService", b"Other"), "", identity_provider.certificate)
    with pytest.raises(Refused, match="expired"):
        metadata.read(
            xml.replace(b" entityID=", b' validUntil="2001-01-01T00:00:00Z" entityID='), "", ""
        )


def test_a_refresh_takes_a_new_certificate_and_a_failed_one_keeps_the_old(visit, monkeypatch):
    monkeypatch.setattr(providers, "REFRESH_AFTER", timedelta(days=-1))
    hosted = visit.idp.folder / "saml20-idp-hosted.json"
    original = hosted.read_text()
    try:
        with_new_key = '"new_certificate": "cert.pem", "new_privatekey": "key.pem", "auth"'
        hosted.write_text(original.replace('"auth"', with_new_key))
        providers.refresh_providers(visit.node)
        (provider,) = providers.list_providers(visit.node)
        assert len(provider.endpoints["x509certMulti"]["signing"]) == 2
        hosted.write_text("{}")
        providers.refresh_providers(visit.node)
    finally:
        hosted.write_text(original)
    assert "not the metadata" in str(providers.list_providers(visit.node)[0].problem_message)
    visit.deliver(visit.ask())
    assert visit.is_signed_in


def test_the_sign_in_page_tells_single_sign_on_where_the_person_was_going(visit):
    links = visit.client.page("/sign-in?next=/desk").xpath("//main//a[@class='button']/@href")
    assert links == [f"/saml/login/{visit.provider.id}?next=/desk"]
