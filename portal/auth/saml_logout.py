"""Single logout in both directions, by redirect or by POST."""

import base64
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote_plus

from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.logout_request import OneLogin_Saml2_Logout_Request as LogoutRequest
from onelogin.saml2.logout_response import OneLogin_Saml2_Logout_Response as LogoutResponse
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML

from portal.auth import sessions
from portal.auth.accounts import Account, find_accounts
from portal.auth.metadata import is_signed_with
from portal.auth.providers import Provider, list_providers
from portal.auth.saml_keys import load_key_pair
from portal.auth.service_provider import REPLAY_WINDOW, ServiceProvider
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.store import tickets

_SERVICE = "singleLogoutService"


class Onward(NamedTuple):
    """A message for the browser to take to a provider: in `url`, or as `fields` to post there."""

    url: str
    fields: Mapping[str, str]


def begin(
    service: ServiceProvider, account: Account, saml_session: Mapping[str, Any]
) -> Onward | None:
    """Return the request that ends a session at the provider too, or None if it takes none."""
    for provider in list_providers(service.node, account.provider):
        if _SERVICE in provider.endpoints and saml_session.get("name_id"):
            auth = service.auth(provider, "logout")
            url = auth.logout(return_to="out", **saml_session)
            if _takes_only_posts(provider):
                signed = _signed(service.node, auth.get_last_request_xml())
                return Onward(auth.get_slo_url(), {"SAMLRequest": signed, "RelayState": "out"})
            return Onward(url, {})
    return None


def answer_redirect(service: ServiceProvider, query_string: str) -> Onward | None:
    """End the sessions that a request in a signed URL names, and return the reply."""
    # The signature covers parameters by their names as written, so those are not decoded.
    parameters = (part.partition("=") for part in query_string.split("&"))
    query = {name: unquote_plus(value) for name, _, value in parameters}
    with service.forbid_on_error():
        xml = Utils.decode_base64_and_inflate(query["SAMLRequest"])
        provider = _issuer_of(service.node, xml)
        if not query.get("Signature"):
            raise ValueError("the logout request is not signed")
        auth = service.auth(
            provider, "sls", query_string=query_string, validate_signature_from_qs=True
        )
        if not auth.validate_request_signature(query):
            raise ValueError(auth.get_last_error_reason() or "the signature is not valid")
        return _answer(service, provider, xml, query.get("RelayState"))


def answer_post(service: ServiceProvider, form_data: Mapping[str, str]) -> Onward | None:
    """End the sessions that a posted request names, and return the reply.

    Its signature is inside the XML, where python3-saml does not look for a logout's.
    """
    with service.forbid_on_error():
        xml = base64.b64decode(form_data["SAMLRequest"])
        provider = _issuer_of(service.node, xml)
        root = OneLogin_Saml2_XML.to_etree(xml)
        algorithms = root.xpath("ds:Signature/ds:SignedInfo//@Algorithm", namespaces=Saml.NSMAP)
        if not algorithms:
            raise ValueError("the logout request is not signed")
        if deprecated := set(algorithms) & set(Saml.DEPRECATED_ALGORITHMS):
            raise ValueError(f"Deprecated algorithm found: {min(deprecated)}")
        if not any(is_signed_with(root, certificate) for certificate in _certificates(provider)):
            raise ValueError("the signature of the logout request is not valid")
        return _answer(service, provider, xml, form_data.get("RelayState"))


def _issuer_of(node: Node, xml: bytes) -> Provider:
    issuer = LogoutRequest.get_issuer(xml)
    for provider in list_providers(node):
        if provider.endpoints["entityId"] == issuer:
            return provider
    raise ValueError("the logout request is from no known provider")


def _certificates(provider: Provider) -> list[str]:
    """The certificates with which a provider signs. It has several while it changes keys."""
    signing = provider.endpoints.get("x509certMulti", {}).get("signing", [])
    return [text for text in (provider.endpoints.get("x509cert"), *signing) if text]


def _answer(
    service: ServiceProvider, provider: Provider, xml: bytes, relay_state: str | None
) -> Onward | None:
    """Obey a request whose signature has been checked. Some providers take no reply."""
    auth = service.auth(provider, "sls")
    request = LogoutRequest(auth.get_settings(), Utils.deflate_and_base64_encode(xml))
    request.is_valid(service.http_request("sls"), raise_exceptions=True)
    _end_sessions(service.node, provider, xml)
    if _SERVICE not in provider.endpoints:
        return None

    response = LogoutResponse(auth.get_settings())
    response.build(request.id)
    fields = {"RelayState": relay_state} if relay_state else {}
    if _takes_only_posts(provider):
        fields["SAMLResponse"] = _signed(service.node, response.get_xml())
        return Onward(auth.get_slo_response_url(), fields)
    fields["SAMLResponse"] = response.get_response()
    auth.add_response_signature(fields, Saml.RSA_SHA256)
    return Onward(auth.redirect_to(auth.get_slo_response_url(), fields), {})


def _end_sessions(node: Node, provider: Provider, xml: bytes) -> None:
    """End the sessions that a request lists or, if it lists none, all of that person's."""
    name_id = LogoutRequest.get_nameid(xml, load_key_pair(node).private_key)
    session_indexes = LogoutRequest.get_session_indexes(xml)
    with node.store.local() as connection:
        request_key = f"{provider.id} {LogoutRequest.get_id(xml)}"
        tickets.issue(connection, "saml-logout", REPLAY_WINDOW, secret=request_key)

        accounts = {
            account.id: account for account in find_accounts(connection, provider=provider.id)
        }
        for session in tickets.list_tickets(connection, sessions.SESSION, None):
            if session.holder not in accounts or session.data.get("name_id") != name_id:
                continue
            if not session_indexes or session.data["session_index"] in session_indexes:
                tickets.revoke(connection, sessions.SESSION, session.holder, session.hash)
                log_event(connection, "signed-out", accounts[session.holder].name, provider.id)


def _takes_only_posts(provider: Provider) -> bool:
    return bool(provider.endpoints[_SERVICE].get("binding") == Saml.BINDING_HTTP_POST)


def _signed(node: Node, xml: str) -> str:
    """Sign a message inside its XML, and encode it for a form."""
    key_pair = load_key_pair(node)
    signed = Utils.add_sign(
        xml,
        key_pair.private_key,
        key_pair.certificate,
        sign_algorithm=Saml.RSA_SHA256,
        digest_algorithm=Saml.SHA256,
    )
    return base64.b64encode(signed).decode()
