"""Providers differ in what they send. SimpleSAMLphp is set to behave as each kind does."""

import base64
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import etree
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML

from portal.auth.accounts import Account, list_accounts, save_account
from portal.auth.claims import URIS, Claims
from portal.model import dates
from portal.registry.permissions import OPERATOR
from tests.support.identity import Visit
from tests.support.people import Person

AS_URIS = {
    "authproc": {
        "90": {"class": "core:AttributeMap", "givenName": URIS["givenName"], "sn": URIS["sn"]}
    }
}


@pytest.fixture
def connect(saml_node, identity_provider):
    return lambda **options: Visit(saml_node, identity_provider, **options)


def name_id_from(attribute, name_id_format):
    return {"NameIDFormat": name_id_format, "simplesaml.nameidattribute": attribute}


def requested_formats(visit):
    query = parse_qs(urlsplit(visit.client.get(f"/saml/login/{visit.provider.id}").location).query)
    request = etree.fromstring(Utils.decode_base64_and_inflate(query["SAMLRequest"][0]))
    return [policy.get("Format") for policy in request.iter("{*}NameIDPolicy")]


@pytest.mark.parametrize("name_id_format", [Saml.NAMEID_UNSPECIFIED, Saml.NAMEID_PERSISTENT])
def test_a_lasting_name_id_serves_where_no_attribute_does(connect, name_id_format):
    visit = connect(**name_id_from("staffNumber", name_id_format))
    assert requested_formats(visit) == []
    assert visit.sign_in("unlisted").subject == "4711"


def test_accounts_are_keyed_on_the_name_id_if_an_administrator_says_so(connect):
    visit = connect(**name_id_from("mail", Saml.NAMEID_EMAIL_ADDRESS))
    administrator = Person(visit.client.application, "Administrator", "administrator")
    administrator.go(f"/admin/providers/{visit.provider.id}")
    assert (
        "Leave this empty"
        in administrator.press("Save", 400, name_id="any", id_attribute="uid").text
    )
    administrator.press("Save", id_attribute="")
    assert requested_formats(visit) == []
    assert visit.sign_in().subject == "e@example.org"


def test_the_format_that_we_ask_for_is_the_one_that_we_accept(connect):
    persistent = {"class": "saml:PersistentNameID", "attribute": "uid"}
    visit = connect(authproc={"10": persistent})
    visit.change_settings(name_id="persistent")
    assert requested_formats(visit) == [Saml.NAMEID_PERSISTENT]
    assert len(visit.sign_in().subject) == 40
    visit.sign_in()
    assert len(list_accounts(visit.node)) == 1


@pytest.mark.parametrize("name_id", ["any", "persistent", "email"])
def test_no_setting_keys_accounts_on_a_transient_name_id(connect, name_id):
    visit = connect()
    visit.change_settings(name_id=name_id)
    assert "lasting identifier" in visit.deliver(visit.ask()).text
    assert list_accounts(visit.node) == []


@pytest.mark.parametrize("options", [{}, AS_URIS])
def test_a_name_is_built_from_its_parts(connect, options):
    assert connect(**options).sign_in("parts").name == "Zoë Ó Briain"


def test_a_provider_that_releases_only_what_our_metadata_requests_sends_enough(connect):
    visit = connect()
    with visit.idp.reading_metadata(visit.client.get("/saml/metadata").data):
        account = visit.sign_in()
        assert (account.name, account.email, account.mapped_roles) == (
            "Editor-S",
            "e@example.org",
            ["editor"],
        )
        released = base64.b64decode(visit.ask("parts")["SAMLResponse"])
    assert b"givenName" in released
    assert b"shoeSize" not in released


def test_our_metadata_is_valid_and_lists_what_we_take(connect):
    visit = connect()
    visit.change_settings(role_attribute="isMemberOf", id_attribute='a"<&b')
    document = etree.fromstring(visit.client.get("/saml/metadata").data)
    assert not isinstance(
        OneLogin_Saml2_XML.validate_xml(document, "saml-schema-metadata-2.0.xsd"), str
    )
    names = [element.get("Name") for element in document.iter("{*}RequestedAttribute")]
    assert {URIS["givenName"], URIS["sn"], URIS["mail"], URIS["isMemberOf"], 'a"<&b'} <= set(names)
    assert len(names) == len(set(names))
    assert Saml.NAMEID_UNSPECIFIED not in [
        element.text for element in document.iter("{*}NameIDFormat")
    ]
    bindings = [element.get("Binding") for element in document.iter("{*}SingleLogoutService")]
    assert bindings == [Saml.BINDING_HTTP_REDIRECT, Saml.BINDING_HTTP_POST]


def test_an_account_outlives_the_release_of_a_better_identifier(connect):
    added = {"class": "core:AttributeAdd", "eduPersonPrincipalName": ["e-1@example.org"]}
    visit = connect(authproc={"10": added})
    old = Account("e-1", provider=visit.provider.id, roles=["submitter"])
    save_account(visit.node, OPERATOR, old)
    account = visit.sign_in()
    assert (account.id, account.subject, account.roles) == (
        old.id,
        "e-1@example.org",
        ["submitter"],
    )


def test_a_user_name_cannot_pass_for_another_persons_identifier():
    attributes = {"eduPersonPrincipalName": ["me@example.org"], "uid": ["boss@example.org"]}
    claims = Claims("boss@example.org", Saml.NAMEID_UNSPECIFIED, attributes, {})
    assert claims.usual_identifiers() == ["me@example.org"]


def test_an_address_follows_the_provider_until_its_owner_confirms_another(connect):
    visit = connect()
    earlier = {"email": "old@example.org", "mapped_email": "old@example.org"}
    save_account(visit.node, OPERATOR, Account("e-1", provider=visit.provider.id, **earlier))
    account = visit.sign_in()
    assert account.email == "e@example.org"
    save_account(visit.node, OPERATOR, replace(account, email="own@example.org"))
    assert visit.sign_in().email == "own@example.org"


def test_signing_in_puts_off_the_end_of_ones_tokens(connect):
    visit = connect()
    away = Account("e-1", provider=visit.provider.id, signed_in_at="2020-01-01T00:00:00Z")
    save_account(visit.node, OPERATOR, away)
    assert visit.sign_in().signed_in_at[:4] == dates.now()[:4]
    assert "Your tokens end on" in visit.person.go("/account/tokens").press("Make", name="1").text


def run_test(visit, administrator, user, spoil=lambda posted: posted):
    visit.at_provider.cookies.clear()
    administrator.go("/admin").follow("Test")
    (link,) = administrator.page.xpath("//a[@class='button']/@href")
    posted = visit.idp.answer(visit.at_provider, administrator.client.get(link).location, user)
    response = visit.client.application.test_client().post("/saml/acs", data=spoil(posted))
    return administrator.go(response.location)


def test_a_test_shows_what_was_sent_and_makes_no_account_or_session(connect):
    visit = connect(**{"assertion.encryption": True})
    app = visit.client.application
    administrator = Person(app, "Administrator", "administrator")
    text = run_test(visit, administrator, "parts").text
    assert "would get a new account" in text
    assert "Identifier p-1 Name Zoë Ó Briain" in text
    assert "shoeSize <b>38</b>" in text
    assert Saml.NAMEID_TRANSIENT in text

    report_path = administrator.path
    Person(app, "Another", "administrator").go(report_path, 404)
    visit.person.go(report_path, 401)
    administrator.go(report_path.replace("/admin/providers/tested", "/saml/finish"), 403)
    assert list_accounts(visit.node, provider=visit.provider.id) == []
    assert administrator.go("/account").page.findtext(".//h1/bdi") == "Administrator"


def test_a_test_changes_no_account_that_exists(connect):
    visit = connect()
    account = save_account(visit.node, OPERATOR, Account("e-1", "Old", visit.provider.id))
    (before,) = list_accounts(visit.node, id=account.id)
    administrator = Person(visit.client.application, "Administrator", "administrator")
    assert "has an account already" in run_test(visit, administrator, "editor").text
    assert "Roles User Editor" in administrator.text
    assert list_accounts(visit.node, id=account.id) == [before]


def test_a_test_says_why_signing_in_would_fail(connect):
    visit = connect()
    administrator = Person(visit.client.application, "Administrator", "administrator")
    text = run_test(visit, administrator, "unlisted").text
    assert "no lasting identifier" in text
    assert "staffNumber 4711" in text
    unsigned = run_test(
        visit, administrator, "editor", lambda posted: visit.rewrite(posted, algorithm=None)
    )
    assert "would be refused. No Signature found" in unsigned.text
    damaged = run_test(
        visit, administrator, "editor", lambda posted: posted | {"SAMLResponse": "é\0"}
    )
    assert "would be refused" in damaged.text
