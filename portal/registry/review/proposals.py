"""Changes that wait outside the log: drafts, suggestions, and those that a reviewer must see."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from portal.model import dates, facts
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.editing.changes import Change, require_reason
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.registry.rate_limits import RateLimit
from portal.registry.review.reviewers import FORWARDED, HELD, REFERRED, Reviewer
from portal.store.local_tables import proposals
from portal.store.reading.prepared import Prepared
from portal.store.snapshot import Snapshot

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

OPEN = "open"
ACCEPTED = "accepted"
DECLINED = "declined"
RETURNED = "returned"
WITHDRAWN = "withdrawn"
STATUSES = {
    OPEN: N_("Waiting for an editor"),
    ACCEPTED: N_("Accepted"),
    DECLINED: N_("Declined"),
    RETURNED: N_("Returned to its author"),
    WITHDRAWN: N_("Withdrawn by its author"),
}

_FROM_ONE_ADDRESS = RateLimit("suggestions", 10, 60)
_FROM_EVERYONE = RateLimit("all-suggestions", 300, 60)
ALREADY_DECIDED = N_("This has already been decided.")
_OPEN_PROPOSALS = Prepared(
    select(func.aggregate_strings(proposals.c.id + proposals.c.kind + proposals.c.time, " ")).where(
        proposals.c.status == OPEN, proposals.c.kind != DRAFT
    )
)


@dataclass(frozen=True)
class Proposal:
    """A change that waits outside the log.

    Its id cannot be guessed, so the link to it is all that its author needs.
    `data` has the fields of the Change or, for a draft, the form as it was typed.
    `terms` are those of its Reviewer, with any `problem` that it has met.
    """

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
        """The author, as an Actor."""
        return Actor.from_data(self.author)

    @property
    def problem_message(self) -> Message | None:
        """The reason why it was returned or could not be sent, if there is one."""
        problem = self.terms.get("problem")
        return Message.from_data(problem) if problem else None

    @property
    def is_declined_draft(self) -> bool:
        """Whether it was declined, and is back with its author as a draft."""
        return self.status == DECLINED and bool(self.terms.get("is_draft"))

    @property
    def may_be_revised(self) -> bool:
        """Whether its author can still change it or withdraw it. Another node may not have it."""
        if self.kind == DRAFT or self.actor.is_guest or not self.data:
            return False
        if self.status == OPEN:
            return "peer" not in self.terms
        return self.status == RETURNED or self.is_declined_draft

    def is_by(self, actor: Actor, *, is_visitors_own: bool = False) -> bool:
        return actor.id == self.account if self.account else is_visitors_own

    def may_be_decided_by(self, actor: Actor, node_name: str) -> bool:
        """Tell whether the actor may accept or decline it. Its own author never may."""
        waits_here = self.status == OPEN and self.kind != DRAFT and "peer" not in self.terms
        is_for_actor = self.terms.get("organisation") in (None, actor.owner_key(node_name))
        is_author = actor.id == self.account
        return waits_here and is_for_actor and actor.may_edit(self.collection) and not is_author

    def may_be_taken_back_by(self, actor: Actor) -> bool:
        """Tell whether the actor is its author, and it was returned or cannot be forwarded."""
        if actor.id != self.account:
            return False
        if self.status == RETURNED:
            return True
        return self.status == OPEN and self.kind == FORWARDED and self.problem_message is not None


def propose(
    node: Node, reviewer: Reviewer, actor: Actor, change: Change, proposal_id: str = ""
) -> str:
    """Store a change for a reviewer to see, and return the proposal's id, by default a new one."""
    with node.store.reading() as snapshot:
        head = snapshot.record(change.record_id)
    with node.store.local() as connection:
        return add_change(connection, reviewer, actor, change, head, proposal_id)


def add_change(
    connection: Connection,
    reviewer: Reviewer,
    actor: Actor,
    change: Change,
    head: Record | None,
    proposal_id: str = "",
) -> str:
    """Do the same as `propose`, within a transaction that is already open."""
    title = facts.title(change.content or {})
    if not title:
        title = head.title if head else change.record_id
    data = vars(change)
    return _insert(
        connection, reviewer, actor, change.record_id, change.collection, title, data, proposal_id
    )


def suggest(node: Node, actor: Actor, change: Change, client_address: str) -> str:
    """Store a suggestion, which anyone may make within the rate limits, and return its id."""
    node.check_writable()
    require_reason(change.reason)
    _FROM_ONE_ADDRESS.spend(node, actor.id or client_address)
    _FROM_EVERYONE.spend(node, "")
    return propose(node, Reviewer(SUGGESTION, {}), actor, change)


def save_draft(
    node: Node, actor: Actor, record_id: str, collection: str, title: str, form: Mapping[str, Any]
) -> str:
    """Store a form as it was typed, however unfinished. An editor has one draft of a record."""
    actor.require_editing(collection)
    discard_draft(node, actor, record_id)
    with node.store.local() as connection:
        return _insert(connection, Reviewer(DRAFT, {}), actor, record_id, collection, title, form)


def discard_draft(node: Node, actor: Actor, record_id: str) -> None:
    with node.store.local() as connection:
        connection.execute(
            delete(proposals).filter_by(kind=DRAFT, account=actor.id, record_id=record_id)
        )


def _insert(
    connection: Connection,
    reviewer: Reviewer,
    actor: Actor,
    record_id: str,
    collection: str,
    title: str,
    data: Mapping[str, Any],
    proposal_id: str = "",
) -> str:
    proposal = Proposal(
        id=proposal_id or secrets.token_hex(16),
        kind=reviewer.kind,
        status=OPEN,
        account=actor.id,
        author=actor.as_data(),
        record_id=record_id,
        collection=collection,
        title=title[:300],
        data=data,
        time=dates.now(),
        answer="",
        terms=reviewer.terms,
    )
    connection.execute(insert(proposals), vars(proposal))
    return proposal.id


def find_proposals(node: Node, **filters: str) -> list[Proposal]:
    """Return the proposals whose columns have these values, oldest first."""
    with node.store.local() as connection:
        rows = connection.execute(select(proposals).filter_by(**filters).order_by(proposals.c.time))
        return [Proposal(**row._mapping) for row in rows]


def waiting_for(node: Node, record_id: str) -> list[Proposal]:
    """Return the changes to a record that wait for someone's decision."""
    waiting = find_proposals(node, status=OPEN, record_id=record_id)
    return [proposal for proposal in waiting if proposal.kind != DRAFT]


def open_proposals(snapshot: Snapshot) -> str:
    """Return a text that changes whenever `waiting_for` can answer otherwise."""
    return str(_OPEN_PROPOSALS.rows(snapshot.connection)[0][0])


def declined_drafts(node: Node, actor: Actor, **filters: str) -> list[Proposal]:
    declined = find_proposals(node, status=DECLINED, account=actor.id, **filters)
    return [proposal for proposal in declined if proposal.is_declined_draft]


def update_terms(node: Node, proposal: Proposal, **terms: object) -> None:
    """Add to a proposal's terms, or change some of them."""
    with node.store.local() as connection:
        _update(connection, proposal, terms={**proposal.terms, **terms})


def reopen(
    connection: Connection, proposal: Proposal, reviewer: Reviewer, author: Actor, change: Change
) -> None:
    """Pass a proposal to its next reviewer. It keeps its id, and so its address."""
    _update(
        connection,
        proposal,
        kind=reviewer.kind,
        terms=reviewer.terms,
        data=vars(change),
        account=author.id,
        author=author.as_data(),
    )


def close(
    connection: Connection,
    proposal: Proposal,
    status: str,
    answer: str,
    problem: Message | None = None,
) -> None:
    """Give a proposal its new status and answer.

    One that is accepted or withdrawn loses its content. One that is declined keeps it, as a draft.
    """
    terms = {name: value for name, value in proposal.terms.items() if name != "before"}
    terms["problem"] = problem.as_data() if problem else None
    terms["is_draft"] = status == DECLINED
    cleared_columns = {"data": {}, "title": ""} if status in (ACCEPTED, WITHDRAWN) else {}
    _update(connection, proposal, status=status, answer=answer, terms=terms, **cleared_columns)


def _update(connection: Connection, proposal: Proposal, **values: object) -> None:
    """Update a proposal's row, or refuse if someone has decided on it since it was read."""
    statement = update(proposals).filter_by(
        id=proposal.id, status=proposal.status, kind=proposal.kind
    )
    result = connection.execute(statement.values(values))
    if not result.rowcount:
        raise Refused(ALREADY_DECIDED)
