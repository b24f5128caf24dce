"""Sessions and API tokens: secrets that stand for an account until they end or are revoked."""

import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection

from portal.auth.accounts import Account, find_accounts
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store import tickets

SESSION = "session"
TOKEN = "token"
TOKEN_START = "gdfr_"
LIFETIME = timedelta(hours=12)
_TOKEN_ID_LENGTH = 12


class Token(NamedTuple):
    id: str
    account: str
    name: str
    issued: str


def account_of(connection: Connection, kind: str, secret: str) -> Account | None:
    """Read afresh for each request, so that a change of roles holds at once."""
    ticket = tickets.look_up(connection, kind, secret)
    found = find_accounts(connection, id=ticket.holder) if ticket else []
    return next((account for account in found if not account.is_disabled), None)


def begin_session(
    node: Node,
    account: Account,
    address: str,
    saml: Mapping[str, Any] | None = None,
    lifetime: timedelta = LIFETIME,
) -> str:
    """`saml` is what single logout needs to name this session to the identity provider."""
    with node.store.local() as connection:
        log_event(
            connection, "signed-in", account.name, f"{account.provider or 'password'} {address}"
        )
        return tickets.issue(connection, SESSION, lifetime, account.id, saml)


def end_session(node: Node, actor: Actor, secret: str) -> Mapping[str, Any]:
    with node.store.local() as connection:
        ticket = tickets.redeem(connection, SESSION, secret)
        log_event(connection, "signed-out", actor.name)
    return ticket.data if ticket else {}


def create_token(node: Node, by: Actor, account: Account, name: str) -> str:
    """The token itself, which is never shown again."""
    if not (0 < len(name := name.strip()) <= 100 and name.isprintable()):
        raise Refused(N_("Use from %(least)s to %(most)s characters."), "name", least=1, most=100)
    secret = TOKEN_START + secrets.token_urlsafe(32)
    with node.store.local() as connection:
        log_event(connection, "token", by.name, f"{account.subject}: made “{name}”")
        return tickets.issue(
            connection, TOKEN, tickets.FOR_GOOD, account.id, {"name": name}, secret
        )


def list_tokens(node: Node, account_id: str | None) -> list[Token]:
    with node.store.local() as connection:
        held = tickets.held_by(connection, TOKEN, account_id)
    return [Token(t.hash[:_TOKEN_ID_LENGTH], t.holder, t.data["name"], t.issued) for t in held]


def revoke_token(node: Node, by: Actor, account_id: str | None, token_id: str) -> None:
    with node.store.local() as connection:
        is_id = len(token_id) == _TOKEN_ID_LENGTH and token_id.isalnum()
        if not (is_id and tickets.revoke(connection, TOKEN, account_id, token_id)):
            raise Refused(N_("There is no such token."))
        log_event(connection, "token", by.name, f"revoked {token_id}")
