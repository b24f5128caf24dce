"""Accounts, their credentials, and what they save and follow."""

import base64

from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils

from portal.auth import emails, resets, saml_reports, sessions
from portal.auth.accounts import Account, save_account, store_account
from portal.auth.claims import Claims
from portal.auth.passwords import hash_password
from portal.auth.providers import ProviderSettings, save_provider
from portal.auth.saml_keys import load_key_pair
from portal.model.versions import sha256
from portal.registry.accounts import follows
from portal.registry.permissions import OPERATOR
from portal.registry.planning.saved_holdings import save_profile
from tests.support.saved_holdings import revise, risk_profile

PASSWORD = "a sample password"
BROWSER = "a sample browser"
CLAIMS = Claims(
    "member-1",
    Saml.NAMEID_PERSISTENT,
    {"displayName": ["Member"], "mail": ["member@example.org"], "groups": ["formats"]},
    {},
)
_ADDRESS = "192.0.2.1"
_METADATA = """<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"
entityID="urn:sample" validUntil="2999-01-01T00:00:00Z">
<IDPSSODescriptor><KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
<X509Data><X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<SingleSignOnService Binding="{binding}" Location="https://sign-on.invalid/"/>
</IDPSSODescriptor></EntityDescriptor>"""


def add_keeper(node):
    account = Account(
        "keeper",
        "Keeper",
        email="keeper@example.org",
        roles=["editor"],
        password_hash=hash_password(PASSWORD),
    )
    return save_account(node, OPERATOR, account)


def add_credentials(node, keeper):
    """Issue each kind of credential, and return their secrets by name."""
    token = sessions.create_token(node, OPERATOR, keeper, "For good")
    with node.snapshot() as snapshot:
        sessions.account_of_token(node, snapshot, token)
    ((_, reset),) = resets.issue_links(node, "keeper", _ADDRESS)
    save_account(node, OPERATOR, Account("leaver", "Leaver", is_disabled=True))
    return {
        "token": token,
        "expiring_token": sessions.create_token(node, OPERATOR, keeper, "For a week", 7),
        "session": sessions.begin_session(node, keeper, _ADDRESS),
        "reset": reset,
        "confirmation": emails.begin_confirmation(node, keeper, "new@example.org"),
    }


def add_provider(node):
    """Add an identity provider, a member's account and a test's report. Return their secrets."""
    certificate = Utils.format_cert(load_key_pair(node).certificate, heads=False)
    metadata = _METADATA.format(certificate=certificate, binding=Saml.BINDING_HTTP_REDIRECT)
    settings = ProviderSettings(
        "Sample University", role_attribute="groups", editors="formats", name_id="persistent"
    )
    provider = save_provider(node, OPERATOR, settings, metadata.encode())
    with node.store.local() as connection:
        member = store_account(connection, provider.account_for(connection, CLAIMS))
    sessions.begin_session(node, member, _ADDRESS)
    browser = sha256(BROWSER.encode())
    response = base64.b64encode(b"<Response/>").decode()
    return {
        "saml_token": sessions.create_token(node, OPERATOR, member, "A member's"),
        "saml_report": saml_reports.store_report(node, provider, browser, response, CLAIMS, ""),
    }


def add_holdings_and_follows(node, keeper):
    """Save holdings, follow them, a record and a search, and leave a change of risk unread."""
    saved = save_profile(node, keeper.actor, "Accession", risk_profile(node))
    follows.follow_holdings(node, keeper.actor, saved, "en", 1)
    follows.follow(node, keeper.actor, "local:pixel2", "", "A record", "fr", 1)
    follows.follow(node, keeper.actor, "", "q=pixelpaint", "A search", "en", 7)
    revise(node, "local:pixel2", risk=90)
