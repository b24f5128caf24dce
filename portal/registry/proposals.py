"""Changes that wait outside the log: drafts, suggestions, and those held for a second editor."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from portal.model import dates, facts
from portal.model.fields import Content
from portal.model.vetting import TRANSCRIPT
from portal.model.wording import N_
from portal.registry.changes import Change, require_reason, writes_for
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.policy import local_policy
from portal.registry.throttle import Limit
from portal.store.local_tables import proposals

DRAFT = "draft"
SUGGESTION = "suggestion"
HELD = "held"
OPEN = "open"
STATUSES = {
    OPEN: N_("Waiting for an editor"),
    "accepted": N_("Accepted"),
    "declined": N_("Declined"),
}

_FROM_ONE_ADDRESS = Limit("suggestions", 10, 60)
_FROM_EVERYONE = Limit("all-suggestions", 300, 60)
_DECIDED = N_("This has already been decided.")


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

    @property
    def change(self) -> Change:
        return Change(**self.data)

    @property
    def actor(self) -> Actor:
        return Actor.from_data(self.author)

    def may_be_decided_by(self, actor: Actor) -> bool:
        is_open = self.status == OPEN and self.kind != DRAFT
        return is_open and actor.may_edit(self.collection) and actor.id != self.account


def propose(node: Node, kind: str, actor: Actor, change: Change) -> str:
    with node.store.reading() as snapshot:
        head = snapshot.record(change.record_id)
    title = facts.title(change.content or {}) or (head.title if head else change.record_id)
    return _add(node, kind, actor, change.record_id, change.collection, title, vars(change))


def suggest(node: Node, actor: Actor, change: Change, address: str) -> str:
    node.check_writable()
    require_reason(change.reason)
    _FROM_ONE_ADDRESS.spend(node, actor.id or address)
    _FROM_EVERYONE.spend(node, "")
    return propose(node, SUGGESTION, actor, change)


def save_draft(
    node: Node, actor: Actor, record_id: str, collection: str, title: str, form: Mapping[str, Any]
) -> str:
    """Keep a form as it was typed, however unfinished. An editor has one draft of a record."""
    actor.require_editing(collection)
    discard_draft(node, actor, record_id)
    return _add(node, DRAFT, actor, record_id, collection, title, form)


def discard_draft(node: Node, actor: Actor, record_id: str) -> None:
    with node.store.local() as connection:
        connection.execute(
            delete(proposals).filter_by(kind=DRAFT, account=actor.id, record_id=record_id)
        )


def _add(
    node: Node,
    kind: str,
    actor: Actor,
    record_id: str,
    collection: str,
    title: str,
    data: Mapping[str, Any],
) -> str:
    author = actor.as_data()
    proposal = Proposal(
        secrets.token_hex(16), kind, OPEN, actor.id, author, record_id, collection, title[:300],
        data, dates.now(), "",
    )  # fmt: skip
    with node.store.local() as connection:
        connection.execute(insert(proposals), vars(proposal))
    return proposal.id


def find(node: Node, **wanted: str) -> list[Proposal]:
    with node.store.local() as connection:
        rows = connection.execute(select(proposals).filter_by(**wanted).order_by(proposals.c.time))
        return [Proposal(**row._mapping) for row in rows]


def accept(
    node: Node, actor: Actor, proposal: Proposal, answer: str, choices: Mapping[str, str]
) -> None:
    """A held change is published as its author's, vetted. A suggestion becomes the editor's."""
    node.check_writable()
    _require_decider(actor, proposal)
    change, author = replace(proposal.change, choices={**proposal.change.choices, **choices}), actor
    with node.store.reading() as snapshot:
        is_vetting = proposal.kind == HELD or local_policy(snapshot.connection).holds_changes
    if proposal.kind == HELD:
        author = proposal.actor
    elif proposal.actor.name:
        change = replace(change, reason=f"{change.reason} (suggested by {proposal.actor.name})")
    if is_vetting and not change.vetting:
        change = replace(change, vetting=local_transcript(node, actor, answer))
    with node.store.writing(author.as_submitter(node.title)) as transaction:
        _close(transaction.connection, proposal, "accepted", answer)
        transaction.append(writes_for(transaction.snapshot, author, change), change.reason)
    node.update_followers()


def decline(node: Node, actor: Actor, proposal: Proposal, answer: str) -> None:
    _require_decider(actor, proposal)
    if not answer.strip():
        raise Refused(N_("Tell the author why."), "answer")
    with node.store.local() as connection:
        _close(connection, proposal, "declined", answer)


def local_transcript(node: Node, reviewer: Actor, remark: str) -> Content:
    said = {"by": reviewer.name, "date": dates.today()}
    return TRANSCRIPT.check(
        {
            "forum": node.title,
            "reviewers": [reviewer.name],
            "decisions": [{"decision": "Accepted", **said}],
            "discussion": [{"text": remark, **said}] if remark.strip() else [],
        }
    )


def _require_decider(actor: Actor, proposal: Proposal) -> None:
    if proposal.status != OPEN:
        raise Refused(_DECIDED)
    if not proposal.may_be_decided_by(actor):
        raise Forbidden


def _close(connection: Connection, proposal: Proposal, status: str, answer: str) -> None:
    """An accepted change lives on in the log alone, where a redaction can reach it."""
    closing = update(proposals).filter_by(id=proposal.id, status=OPEN)
    dropped = {"data": {}, "title": ""} if status == "accepted" else {}
    if not connection.execute(closing.values(status=status, answer=answer, **dropped)).rowcount:
        raise Refused(_DECIDED)
