"""Single sign-on and single logout, with the checks that python3-saml leaves to the application.

A browser's cookies do not come with the provider's POST. So the response is checked first, and a
one-time ticket then carries the result to a GET, where the browser proves that it asked.
"""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.logout_request import OneLogin_Saml2_Logout_Request as LogoutRequest
from onelogin.saml2.response import OneLogin_Saml2_Response
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from onelogin.saml2.utils import OneLogin_Saml2_Utils

from portal.auth import sessions
from portal.auth.accounts import Account, find_accounts, list_accounts, store_account
from portal.auth.providers import Provider, list_providers
from portal.auth.saml_keys import saml_key
from portal.model.messages import N_
from portal.model.versions import sha256
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Forbidden, Refused
from portal.store import tickets

_TO_ANSWER = timedelta(minutes=30)
_REMEMBERED = timedelta(days=2)
_REFUSED = N_("The answer from your institution could not be accepted. Please try again.")


class ServiceProvider:
    """`url` is the node's public address: behind a proxy, the request's own would be wrong."""

    def __init__(self, node: Node, url: str) -> None:
        self._node, self._url = node, url

    def metadata(self) -> bytes:
        settings = OneLogin_Saml2_Settings(self._settings(None), sp_validation_only=True)
        xml: bytes | str = settings.get_sp_metadata()
        return xml if isinstance(xml, bytes) else xml.encode()

    def begin(self, provider: Provider, browser: str, destination: str) -> str:
        """Where to send the browser. The RelayState is a mere ticket, never an address."""
        if provider.has_expired:
            raise Refused(N_("The metadata has expired."))
        relay = OneLogin_Saml2_Utils.generate_unique_id()[-40:]
        auth = self._auth(provider, "login")
        address: str = auth.login(return_to=relay)
        asked = {
            "id": auth.get_last_request_id(),
            "browser": sha256(browser.encode()),
            "next": destination,
        }
        with self._node.store.local() as connection:
            tickets.issue(connection, "saml-request", _TO_ANSWER, provider.id, asked, relay)
        return address

    def accept(self, posted: Mapping[str, str]) -> str:
        """Check a provider's response, and give the ticket for `finish`."""
        with self._refusing():
            with self._node.store.local() as connection:
                asked = tickets.redeem(connection, "saml-request", posted.get("RelayState", ""))
            if asked is None:
                raise ValueError("the response is unsolicited, late or replayed")
            (provider,) = list_providers(self._node, asked.holder)
            settings = OneLogin_Saml2_Settings(self._settings(provider))
            response = OneLogin_Saml2_Response(settings, posted["SAMLResponse"])
            response.is_valid(self._request("acs"), asked.data["id"], raise_exceptions=True)
            _check_answers(response, asked.data["id"])
            return self._admit(provider, response, asked.data)

    def _admit(self, provider: Provider, response: Any, asked: Mapping[str, str]) -> str:
        name, form = response.get_nameid(), response.get_nameid_format()
        attributes = response.get_friendlyname_attributes() | response.get_attributes()
        said = provider.account_from(attributes, name if form == Saml.NAMEID_PERSISTENT else None)
        saml = {
            "name_id": name,
            "name_id_format": form,
            "nq": response.get_nameid_nq(),
            "spnq": response.get_nameid_spnq(),
            "session_index": response.get_session_index(),
        }
        with self._node.store.local() as connection:
            assertion = f"{provider.id} {response.get_assertion_id()}"
            tickets.issue(connection, "saml-assertion", _REMEMBERED, secret=assertion)
            for known in find_accounts(connection, provider=provider.id, subject=said.subject):
                email = said.email or known.email
                said = replace(known, name=said.name, email=email, mapped_roles=said.mapped_roles)
            account = store_account(connection, said)
            result = {**asked, "saml": saml, "ends": response.get_session_not_on_or_after()}
            return tickets.issue(
                connection, "saml-result", timedelta(minutes=2), account.id, result
            )

    def finish(self, ticket: str, browser: str, address: str) -> tuple[str, str]:
        """A session's secret, and where its owner was going."""
        with self._refusing():
            with self._node.store.local() as connection:
                result = tickets.redeem(connection, "saml-result", ticket)
            if result is None or result.data["browser"] != sha256(browser.encode()):
                raise ValueError("the response reached a browser that did not ask for it")
            (account,) = list_accounts(self._node, id=result.holder)
            if account.is_disabled:
                raise Refused(N_("Your account has been disabled."))
        lifetime = sessions.LIFETIME
        if ends := result.data["ends"]:
            lifetime = min(lifetime, datetime.fromtimestamp(ends, UTC) - datetime.now(UTC))
        secret = sessions.begin_session(self._node, account, address, result.data["saml"], lifetime)
        return secret, result.data["next"]

    def logout_address(self, account: Account, saml: Mapping[str, Any]) -> str | None:
        """Where a browser goes to end its session at the provider too, if that can be done."""
        for provider in list_providers(self._node, account.provider):
            if "singleLogoutService" in provider.endpoints and saml.get("name_id"):
                address: str = self._auth(provider, "logout").logout(return_to="out", **saml)
                return address
        return None

    def answer_logout(self, query: Mapping[str, str], query_string: str) -> str:
        """End the sessions that a provider's signed request names, and give the reply's address."""
        with self._refusing():
            xml = OneLogin_Saml2_Utils.decode_base64_and_inflate(query["SAMLRequest"])
            issuer = LogoutRequest.get_issuer(xml)
            provider = next(
                p for p in list_providers(self._node) if p.endpoints["entityId"] == issuer
            )
            if not query.get("Signature"):
                raise ValueError("the logout request is not signed")
            signed = {
                "get_data": dict(query),
                "query_string": query_string,
                "validate_signature_from_qs": True,
            }
            auth = self._auth(provider, "sls", **signed)
            reply: str = auth.process_slo(keep_local_session=True)
            if auth.get_errors():
                raise ValueError(auth.get_last_error_reason())
            name = LogoutRequest.get_nameid(xml, saml_key(self._node)[0])
            self._end_sessions(
                provider, name, LogoutRequest.get_session_indexes(xml), LogoutRequest.get_id(xml)
            )
            return reply

    def _end_sessions(
        self, provider: Provider, name: str, indexes: list[str], request_id: str
    ) -> None:
        with self._node.store.local() as connection:
            tickets.issue(
                connection, "saml-logout", _REMEMBERED, secret=f"{provider.id} {request_id}"
            )
            accounts = {one.id: one for one in find_accounts(connection, provider=provider.id)}
            for session in tickets.held_by(connection, sessions.SESSION, None):
                is_named = session.holder in accounts and session.data.get("name_id") == name
                if is_named and (not indexes or session.data["session_index"] in indexes):
                    tickets.revoke(connection, sessions.SESSION, session.holder, session.hash)
                    log_event(connection, "signed-out", accounts[session.holder].name, provider.id)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """The cause goes to the log. python3-saml raises errors of many kinds for bad messages."""
        try:
            yield
        except Exception as error:
            cause = (
                "the message was replayed" if "Integrity" in repr(error.__cause__) else str(error)
            )
            with self._node.store.local() as connection:
                log_event(connection, "sign-in-refused", "", f"SAML: {cause or repr(error)}")
            raise Forbidden(
                error.message.text if isinstance(error, Refused) else _REFUSED
            ) from error

    def _auth(self, provider: Provider, service: str, **more: object) -> Any:
        return OneLogin_Saml2_Auth(self._request(service) | more, self._settings(provider))

    def _request(self, service: str) -> dict[str, object]:
        url = urlsplit(self._url)
        https = "on" if url.scheme == "https" else "off"
        return {
            "https": https,
            "http_host": url.netloc,
            "script_name": f"{url.path}/saml/{service}",
        }

    def _settings(self, provider: Provider | None) -> dict[str, Any]:
        key, certificate = saml_key(self._node)
        ours = {
            "entityId": f"{self._url}/saml/metadata",
            "assertionConsumerService": {"url": f"{self._url}/saml/acs"},
            "singleLogoutService": {"url": f"{self._url}/saml/sls"},
            "x509cert": certificate,
            "privateKey": key,
        }
        security = {
            "authnRequestsSigned": True,
            "logoutRequestSigned": True,
            "logoutResponseSigned": True,
            "rejectDeprecatedAlgorithm": True,
            "requestedAuthnContext": False,  # Entra ID and ADFS refuse a request for one
            "wantNameId": False,
            "wantAttributeStatement": False,
            "allowRepeatAttributeName": True,
            "allowSingleLabelDomains": True,
            "metadataValidUntil": "",
            # In our metadata this offers a key for encryption. Plain assertions are accepted too.
            "wantAssertionsEncrypted": provider is None,
        }
        theirs = {"idp": copy.deepcopy(provider.endpoints)} if provider else {}
        return {"strict": True, "sp": ours, "security": security, **theirs}


def _check_answers(response: Any, request_id: str) -> None:
    """The assertion itself must answer our request: the response around it may be unsigned."""
    path = "saml:Assertion/saml:Subject/*/saml:SubjectConfirmationData/@InResponseTo"
    if request_id not in response.get_xml_document().xpath(path, namespaces=Saml.NSMAP):
        raise ValueError("the assertion does not answer our request")
