"""Changes that wait outside the log: drafts, suggestions, and those that someone must see."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from portal.model import dates, facts
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.editing.changes import Change, require_reason
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.registry.rate_limits import RateLimit
from portal.registry.review.reviewers import FORWARDED, HELD, REFERRED, Reviewer
from portal.store.local_tables import proposals

DRAFT = "draft"
SUGGESTION = "suggestion"
EXTERNAL = "external"
CONSULTED = "consulted"
KINDS = {
    DRAFT: N_("Draft"),
    SUGGESTION: N_("Suggestion"),
    HELD: N_("Change for review"),
    REFERRED: N_("Change referred to an expert"),
    FORWARDED: N_("Change sent to its source"),
    EXTERNAL: N_("Change from another node"),
    CONSULTED: N_("Request for our expert opinion"),
}
OPEN, ACCEPTED, DECLINED, RETURNED = "open", "accepted", "declined", "returned"
STATUSES = {
    OPEN: N_("Waiting for an editor"),
    ACCEPTED: N_("Accepted"),
    DECLINED: N_("Declined"),
    RETURNED: N_("Returned to its author"),
}

_FROM_ONE_ADDRESS = RateLimit("suggestions", 10, 60)
_FROM_EVERYONE = RateLimit("all-suggestions", 300, 60)
DECIDED = N_("This has already been decided.")


@dataclass(frozen=True)
class Proposal:
    """Its id cannot be guessed, so the link to it is all that its author needs."""

    id: str
    kind: str
    status: str
    account: str
    author: Mapping[str, Any]
    record_id: str
    collection: str
    title: str
    data: Mapping[str, Any]
    time: str
    answer: str
    terms: Mapping[str, Any]

    @property
    def change(self) -> Change:
        return Change(**self.data)

    @property
    def actor(self) -> Actor:
        return Actor.from_data(self.author)

    @property
    def trouble(self) -> Message | None:
        return Message.from_data(self.terms["problem"]) if self.terms.get("problem") else None

    def may_be_decided_by(self, actor: Actor, node_name: str) -> bool:
        is_here = self.status == OPEN and self.kind != DRAFT and "peer" not in self.terms
        is_asked = self.terms.get("organisation") in (None, actor.owner_key(node_name))
        return is_here and is_asked and actor.may_edit(self.collection) and actor.id != self.account

    def may_be_taken_back_by(self, actor: Actor) -> bool:
        is_waiting = self.status == RETURNED or (
            self.status == OPEN and self.kind == FORWARDED and self.trouble is not None
        )
        return is_waiting and actor.id == self.account


def propose(node: Node, stop: Reviewer, actor: Actor, change: Change, key: str = "") -> str:
    with node.store.reading() as snapshot:
        head = snapshot.record(change.record_id)
    with node.store.local() as connection:
        return add_change(connection, stop, actor, change, head, key)


def add_change(
    connection: Connection,
    stop: Reviewer,
    actor: Actor,
    change: Change,
    head: Record | None,
    key: str = "",
) -> str:
    """As `propose`, within a transaction that is already open."""
    title = facts.title(change.content or {}) or (head.title if head else change.record_id)
    return _add(
        connection, stop, actor, change.record_id, change.collection, title, vars(change), key
    )


def suggest(node: Node, actor: Actor, change: Change, address: str) -> str:
    node.check_writable()
    require_reason(change.reason)
    _FROM_ONE_ADDRESS.spend(node, actor.id or address)
    _FROM_EVERYONE.spend(node, "")
    return propose(node, Reviewer(SUGGESTION, {}), actor, change)


def save_draft(
    node: Node, actor: Actor, record_id: str, collection: str, title: str, form: Mapping[str, Any]
) -> str:
    """Keep a form as it was typed, however unfinished. An editor has one draft of a record."""
    actor.require_editing(collection)
    discard_draft(node, actor, record_id)
    with node.store.local() as connection:
        return _add(connection, Reviewer(DRAFT, {}), actor, record_id, collection, title, form)


def discard_draft(node: Node, actor: Actor, record_id: str) -> None:
    with node.store.local() as connection:
        connection.execute(
            delete(proposals).filter_by(kind=DRAFT, account=actor.id, record_id=record_id)
        )


def _add(
    connection: Connection,
    stop: Reviewer,
    actor: Actor,
    record_id: str,
    collection: str,
    title: str,
    data: Mapping[str, Any],
    key: str = "",
) -> str:
    author = actor.as_data()
    proposal = Proposal(
        key or secrets.token_hex(16), stop.kind, OPEN, actor.id, author, record_id, collection,
        title[:300], data, dates.now(), "", stop.terms,
    )  # fmt: skip
    connection.execute(insert(proposals), vars(proposal))
    return proposal.id


def find(node: Node, **wanted: str) -> list[Proposal]:
    with node.store.local() as connection:
        rows = connection.execute(select(proposals).filter_by(**wanted).order_by(proposals.c.time))
        return [Proposal(**row._mapping) for row in rows]


def note_terms(node: Node, proposal: Proposal, **terms: object) -> None:
    with node.store.local() as connection:
        _update(connection, proposal, terms={**proposal.terms, **terms})


def reopen(
    connection: Connection, proposal: Proposal, stop: Reviewer, author: Actor, change: Change
) -> None:
    """Move a proposal on to its next stop, under the same address."""
    who = {"account": author.id, "author": author.as_data()}
    _update(connection, proposal, kind=stop.kind, terms=stop.terms, data=vars(change), **who)


def close(
    connection: Connection, proposal: Proposal, status: str, answer: str, why: Message | None = None
) -> None:
    """An accepted change lives on in the log alone, where a redaction can reach it."""
    terms = {name: value for name, value in proposal.terms.items() if name != "before"}
    dropped = {"data": {}, "title": ""} if status == ACCEPTED else {}
    terms["problem"] = why and why.as_data()
    _update(connection, proposal, status=status, answer=answer, terms=terms, **dropped)


def _update(connection: Connection, proposal: Proposal, **values: object) -> None:
    as_it_was = update(proposals).filter_by(
        id=proposal.id, status=proposal.status, kind=proposal.kind
    )
    if not connection.execute(as_it_was.values(values)).rowcount:
        raise Refused(DECIDED)
