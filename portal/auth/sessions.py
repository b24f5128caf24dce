"""Sessions and API tokens: secrets that stand for an account until they end or are revoked."""

import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from portal.auth.accounts import Account, find_accounts
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store import tickets
from portal.store.snapshot import Snapshot

SESSION = "session"
TOKEN = "token"
TOKEN_START = "gdfr_"
LIFETIME = timedelta(hours=12)
_TOKEN_ID_LENGTH = 12
_MAX_TOKEN_NAME = 100


class Token(NamedTuple):
    """An API token as it is listed. `id` is the start of its hash."""

    id: str
    account: str
    name: str
    issued: str


def account_of(snapshot: Snapshot, kind: str, secret: str) -> Account | None:
    """The enabled account that a session ticket or an API token stands for.

    It is read afresh for each request, so that a change of roles holds at once.
    """
    ticket = tickets.look_up(snapshot.connection, kind, secret)
    accounts = find_accounts(snapshot.connection, id=ticket.holder) if ticket else []
    return next((account for account in accounts if not account.is_disabled), None)


def begin_session(
    node: Node,
    account: Account,
    address: str,
    saml: Mapping[str, Any] | None = None,
    lifetime: timedelta = LIFETIME,
) -> str:
    """Log a sign-in, and return the new session's ticket.

    `saml` is what single logout needs to name this session to the identity provider.
    """
    with node.store.local() as connection:
        log_event(
            connection, "signed-in", account.name, f"{account.provider or 'password'} {address}"
        )
        return tickets.issue(connection, SESSION, lifetime, account.id, saml)


def end_session(node: Node, actor: Actor, secret: str) -> Mapping[str, Any]:
    """End a session, and return the `saml` with which it began, if any."""
    with node.store.local() as connection:
        ticket = tickets.redeem(connection, SESSION, secret)
        log_event(connection, "signed-out", actor.name)
    return ticket.data if ticket else {}


def check_token_name(name: str) -> None:
    if not (0 < len(name) <= _MAX_TOKEN_NAME and name.isprintable()):
        text = N_("Use from %(least)s to %(most)s characters.")
        raise Refused(text, "name", least=1, most=_MAX_TOKEN_NAME)


def create_token(node: Node, actor: Actor, account: Account, name: str) -> str:
    """Make an API token and return it. Only its hash is kept, so it cannot be shown again."""
    name = name.strip()
    check_token_name(name)
    secret = TOKEN_START + secrets.token_urlsafe(32)
    with node.store.local() as connection:
        log_event(connection, "token", actor.name, f"{account.subject}: made “{name}”")
        return tickets.issue(
            connection, TOKEN, tickets.NEVER_EXPIRES, account.id, {"name": name}, secret
        )


def list_tokens(node: Node, account_id: str | None) -> list[Token]:
    with node.store.local() as connection:
        rows = tickets.list_tickets(connection, TOKEN, account_id)
    return [
        Token(row.hash[:_TOKEN_ID_LENGTH], row.holder, row.data["name"], row.issued) for row in rows
    ]


def revoke_token(node: Node, actor: Actor, account_id: str | None, token_id: str) -> None:
    with node.store.local() as connection:
        is_id = len(token_id) == _TOKEN_ID_LENGTH and token_id.isalnum()
        if not (is_id and tickets.revoke(connection, TOKEN, account_id, token_id)):
            raise Refused(N_("There is no such token."))
        log_event(connection, "token", actor.name, f"revoked {token_id}")
