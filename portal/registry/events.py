"""The log of sign-ins and of changes to settings."""

from typing import Any

from sqlalchemy import Connection, insert, select

from portal.model import dates
from portal.model.fields import NOT_XML
from portal.model.messages import N_
from portal.registry.node import Node
from portal.store.local_tables import events

PAGE_SIZE = 100
EVENTS = {
    "signed-in": N_("Signed in"),
    "sign-in-refused": N_("Sign-in refused"),
    "signed-out": N_("Signed out"),
    "account": N_("Account changed"),
    "token": N_("API token changed"),
    "policy": N_("Policy changed"),
    "provider": N_("Identity provider changed"),
    "peer": N_("Peer changed"),
    "network": N_("Network settings changed"),
    "dispute": N_("Dispute decided"),
    "redaction": N_("Redaction"),
    "takedown": N_("Takedown"),
}


def log_event(connection: Connection, kind: str, actor_name: str, detail: str = "") -> None:
    """Add an event to the log. `kind` is a key of EVENTS."""
    row = {
        "time": dates.now(),
        "kind": kind,
        "who": NOT_XML.sub("?", actor_name[:200]),
        "detail": NOT_XML.sub("?", detail[:1000]),
    }
    connection.execute(insert(events), row)


def recent_events(node: Node, before: int | None = None) -> list[Any]:
    """Return a page of events, newest first. `before` is the last number on the previous page."""
    query = select(events).order_by(events.c.number.desc()).limit(PAGE_SIZE)
    if before:
        query = query.where(events.c.number < before)
    with node.store.local() as connection:
        return list(connection.execute(query))
