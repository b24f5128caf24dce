"""Single sign-on in three steps, with the checks that python3-saml leaves to the application.

A browser's cookies do not come with the provider's POST. So the response is checked first, and a
one-time ticket then carries the result to a GET, where the browser proves that it asked.
"""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.response import OneLogin_Saml2_Response
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from onelogin.saml2.utils import OneLogin_Saml2_Utils

from portal.auth import saml_reports, sessions
from portal.auth.accounts import list_accounts, store_account
from portal.auth.claims import Claims
from portal.auth.providers import Provider, list_providers
from portal.auth.service_provider import REPLAY_WINDOW, ServiceProvider, cause_of
from portal.model.messages import N_
from portal.model.versions import sha256
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import tickets

_REQUEST_LIFETIME = timedelta(minutes=30)
_RESULT_LIFETIME = timedelta(minutes=2)


class Answer(NamedTuple):
    """The ticket for the last step of a sign-in or, after a test, for its report."""

    ticket: str
    is_test: bool


def begin(
    service: ServiceProvider,
    provider: Provider,
    browser_secret: str,
    next_url: str = "/",
    *,
    is_test: bool = False,
) -> str:
    """Start a sign-in, and return the provider's URL to which the browser must go.

    The RelayState is only a ticket, never a URL. A test ends in a report, and signs no one in.
    """
    if provider.has_expired:
        raise Refused(N_("The metadata has expired."))

    relay_state = OneLogin_Saml2_Utils.generate_unique_id()[-40:]
    auth = service.auth(provider, "login")
    # Some providers obey the format that is asked for, and others fail if they lack it.
    login_url: str = auth.login(relay_state, set_nameid_policy=bool(provider.requested_format))

    request_data = {
        "id": auth.get_last_request_id(),
        "browser": sha256(browser_secret.encode()),
        "next": next_url,
        "is_test": is_test,
    }
    with service.node.store.local() as connection:
        tickets.issue(
            connection, "saml-request", _REQUEST_LIFETIME, provider.id, request_data, relay_state
        )
    return login_url


def accept(service: ServiceProvider, form_data: Mapping[str, str]) -> Answer:
    """Check the response that a provider has posted."""
    with service.forbid_on_error():
        with service.node.store.local() as connection:
            request = tickets.redeem(connection, "saml-request", form_data.get("RelayState", ""))
        if request is None:
            raise ValueError("the response is unsolicited, late or replayed")

        (provider,) = list_providers(service.node, request.holder)
        encoded = form_data.get("SAMLResponse", "")
        if request.data.get("is_test"):
            return Answer(_report(service, provider, encoded, request.data), is_test=True)
        response = _checked_response(service, provider, encoded, request.data["id"])
        return Answer(_store_result(service.node, provider, response, request.data), is_test=False)


def _checked_response(
    service: ServiceProvider, provider: Provider, encoded: str, request_id: str
) -> Any:
    settings = OneLogin_Saml2_Settings(service.settings(provider))
    response = OneLogin_Saml2_Response(settings, encoded)
    response.is_valid(service.http_request("acs"), request_id, raise_exceptions=True)

    # The assertion itself must answer our request, since the response around it may be unsigned.
    path = "saml:Assertion/saml:Subject/*/saml:SubjectConfirmationData/@InResponseTo"
    if request_id not in response.get_xml_document().xpath(path, namespaces=Saml.NSMAP):
        raise ValueError("the assertion does not answer our request")
    return response


def _claims_in(response: Any) -> Claims:
    name_id = response.get_nameid() or ""
    return Claims(
        name_id,
        response.get_nameid_format() or (Saml.NAMEID_UNSPECIFIED if name_id else ""),
        _as_texts(response.get_attributes()),
        _as_texts(response.get_friendlyname_attributes()),
    )


def _as_texts(attributes: Mapping[str, list[Any]]) -> dict[str, list[str]]:
    """Drop empty values, and unwrap those that are NameIDs, as eduPersonTargetedID is."""
    texts = {}
    for name, values in attributes.items():
        plain = (value["NameID"]["value"] if isinstance(value, dict) else value for value in values)
        texts[name] = [text for text in plain if text]
    return texts


def _report(
    service: ServiceProvider, provider: Provider, encoded: str, request_data: Mapping[str, str]
) -> str:
    """Check a response as a sign-in would, and return the ticket of a report on it."""
    claims = None
    cause = ""
    try:
        claims = _claims_in(_checked_response(service, provider, encoded, request_data["id"]))
    except Exception as error:  # python3-saml raises errors of many kinds for bad messages
        cause = cause_of(error)
    browser = request_data["browser"]
    return saml_reports.store_report(service.node, provider, browser, encoded, claims, cause)


def _store_result(
    node: Node, provider: Provider, response: Any, request_data: Mapping[str, str]
) -> str:
    """Create or update the account that a valid response names, and issue its ticket."""
    saml_session = {
        "name_id": response.get_nameid(),
        "name_id_format": response.get_nameid_format(),
        "nq": response.get_nameid_nq(),
        "spnq": response.get_nameid_spnq(),
        "session_index": response.get_session_index(),
    }
    with node.store.local() as connection:
        assertion_key = f"{provider.id} {response.get_assertion_id()}"
        tickets.issue(connection, "saml-assertion", REPLAY_WINDOW, secret=assertion_key)
        account = store_account(connection, provider.account_for(connection, _claims_in(response)))

        session_end = response.get_session_not_on_or_after()
        result = {**request_data, "saml": saml_session, "ends": session_end}
        return tickets.issue(connection, "saml-result", _RESULT_LIFETIME, account.id, result)


def finish(
    service: ServiceProvider, ticket: str, browser_secret: str, remote_address: str
) -> tuple[str, str]:
    """Start a session, if this is the browser that began the sign-in.

    Returns the session's secret, and the URL to which its owner was going.
    """
    node = service.node
    with service.forbid_on_error():
        with node.store.local() as connection:
            result = tickets.redeem(connection, "saml-result", ticket)
        if result is None or result.data["browser"] != sha256(browser_secret.encode()):
            raise ValueError("the response reached a browser that did not ask for it")
        (account,) = list_accounts(node, id=result.holder)
        if account.is_disabled:
            raise Refused(N_("Your account has been disabled."))

    lifetime = sessions.LIFETIME
    if session_end := result.data["ends"]:
        lifetime = min(lifetime, datetime.fromtimestamp(session_end, UTC) - datetime.now(UTC))
    secret = sessions.begin_session(node, account, remote_address, result.data["saml"], lifetime)
    return secret, result.data["next"]
