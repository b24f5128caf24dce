"""Deciding on a proposal, and moving it on to its next stop or into the log."""

from collections.abc import Mapping
from dataclasses import replace

from portal.model import dates, reasons
from portal.model.fields import Content
from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.record_types.vetting import TRANSCRIPT
from portal.registry.editing.changes import Change, wanted_content, writes_for
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.policy import local_policy
from portal.registry.review import proposals
from portal.registry.review.proposals import (
    ACCEPTED,
    CONSULTED,
    DECLINED,
    RETURNED,
    SUGGESTION,
    Proposal,
)
from portal.registry.review.reviewers import FORWARDED, HELD, REFERRED, Reviewer, next_reviewer
from portal.store.writing import WriteRefused

CONFLICT = Message(N_("Someone else changed the same thing"))


def accept(
    node: Node, actor: Actor, proposal: Proposal, answer: str, choices: Mapping[str, str]
) -> None:
    """An editor's change stays theirs, and is vetted. A suggestion becomes the decider's."""
    _require_decider(node, actor, proposal)
    if proposal.kind == CONSULTED:
        with node.store.local() as connection:
            proposals.close(connection, proposal, ACCEPTED, answer)
        return
    change = replace(proposal.change, choices={**proposal.change.choices, **choices})
    is_suggestion = proposal.kind == SUGGESTION
    with node.store.reading() as snapshot:
        is_vetting = not is_suggestion or local_policy(snapshot.connection).holds_changes
    if is_suggestion and proposal.actor.name:
        said = {"reason": change.reason, "name": proposal.actor.name}
        change = replace(change, reason=reasons.SUGGESTED % said)
    if is_vetting and not change.vetting:
        change = replace(change, vetting=transcript(node.title, actor.name, answer))
    advance(node, proposal, actor if is_suggestion else proposal.actor, change, answer)


def advance(
    node: Node, proposal: Proposal, author: Actor, change: Change, answer: str = ""
) -> None:
    with node.store.reading() as snapshot:
        stop = next_reviewer(
            snapshot, author, change, REFERRED if proposal.kind == REFERRED else HELD
        )
    if stop is None:
        node.check_writable()
    with node.store.writing(author.as_submitter(node.title)) as transaction:
        if stop:
            proposals.reopen(transaction.connection, proposal, stop, author, change)
        else:
            proposals.close(transaction.connection, proposal, ACCEPTED, answer)
            transaction.append(
                writes_for(node, transaction.snapshot, author, change), change.reason
            )
    node.update_followers()


def advance_or_return(node: Node, proposal: Proposal, change: Change, answer: str = "") -> None:
    """As `advance`, where no person is there to be told that it cannot be done."""
    try:
        advance(node, proposal, proposal.actor, change, answer)
    except MergeConflict:
        send_back(node, proposal, CONFLICT)
    except InvalidRecord as invalid:
        send_back(node, proposal, next(iter(invalid.problems.values())))
    except (Refused, WriteRefused) as refused:
        send_back(node, proposal, getattr(refused, "message", Message(N_("This cannot be done"))))


def send_back(node: Node, proposal: Proposal, why: Message | None, answer: str = "") -> None:
    with node.store.local() as connection:
        proposals.close(connection, proposal, RETURNED, answer, why)


def decline(node: Node, actor: Actor, proposal: Proposal, answer: str) -> None:
    _require_decider(node, actor, proposal)
    if not answer.strip():
        raise Refused(N_("Tell the author why."), "answer")
    with node.store.local() as connection:
        proposals.close(connection, proposal, DECLINED, answer)


def release_overdue(node: Node) -> None:
    """An expert who has not answered by the deadline holds nothing up."""
    for proposal in proposals.find(node, status=proposals.OPEN):
        if proposal.terms.get("deadline", "9") <= dates.now():
            if proposal.kind == REFERRED:
                advance_or_return(node, proposal, proposal.change)
            else:
                send_back(node, proposal, Message(N_("The deadline has passed.")))


def take_back(
    node: Node, actor: Actor, proposal: Proposal, how: str, choices: Mapping[str, str]
) -> str:
    """The author sends a returned change `again`, or keeps it as an amendment, or gives it up."""
    if not proposal.may_be_taken_back_by(actor):
        raise Forbidden
    if how == "drop":
        with node.store.local() as connection:
            proposals.close(connection, proposal, DECLINED, proposal.answer)
        return proposal.id
    with node.store.reading() as snapshot:
        change, head = (
            replace(proposal.change, choices=choices),
            snapshot.record(proposal.record_id),
        )
        content = wanted_content(snapshot, change, head)
    change = replace(change, content=content, base=head.key if head else "", choices={})
    is_forwarded = proposal.kind == FORWARDED
    if is_forwarded and how == "again":
        # Under a new id, since the source remembers its answer to the old one.
        again = proposals.propose(
            node, Reviewer(FORWARDED, {"peer": proposal.terms["peer"]}), actor, change
        )
        take_back(node, actor, proposal, "drop", {})
        return again
    node.check_writable()
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        proposals.close(transaction.connection, proposal, ACCEPTED, "")
        transaction.append(writes_for(node, transaction.snapshot, actor, change), change.reason)
    node.update_followers()
    return proposal.id


def transcript(forum: str, reviewer: str, remark: str) -> Content:
    said = {"by": reviewer, "date": dates.today()}
    return TRANSCRIPT.check(
        {
            "forum": forum,
            "reviewers": [reviewer],
            "decisions": [{"decision": "Accepted", **said}],
            "discussion": [{"text": remark, **said}] if remark.strip() else [],
        }
    )


def _require_decider(node: Node, actor: Actor, proposal: Proposal) -> None:
    if proposal.status != proposals.OPEN:
        raise Refused(proposals.DECIDED)
    if not proposal.may_be_decided_by(actor, node.name):
        raise Forbidden
