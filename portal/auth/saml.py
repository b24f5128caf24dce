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
from portal.auth.saml_keys import load_key_pair
from portal.model.messages import N_
from portal.model.versions import sha256
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Forbidden, Refused
from portal.store import tickets

_REQUEST_LIFETIME = timedelta(minutes=30)
_RESULT_LIFETIME = timedelta(minutes=2)
_REPLAY_WINDOW = timedelta(days=2)
"""How long the id of an assertion or a logout request is remembered, to refuse it a second time."""
_REFUSED = N_("The answer from your institution could not be accepted. Please try again.")


class ServiceProvider:
    """This node as a SAML service provider. A sign-in has three steps, in the order below.

    `url` is the node's public address: behind a proxy, the request's own would be wrong.
    """

    def __init__(self, node: Node, url: str) -> None:
        self._node = node
        self._url = url

    def metadata(self) -> bytes:
        """Return the XML with which an identity provider registers this node."""
        settings = OneLogin_Saml2_Settings(self._settings(None), sp_validation_only=True)
        xml: bytes | str = settings.get_sp_metadata()
        return xml if isinstance(xml, bytes) else xml.encode()

    def begin(self, provider: Provider, browser_secret: str, next_url: str) -> str:
        """Start a sign-in, and return the provider's URL to which the browser must go.

        The RelayState is only a ticket, never a URL.
        """
        if provider.has_expired:
            raise Refused(N_("The metadata has expired."))

        relay_state = OneLogin_Saml2_Utils.generate_unique_id()[-40:]
        auth = self._auth(provider, "login")
        login_url: str = auth.login(return_to=relay_state)

        request_data = {
            "id": auth.get_last_request_id(),
            "browser": sha256(browser_secret.encode()),
            "next": next_url,
        }
        with self._node.store.local() as connection:
            tickets.issue(
                connection,
                "saml-request",
                _REQUEST_LIFETIME,
                provider.id,
                request_data,
                relay_state,
            )
        return login_url

    def accept(self, form_data: Mapping[str, str]) -> str:
        """Check the response that a provider has posted, and return a ticket for the last step."""
        with self._forbid_on_error():
            relay_state = form_data.get("RelayState", "")
            with self._node.store.local() as connection:
                request = tickets.redeem(connection, "saml-request", relay_state)
            if request is None:
                raise ValueError("the response is unsolicited, late or replayed")

            (provider,) = list_providers(self._node, request.holder)
            settings = OneLogin_Saml2_Settings(self._settings(provider))
            response = OneLogin_Saml2_Response(settings, form_data["SAMLResponse"])
            response.is_valid(self._http_request("acs"), request.data["id"], raise_exceptions=True)
            _check_in_response_to(response, request.data["id"])
            return self._store_result(provider, response, request.data)

    def _store_result(
        self, provider: Provider, response: Any, request_data: Mapping[str, str]
    ) -> str:
        """Create or update the account that a valid response names, and issue its ticket."""
        name_id = response.get_nameid()
        name_id_format = response.get_nameid_format()
        persistent_name = name_id if name_id_format == Saml.NAMEID_PERSISTENT else None
        attributes = response.get_friendlyname_attributes() | response.get_attributes()
        account = provider.account_from(attributes, persistent_name)
        saml_session = {
            "name_id": name_id,
            "name_id_format": name_id_format,
            "nq": response.get_nameid_nq(),
            "spnq": response.get_nameid_spnq(),
            "session_index": response.get_session_index(),
        }

        with self._node.store.local() as connection:
            assertion_key = f"{provider.id} {response.get_assertion_id()}"
            tickets.issue(connection, "saml-assertion", _REPLAY_WINDOW, secret=assertion_key)

            matches = find_accounts(connection, provider=provider.id, subject=account.subject)
            for stored_account in matches:
                account = replace(
                    stored_account,
                    name=account.name,
                    email=account.email or stored_account.email,
                    mapped_roles=account.mapped_roles,
                )
            account = store_account(connection, account)

            session_end = response.get_session_not_on_or_after()
            result = {**request_data, "saml": saml_session, "ends": session_end}
            return tickets.issue(connection, "saml-result", _RESULT_LIFETIME, account.id, result)

    def finish(self, ticket: str, browser_secret: str, remote_address: str) -> tuple[str, str]:
        """Start a session, if this is the browser that began the sign-in.

        Returns the session's secret, and the URL to which its owner was going.
        """
        with self._forbid_on_error():
            with self._node.store.local() as connection:
                result = tickets.redeem(connection, "saml-result", ticket)
            if result is None or result.data["browser"] != sha256(browser_secret.encode()):
                raise ValueError("the response reached a browser that did not ask for it")
            (account,) = list_accounts(self._node, id=result.holder)
            if account.is_disabled:
                raise Refused(N_("Your account has been disabled."))

        lifetime = sessions.LIFETIME
        if session_end := result.data["ends"]:
            lifetime = min(lifetime, datetime.fromtimestamp(session_end, UTC) - datetime.now(UTC))
        saml_session = result.data["saml"]
        secret = sessions.begin_session(self._node, account, remote_address, saml_session, lifetime)
        return secret, result.data["next"]

    def logout_url(self, account: Account, saml_session: Mapping[str, Any]) -> str | None:
        """Return the URL that ends a session at the provider too, or None if there is none."""
        for provider in list_providers(self._node, account.provider):
            if "singleLogoutService" in provider.endpoints and saml_session.get("name_id"):
                auth = self._auth(provider, "logout")
                logout_url: str = auth.logout(return_to="out", **saml_session)
                return logout_url
        return None

    def answer_logout(self, query: Mapping[str, str], query_string: str) -> str:
        """End the sessions that a provider's signed request names, and return the reply's URL."""
        with self._forbid_on_error():
            xml = OneLogin_Saml2_Utils.decode_base64_and_inflate(query["SAMLRequest"])
            issuer = LogoutRequest.get_issuer(xml)
            provider = next(
                provider
                for provider in list_providers(self._node)
                if provider.endpoints["entityId"] == issuer
            )
            if not query.get("Signature"):
                raise ValueError("the logout request is not signed")

            auth = self._auth(
                provider,
                "sls",
                get_data=dict(query),
                query_string=query_string,
                validate_signature_from_qs=True,
            )
            reply_url: str = auth.process_slo(keep_local_session=True)
            if auth.get_errors():
                raise ValueError(auth.get_last_error_reason())

            name_id = LogoutRequest.get_nameid(xml, load_key_pair(self._node).private_key)
            session_indexes = LogoutRequest.get_session_indexes(xml)
            self._end_sessions(provider, name_id, session_indexes, LogoutRequest.get_id(xml))
            return reply_url

    def _end_sessions(
        self, provider: Provider, name_id: str, session_indexes: list[str], request_id: str
    ) -> None:
        """End a person's sessions that have these indexes or, if none is given, all of them."""
        with self._node.store.local() as connection:
            request_key = f"{provider.id} {request_id}"
            tickets.issue(connection, "saml-logout", _REPLAY_WINDOW, secret=request_key)

            accounts = {
                account.id: account for account in find_accounts(connection, provider=provider.id)
            }
            for session in tickets.list_tickets(connection, sessions.SESSION, None):
                if session.holder not in accounts or session.data.get("name_id") != name_id:
                    continue
                if not session_indexes or session.data["session_index"] in session_indexes:
                    tickets.revoke(connection, sessions.SESSION, session.holder, session.hash)
                    log_event(connection, "signed-out", accounts[session.holder].name, provider.id)

    @contextmanager
    def _forbid_on_error(self) -> Iterator[None]:
        """Turn any error into Forbidden, and log its cause.

        python3-saml raises errors of many kinds for bad messages.
        """
        try:
            yield
        except Exception as error:
            if "Integrity" in repr(error.__cause__):  # its id is already stored as a ticket
                cause = "the message was replayed"
            else:
                cause = str(error) or repr(error)
            with self._node.store.local() as connection:
                log_event(connection, "sign-in-refused", "", f"SAML: {cause}")

            text = error.message.text if isinstance(error, Refused) else _REFUSED
            raise Forbidden(text) from error

    def _auth(self, provider: Provider, service: str, **request_fields: object) -> Any:
        request = self._http_request(service) | request_fields
        return OneLogin_Saml2_Auth(request, self._settings(provider))

    def _http_request(self, service: str) -> dict[str, object]:
        """Describe a request to /saml/<service> as python3-saml wants it."""
        url = urlsplit(self._url)
        return {
            "https": "on" if url.scheme == "https" else "off",
            "http_host": url.netloc,
            "script_name": f"{url.path}/saml/{service}",
        }

    def _settings(self, provider: Provider | None) -> dict[str, Any]:
        """Return python3-saml's settings for a provider or, with None, for our own metadata."""
        key_pair = load_key_pair(self._node)
        service_provider = {
            "entityId": f"{self._url}/saml/metadata",
            "assertionConsumerService": {"url": f"{self._url}/saml/acs"},
            "singleLogoutService": {"url": f"{self._url}/saml/sls"},
            "x509cert": key_pair.certificate,
            "privateKey": key_pair.private_key,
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
        settings = {"strict": True, "sp": service_provider, "security": security}
        if provider:
            settings["idp"] = copy.deepcopy(provider.endpoints)
        return settings


def _check_in_response_to(response: Any, request_id: str) -> None:
    """Check that the assertion itself answers our request. The response may be unsigned."""
    path = "saml:Assertion/saml:Subject/*/saml:SubjectConfirmationData/@InResponseTo"
    if request_id not in response.get_xml_document().xpath(path, namespaces=Saml.NSMAP):
        raise ValueError("the assertion does not answer our request")
