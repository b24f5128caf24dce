"""Secrets that the node must recognise again, kept only as hashes, and counted for throttling."""

import secrets
from collections.abc import Collection
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, delete, func, insert, select, update

from portal.model import dates
from portal.model.versions import sha256
from portal.store.local_tables import tickets

NEVER_EXPIRES = timedelta(days=365 * 500)


def hash_of(kind: str, secret: str) -> str:
    return sha256(f"{kind} {secret}".encode(errors="replace"))


def _is_valid(kind: str) -> ColumnElement[bool]:
    return and_(tickets.c.kind == kind, tickets.c.expires > dates.now())


def issue(
    connection: Connection,
    kind: str,
    lifetime: timedelta,
    holder: str = "",
    data: Any = None,
    secret: str = "",
) -> str:
    """Store the hash of a secret, by default a new one, and return the secret.

    Raise IntegrityError if the same secret is stored already.
    """
    secret = secret or secrets.token_urlsafe(32)
    row = {
        "hash": hash_of(kind, secret),
        "kind": kind,
        "holder": holder,
        "data": data or {},
        "issued": dates.now(),
        "expires": dates.after(lifetime),
    }
    connection.execute(insert(tickets), row)
    return secret


def look_up(connection: Connection, kind: str, secret: str) -> Any:
    """Return the ticket's row for a secret, or None if it is unknown or has expired."""
    query = select(tickets).where(_is_valid(kind), tickets.c.hash == hash_of(kind, secret))
    return connection.execute(query).first()


def redeem(connection: Connection, kind: str, secret: str) -> Any:
    """Look up a ticket and delete it in the same step, so that it works only once."""
    statement = delete(tickets).where(_is_valid(kind), tickets.c.hash == hash_of(kind, secret))
    return connection.execute(statement.returning(tickets)).first()


def list_tickets(connection: Connection, kind: str, holder: str | None) -> list[Any]:
    """List a holder's valid tickets, oldest first. With no holder, list everyone's."""
    query = select(tickets).where(_is_valid(kind)).order_by(tickets.c.issued)
    if holder is not None:
        query = query.where(tickets.c.holder == holder)
    return list(connection.execute(query))


def count(connection: Connection, kind: str, holder: str) -> int:
    """Count a holder's valid tickets."""
    query = select(func.count()).where(_is_valid(kind), tickets.c.holder == holder)
    return connection.scalar(query) or 0


def revoke(connection: Connection, kind: str, holder: str | None, hash_prefix: str = "") -> int:
    """Delete a holder's tickets whose hashes have this prefix, and return how many there were.

    With no holder, anyone's tickets are deleted.
    """
    statement = delete(tickets).where(
        tickets.c.kind == kind, tickets.c.hash.startswith(hash_prefix, autoescape=True)
    )
    if holder is not None:
        statement = statement.where(tickets.c.holder == holder)
    return connection.execute(statement).rowcount


def revoke_all(connection: Connection, holder: str, keeping: Collection[str] = ()) -> None:
    """Delete a holder's tickets of every kind, but for the kinds in `keeping`."""
    statement = delete(tickets).where(tickets.c.holder == holder, tickets.c.kind.not_in(keeping))
    connection.execute(statement)


def mark_used(connection: Connection, ticket_hash: str, moment: str) -> None:
    """Note a use of a ticket, unless a later one is noted already."""
    statement = update(tickets).where(tickets.c.hash == ticket_hash, tickets.c.used_at < moment)
    connection.execute(statement.values(used_at=moment))


def forget_expired(connection: Connection) -> None:
    connection.execute(delete(tickets).where(tickets.c.expires <= dates.now()))
