"""Secrets that the node must recognise again, kept only as hashes, and counted for throttling."""

import secrets
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, delete, func, insert, select

from portal.model import dates
from portal.model.versions import sha256
from portal.store.local_tables import tickets

FOR_GOOD = timedelta(days=365 * 500)


def _hash(kind: str, secret: str) -> str:
    return sha256(f"{kind} {secret}".encode(errors="replace"))


def _valid(kind: str) -> ColumnElement[bool]:
    return and_(tickets.c.kind == kind, tickets.c.expires > dates.now())


def issue(
    connection: Connection,
    kind: str,
    lifetime: timedelta,
    holder: str = "",
    data: Any = None,
    secret: str = "",
) -> str:
    """Keep a secret, a new one by default. IntegrityError if this one is kept already."""
    secret = secret or secrets.token_urlsafe(32)
    times = {"issued": dates.now(), "expires": dates.after(lifetime)}
    row = {"hash": _hash(kind, secret), "kind": kind, "holder": holder, "data": data or {}}
    connection.execute(insert(tickets), row | times)
    return secret


def look_up(connection: Connection, kind: str, secret: str) -> Any:
    found = select(tickets).where(_valid(kind), tickets.c.hash == _hash(kind, secret))
    return connection.execute(found).first()


def redeem(connection: Connection, kind: str, secret: str) -> Any:
    """As `look_up`, but it works once."""
    spent = delete(tickets).where(_valid(kind), tickets.c.hash == _hash(kind, secret))
    return connection.execute(spent.returning(tickets)).first()


def held_by(connection: Connection, kind: str, holder: str | None) -> list[Any]:
    found = select(tickets).where(_valid(kind)).order_by(tickets.c.issued)
    return list(
        connection.execute(found if holder is None else found.where(tickets.c.holder == holder))
    )


def count(connection: Connection, kind: str, holder: str) -> int:
    found = select(func.count()).where(_valid(kind), tickets.c.holder == holder)
    return connection.scalar(found) or 0


def revoke(connection: Connection, kind: str, holder: str | None, hash_start: str = "") -> int:
    """Revoke the tickets of a holder, or of anyone, whose hashes start so; say how many."""
    chosen = delete(tickets).where(
        tickets.c.kind == kind, tickets.c.hash.startswith(hash_start, autoescape=True)
    )
    return connection.execute(
        chosen if holder is None else chosen.where(tickets.c.holder == holder)
    ).rowcount


def forget_expired(connection: Connection) -> None:
    connection.execute(delete(tickets).where(tickets.c.expires <= dates.now()))
