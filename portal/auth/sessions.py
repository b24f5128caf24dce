"""Sessions and API tokens: secrets that stand for an account until they end or are revoked."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from pydantic_core import from_json
from sqlalchemy import Connection, Text, bindparam, cast, select

from portal.auth.accounts import Account, find_accounts, lock_account, store_account
from portal.auth.token_use import note_use
from portal.model import dates
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store import local_tables, tickets
from portal.store.reading.prepared import Prepared
from portal.store.snapshot import Snapshot

SESSION = "session"
TOKEN = "token"
TOKEN_START = "gdfr_"
LIFETIME = timedelta(hours=12)
TOKEN_SESSION_LIFETIME = timedelta(hours=1)
TOKEN_SESSION_NAME = "authenticate"
MAX_TOKEN_DAYS = 3650
_TOKEN_ID_LENGTH = 12
_MAX_TOKEN_NAME = 100
_ROLE_COLUMNS = ("roles", "mapped_roles")
_ACCOUNT_COLUMNS = {
    column.key: cast(column, Text) if column.key in _ROLE_COLUMNS else column
    for column in local_tables.accounts.c
}
_SESSION_ACCOUNT = Prepared(
    select(*_ACCOUNT_COLUMNS.values())
    .join(local_tables.tickets, local_tables.tickets.c.holder == local_tables.accounts.c.id)
    .where(local_tables.tickets.c.hash == bindparam("hash"))
    .where(local_tables.tickets.c.expires > bindparam("now"), ~local_tables.accounts.c.is_disabled)
)


class Token(NamedTuple):
    """An API token as it is listed. `id` is the start of its hash.

    `expires` is empty if it never does, and `used_at` if no use of it is known.
    """

    id: str
    account: str
    name: str
    issued: str
    expires: str
    used_at: str


def account_of_session(snapshot: Snapshot, secret: str) -> Account | None:
    """The enabled account that a session ticket stands for.

    It is read afresh for each request, so that a change of roles holds at once.
    """
    ticket_hash = tickets.hash_of(SESSION, secret)
    for row in _SESSION_ACCOUNT.rows(snapshot.connection, hash=ticket_hash, now=dates.now()):
        values = dict(zip(_ACCOUNT_COLUMNS, row, strict=True))
        values |= {name: from_json(values[name]) for name in _ROLE_COLUMNS}
        values["is_disabled"] = False  # SQLite gives 0
        return Account(**values)
    return None


def account_of_token(node: Node, snapshot: Snapshot, secret: str) -> Account | None:
    """The enabled account that an API token stands for. This counts as a use of the token."""
    ticket = tickets.look_up(snapshot.connection, TOKEN, secret)
    account = _holder_of(snapshot, ticket)
    if account is None or _has_lapsed(node, account):
        return None
    note_use(node, ticket.hash, ticket.used_at)
    return account


def _holder_of(snapshot: Snapshot, ticket: Any) -> Account | None:
    accounts = find_accounts(snapshot.connection, id=ticket.holder) if ticket else []
    return next((account for account in accounts if not account.is_disabled), None)


def begin_session(
    node: Node,
    account: Account,
    address: str,
    saml: Mapping[str, Any] | None = None,
    lifetime: timedelta = LIFETIME,
    *,
    by_password: bool = False,
) -> str:
    """Log a sign-in, and return the new session's ticket.

    `saml` is what single logout needs to name this session to the identity provider.
    `by_password` says that the password in `account` is what was checked.
    """
    with node.store.local() as connection:
        _sign_in(node, connection, account, address, by_password=by_password)
        return tickets.issue(connection, SESSION, lifetime, account.id, saml)


def begin_token_session(node: Node, account: Account, address: str) -> tuple[str, str]:
    """Log a program's sign-in by password, and return a short-lived API token and its expiry."""
    secret = _new_token()
    name = TOKEN_SESSION_NAME
    with node.store.local() as connection:
        _sign_in(node, connection, account, address, by_password=True)
        log_event(connection, "token", account.name, f"{account.subject}: made “{name}”")
        tickets.issue(connection, TOKEN, TOKEN_SESSION_LIFETIME, account.id, {"name": name}, secret)
        return secret, tickets.look_up(connection, TOKEN, secret).expires


def _sign_in(
    node: Node, connection: Connection, account: Account, address: str, *, by_password: bool
) -> None:
    log_event(connection, "signed-in", account.name, f"{account.provider or 'password'} {address}")
    current = _lock_enabled(connection, account, same_password=by_password)
    _revoke_if_lapsed(node, connection, current)
    store_account(connection, replace(current, signed_in_at=dates.now()))


def _new_token() -> str:
    return TOKEN_START + secrets.token_urlsafe(32)


def _lock_enabled(connection: Connection, account: Account, *, same_password: bool) -> Account:
    """Read an account again, and refuse if a reset or a disabling has overtaken this request."""
    current = lock_account(connection, account.id)
    if current.is_disabled:
        raise Refused(N_("This account has been disabled."))
    if same_password and current.password_hash != account.password_hash:
        raise Refused(N_("The password has just been changed. Sign in again."))
    return current


def end_session(node: Node, actor: Actor, secret: str) -> Mapping[str, Any]:
    """End a session, and return the `saml` with which it began, if any."""
    with node.store.local() as connection:
        ticket = tickets.redeem(connection, SESSION, secret)
        log_event(connection, "signed-out", actor.name)
    return ticket.data if ticket else {}


def tokens_lapse_at(node: Node, account: Account) -> str:
    """When a SAML account's tokens end unless it signs in again. Empty for a local account.

    A provider never tells us that someone has left. They only stop signing in.
    """
    if not account.provider:
        return ""
    period = timedelta(days=node.settings.saml_token_days)
    return dates.parse_moment((datetime.fromisoformat(account.signed_in_at) + period).isoformat())


def _has_lapsed(node: Node, account: Account) -> bool:
    return bool(account.provider) and tokens_lapse_at(node, account) <= dates.now()


def _revoke_if_lapsed(node: Node, connection: Connection, account: Account) -> None:
    if _has_lapsed(node, account) and tickets.count(connection, TOKEN, account.id):
        tickets.revoke(connection, TOKEN, account.id)
        log_event(connection, "token", "", f"{account.subject}: lapsed")


def revoke_lapsed_tokens(node: Node) -> None:
    """Delete the tokens that have lapsed, so that no change of settings brings them back."""
    with node.store.local() as connection:
        for account in find_accounts(connection):
            _revoke_if_lapsed(node, connection, account)


def check_token_name(name: str) -> None:
    if not (0 < len(name) <= _MAX_TOKEN_NAME and name.isprintable()):
        text = N_("Use from %(least)s to %(most)s characters.")
        raise Refused(text, "name", least=1, most=_MAX_TOKEN_NAME)


def create_token(
    node: Node, actor: Actor, account: Account, name: str, days: int | None = None
) -> str:
    """Make an API token that expires in `days`, or never, and return it.

    Only its hash is kept, so it cannot be shown again.
    """
    name = name.strip()
    check_token_name(name)
    secret = _new_token()
    lifetime = tickets.NEVER_EXPIRES if days is None else timedelta(days=days)
    with node.store.local() as connection:
        log_event(connection, "token", actor.name, f"{account.subject}: made “{name}”")
        current = _lock_enabled(connection, account, same_password=actor.id == account.id)
        if _has_lapsed(node, current):
            raise Refused(N_("This account must sign in again before it can have a token."))
        return tickets.issue(connection, TOKEN, lifetime, account.id, {"name": name}, secret)


def list_tokens(node: Node, account_id: str | None) -> list[Token]:
    """List the tokens that work: one account's or, with None, everyone's."""
    with node.store.local() as connection:
        rows = tickets.list_tickets(connection, TOKEN, account_id)
        filters = {} if account_id is None else {"id": account_id}
        accounts = find_accounts(connection, **filters)
    holders = {account.id for account in accounts if not _has_lapsed(node, account)}
    return [_as_token(row) for row in rows if row.holder in holders]


def _as_token(row: Any) -> Token:
    is_endless = row.expires > dates.after(timedelta(days=MAX_TOKEN_DAYS + 1))
    expires = "" if is_endless else row.expires
    token_id = row.hash[:_TOKEN_ID_LENGTH]
    return Token(token_id, row.holder, row.data["name"], row.issued, expires, row.used_at)


def revoke_token(node: Node, actor: Actor, account_id: str | None, token_id: str) -> None:
    with node.store.local() as connection:
        is_id = len(token_id) == _TOKEN_ID_LENGTH and token_id.isalnum()
        if not (is_id and tickets.revoke(connection, TOKEN, account_id, token_id)):
            raise Refused(N_("There is no such token."))
        log_event(connection, "token", actor.name, f"revoked {token_id}")
