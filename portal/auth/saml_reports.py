"""The report of a test sign-in: what a provider sent, and what the node would make of it."""

import base64
from dataclasses import asdict, dataclass, replace
from datetime import timedelta

from portal.auth.accounts import Account, find_accounts, normalise_account
from portal.auth.claims import Claims
from portal.auth.providers import Provider, list_providers
from portal.model.fields import NOT_XML
from portal.model.versions import sha256
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import tickets

_REPORT = "saml-report"
_LIFETIME = timedelta(minutes=30)
_MAX_XML = 100_000


@dataclass(frozen=True)
class Report:
    """`cause` says why the response was refused. Otherwise there are `claims`.

    `account` is what a sign-in would leave, and is None if nothing identifies the person.
    """

    provider_id: str
    xml: str
    cause: str
    claims: Claims | None = None
    account: Account | None = None
    is_new_account: bool = False


def store_report(
    node: Node, provider: Provider, browser: str, encoded: str, claims: Claims | None, cause: str
) -> str:
    """Keep what a test brought for a short while, and return the ticket that reads it."""
    try:
        xml = base64.b64decode(encoded).decode(errors="replace")
    except ValueError:
        xml = encoded
    data = {
        "browser": browser,
        "xml": NOT_XML.sub("?", xml[:_MAX_XML]),
        "cause": NOT_XML.sub("?", cause[:_MAX_XML]),
        "claims": asdict(claims) if claims else None,
    }
    with node.store.local() as connection:
        return tickets.issue(connection, _REPORT, _LIFETIME, provider.id, data)


def find_report(node: Node, ticket: str, browser_secret: str) -> Report | None:
    """Return a report for the browser that ran the test, under the provider's present settings."""
    with node.store.local() as connection:
        row = tickets.look_up(connection, _REPORT, ticket)
    if row is None or row.data["browser"] != sha256(browser_secret.encode()):
        return None

    report = Report(row.holder, row.data["xml"], row.data["cause"])
    providers = list_providers(node, row.holder)
    if not (providers and row.data["claims"]):
        return report

    claims = Claims(**row.data["claims"])
    with node.store.local() as connection:
        try:
            account = normalise_account(providers[0].account_for(connection, claims))
        except Refused:
            return replace(report, claims=claims)
        is_new = not find_accounts(connection, id=account.id)
    return replace(report, claims=claims, account=account, is_new_account=is_new)
