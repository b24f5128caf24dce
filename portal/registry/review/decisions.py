"""Deciding on a proposal, and moving it on to its next reviewer or into the log."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from portal.model import dates, reasons
from portal.model.fields import Content
from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.record_types.vetting import TRANSCRIPT
from portal.registry.editing.changes import Change, merge_change
from portal.registry.editing.writes import build_writes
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
    WITHDRAWN,
    Proposal,
)
from portal.registry.review.reviewers import FORWARDED, HELD, REFERRED, Reviewer, next_reviewer
from portal.registry.signatures.captures import require_confirmation
from portal.store.writing import WriteRefused

_CONFLICT = Message(N_("Someone else changed the same thing"))


@dataclass(frozen=True)
class Acceptance:
    """What a reviewer adds on accepting a proposal, besides remarks.

    A suggestion is published with the reviewer's `reason`, never the suggester's words, and as
    `altered` if the reviewer has changed it.
    """

    reason: str = ""
    names_suggester: bool = True
    altered: Change | None = None
    confirms_captures: bool = False


def accept(
    node: Node,
    actor: Actor,
    proposal: Proposal,
    answer: str,
    choices: Mapping[str, str],
    acceptance: Acceptance | None = None,
) -> None:
    """Accept a proposal, with `choices` for any merge conflicts.

    An editor's change stays theirs, and is marked as vetted. A suggestion becomes the change of
    the editor who accepts it. A request for our expert opinion is only answered.
    """
    _require_decider(node, actor, proposal)
    if proposal.kind == CONSULTED:
        with node.store.local() as connection:
            proposals.close(connection, proposal, ACCEPTED, answer)
        return

    acceptance = acceptance or Acceptance()
    change = acceptance.altered or proposal.change
    change = replace(
        change,
        choices={**change.choices, **choices},
        confirms_captures=change.confirms_captures or acceptance.confirms_captures,
    )
    with node.store.reading() as snapshot:
        require_confirmation(node, snapshot, change)
        is_held = local_policy(snapshot).holds_changes

    is_editors_own = proposal.actor.may_edit(proposal.collection) and not acceptance.altered
    if proposal.kind == SUGGESTION and not (is_held and is_editors_own):
        # Nobody can tell who a visitor is, so accepting is not the second pair of eyes.
        change = replace(change, reason=_reason_for_suggestion(proposal, acceptance))
        advance(node, proposal, actor, change, answer, passed="")
        return

    if not change.vetting:
        change = replace(change, vetting=transcript(node.title, actor.name, answer))
    advance(node, proposal, proposal.actor, change, answer)


def _reason_for_suggestion(proposal: Proposal, acceptance: Acceptance) -> str:
    reason = acceptance.reason.strip() or reasons.ACCEPTED_SUGGESTION
    if acceptance.names_suggester and proposal.actor.name:
        return reasons.SUGGESTED % {"reason": reason, "name": proposal.actor.name}
    return reason


def advance(
    node: Node,
    proposal: Proposal,
    author: Actor,
    change: Change,
    answer: str = "",
    *,
    passed: str = HELD,
) -> None:
    """Pass an accepted proposal to its next reviewer, or publish it if there is none.

    `passed` is the stage of review that it has been through, unless an expert has had it.
    """
    finished_stage = REFERRED if proposal.kind == REFERRED else passed
    with node.store.reading() as snapshot:
        reviewer = next_reviewer(snapshot, author, change, after=finished_stage)
    if reviewer is None:
        node.check_writable()

    with node.store.writing(author.as_submitter(node.title)) as transaction:
        if reviewer:
            proposals.reopen(transaction.connection, proposal, reviewer, author, change)
        else:
            proposals.close(transaction.connection, proposal, ACCEPTED, answer)
            writes = build_writes(node, transaction.snapshot, author, change)
            transaction.append(writes, change.reason)
    node.update_followers()


def advance_or_return(node: Node, proposal: Proposal, change: Change, answer: str = "") -> None:
    """Advance a proposal, or return it to its author with the reason if that fails.

    This is for background work, where there is no person to show an error to.
    """
    try:
        advance(node, proposal, proposal.actor, change, answer)
    except MergeConflict:
        send_back(node, proposal, _CONFLICT)
    except InvalidRecord as error:
        first_problem = next(iter(error.problems.values()))
        send_back(node, proposal, first_problem)
    except (Refused, WriteRefused) as error:
        send_back(node, proposal, getattr(error, "message", Message(N_("This cannot be done"))))


def send_back(node: Node, proposal: Proposal, problem: Message | None, answer: str = "") -> None:
    """Return a proposal to its author, who may then take it back."""
    with node.store.local() as connection:
        proposals.close(connection, proposal, RETURNED, answer, problem)


def decline(node: Node, actor: Actor, proposal: Proposal, answer: str) -> None:
    _require_decider(node, actor, proposal)
    if not answer.strip():
        raise Refused(N_("Tell the author why."), "answer")
    with node.store.local() as connection:
        proposals.close(connection, proposal, DECLINED, answer)


def withdraw(
    node: Node, actor: Actor, proposal: Proposal, *, is_visitors_own: bool = False
) -> None:
    """Let an author take back what waits, or discard what was declined.

    A visitor has no account, so the caller must know that the suggestion is theirs.
    """
    if not proposal.is_by(actor, is_visitors_own=is_visitors_own):
        raise Forbidden
    if not proposal.may_be_revised:
        raise Refused(proposals.ALREADY_DECIDED)
    with node.store.local() as connection:
        proposals.close(connection, proposal, WITHDRAWN, proposal.answer)


def release_overdue(node: Node) -> None:
    """End the wait of each proposal whose deadline has passed.

    A change that an expert has not answered goes ahead. Any other is returned to its author.
    """
    for proposal in proposals.find_proposals(node, status=proposals.OPEN):
        if "deadline" not in proposal.terms or proposal.terms["deadline"] > dates.now():
            continue
        if proposal.kind == REFERRED:
            advance_or_return(node, proposal, proposal.change)
        else:
            send_back(node, proposal, Message(N_("The deadline has passed.")))


def take_back(
    node: Node, actor: Actor, proposal: Proposal, action: str, choices: Mapping[str, str]
) -> str:
    """Do what the author chooses with a returned change, and return the id of its proposal.

    The `action` "drop" gives the change up, and "again" sends a forwarded change once more.
    Otherwise the change is published here, as an amendment if the record is not the author's.
    """
    if not proposal.may_be_taken_back_by(actor):
        raise Forbidden
    if action == "drop":
        _drop(node, proposal)
        return proposal.id

    change = _rebase_change(node, proposal, choices)
    if proposal.kind == FORWARDED and action == "again":
        # It needs a new id, since the source node remembers its answer to the old id.
        reviewer = Reviewer(FORWARDED, {"peer": proposal.terms["peer"]})
        new_id = proposals.propose(node, reviewer, actor, change)
        _drop(node, proposal)
        return new_id

    node.check_writable()
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        proposals.close(transaction.connection, proposal, ACCEPTED, "")
        transaction.append(build_writes(node, transaction.snapshot, actor, change), change.reason)
    node.update_followers()
    return proposal.id


def _drop(node: Node, proposal: Proposal) -> None:
    with node.store.local() as connection:
        proposals.close(connection, proposal, WITHDRAWN, proposal.answer)


def _rebase_change(node: Node, proposal: Proposal, choices: Mapping[str, str]) -> Change:
    """Return a proposal's change as if it had been made on the record as it is now."""
    change = replace(proposal.change, choices=choices)
    with node.store.reading() as snapshot:
        head = snapshot.record(proposal.record_id)
        content = merge_change(snapshot, change, head)
    return replace(change, content=content, base=head.key if head else "", choices={})


def transcript(forum: str, reviewer: str, remark: str) -> Content:
    """Return a vetting transcript that says that one reviewer accepted a change today."""
    attribution = {"by": reviewer, "date": dates.today()}
    return TRANSCRIPT.check(
        {
            "forum": forum,
            "reviewers": [reviewer],
            "decisions": [{"decision": "Accepted", **attribution}],
            "discussion": [{"text": remark, **attribution}] if remark.strip() else [],
        }
    )


def _require_decider(node: Node, actor: Actor, proposal: Proposal) -> None:
    if proposal.status != proposals.OPEN:
        raise Refused(proposals.ALREADY_DECIDED)
    if not proposal.may_be_decided_by(actor, node.name):
        raise Forbidden
