"""An editor's decision on another node's amendment: accepting, declining, settling a conflict."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from portal.model import dates
from portal.model.amendments.changes import LAYERED, digest_of
from portal.model.amendments.decisions import Acceptance, Decision
from portal.model.amendments.layers import conflict_digest
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.versions import Record
from portal.registry.amendments.offers import Offer, peers_offer
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, StaleEdit, require_reason
from portal.registry.editing.rules import check_rules
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.review.proposals import ALREADY_DECIDED
from portal.registry.review.reviewers import find_expertise, is_expert
from portal.registry.signatures.captures import refuse_captures
from portal.registry.signatures.effects import Effect, signature_effects
from portal.store.amendments.deciding import store_decision
from portal.store.amendments.states import decisions_on
from portal.store.snapshot import Snapshot
from portal.store.writing import Transaction

ACCEPT = "accept"
DECLINE = "decline"
KEEP = "keep"
PREVAIL = "prevail"
YIELD = "yield"


@dataclass(frozen=True)
class Choice:
    """What an editor chooses to do with an amendment.

    ACCEPT takes its changes to `fields` and declines the rest. DECLINE takes none. KEEP declines
    what is new in it, and leaves what was accepted. PREVAIL and YIELD settle its conflicts in
    `fields`, for it or against it. `seen` is what `seen_as` gave when they read it.
    """

    action: str
    fields: Collection[str] = ()
    seen: str = ""
    reason: str = ""
    confirms_captures: bool = False


def seen_as(offer: Offer) -> str:
    """Return a value that changes with the amendment, and with the record that it amends."""
    return digest_of([offer.amendment.hash, offer.subject.key])


def local_experts(snapshot: Snapshot, record: Record) -> list[Record]:
    """Return this node's declarations of expertise that cover a record."""
    declarations = find_expertise(snapshot, record.id, record.collection, record.content)
    return [item for item in declarations if namespace_of(item.id) == snapshot.node]


def may_decide(snapshot: Snapshot, actor: Actor, offer: Offer) -> bool:
    """Tell whether the actor may edit the record, and is its expert if it has any here."""
    if actor.is_guest or not actor.may_edit(offer.subject.collection):
        return False
    experts = local_experts(snapshot, offer.subject)
    return not experts or any(is_expert(snapshot, actor, expert) for expert in experts)


def decide(node: Node, actor: Actor, amendment_id: str, choice: Choice) -> str | None:
    """Carry out a choice. Return a proposal's id if it rewrites our amendment, and that must wait.

    The amendment's author and this editor are two people, so a decision waits for nobody else.
    """
    require_reason(choice.reason)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        snapshot = transaction.snapshot
        offer = peers_offer(snapshot, amendment_id)
        if offer is None or seen_as(offer) != choice.seen:
            raise StaleEdit
        if not may_decide(snapshot, actor, offer):
            raise Forbidden
        thaws = offer.is_hidden_by_ours and choice.action == ACCEPT
        if thaws and node.is_mirror_in(snapshot):
            raise Refused(N_("This node is a mirror, which writes no records of its own."))

        decision = decision_for(offer, choice)
        if choice.action in (ACCEPT, PREVAIL):
            check_outcome(snapshot, offer, decision)
        if not choice.confirms_captures:
            refuse_captures(effects_of_decision(node, snapshot, offer, decision))
        record_decision(transaction, offer, replace(decision, who=actor.name, reason=choice.reason))
        head = snapshot.record(offer.subject.id) or offer.subject

    if thaws:
        change = Change(head.id, head.collection, head.content, head.key, choice.reason)
        return edits.publish(node, actor, replace(change, settled=(LAYERED,)))
    node.update_followers()
    return None


def decision_for(offer: Offer, choice: Choice) -> Decision:
    """Return where this node would stand after a choice."""
    last = offer.decision
    if choice.action in (PREVAIL, YIELD):
        return _settlement(offer, choice)
    if choice.action == KEEP:
        refused = {field.name: offer.digest(field.name) for field in offer.undecided}
        return replace(last, refused={**last.refused, **refused})

    names = set(choice.fields) if choice.action == ACCEPT else set()
    if choice.action == ACCEPT and not (names and names <= set(offer.acceptable)):
        raise Refused(N_("Choose at least one of the listed changes."), "fields")
    accepted = {} if offer.is_origins else {name: acceptance(offer, name) for name in names}
    refused = {name: offer.digest(name) for name in offer.changes if name not in names}
    return replace(with_accepted(last, accepted), refused=refused)


def acceptance(offer: Offer, name: str, *, by_rule: bool = False) -> Acceptance:
    """Accept the newest change to a field, from the version that it already lies in if it does."""
    digest = offer.digest(name)
    earlier = offer.decision.accepted.get(name)
    is_laid = earlier is not None and offer.laid.get(name) == digest
    return Acceptance(
        earlier.version if earlier and is_laid else offer.amendment.hash, digest, by_rule
    )


def with_accepted(last: Decision, accepted: Mapping[str, Acceptance]) -> Decision:
    """Return a decision with these acceptances. One that is new ends any refusal of its field."""
    refused = {
        name: digest
        for name, digest in last.refused.items()
        if accepted.get(name) == last.accepted.get(name) or name not in accepted
    }
    return replace(last, accepted=accepted, refused=refused)


def _settlement(offer: Offer, choice: Choice) -> Decision:
    last = offer.decision
    conflicts = {
        item.field.name: item for item in offer.conflicts if item.field.name in choice.fields
    }
    if not conflicts:
        raise Refused(ALREADY_DECIDED)
    if choice.action == YIELD:
        accepted = {name: item for name, item in last.accepted.items() if name not in conflicts}
        refused = {**last.refused, **{name: offer.laid[name] for name in conflicts}}
        return replace(with_accepted(last, accepted), refused=refused)

    prevails = {
        name: conflict_digest(item.layer, name, item.theirs) for name, item in conflicts.items()
    }
    decision = replace(last, prevails={**last.prevails, **prevails})
    after = replace(offer, subject=offer.record_after(decision))
    if any(conflict.field.name in conflicts for conflict in after.conflicts):
        raise Refused(N_("Together with the record’s other values, this would break a rule."))
    return decision


def check_outcome(snapshot: Snapshot, offer: Offer, decision: Decision) -> None:
    """Refuse a decision whose outcome no editor could have published."""
    subject = offer.subject
    content = offer.record_after(decision).content
    if content != subject.content:
        edits.validate_content(subject.profile, content, subject.content)
        check_rules(snapshot, subject.id, subject.collection, subject.content, content)


def effects_of_decision(
    node: Node, snapshot: Snapshot, offer: Offer, decision: Decision
) -> list[Effect]:
    """Return what a decision does to other formats.

    A change that it newly accepts counts even if it is in conflict, since a conflict can end
    without anyone here being asked.
    """
    if offer.subject.collection != "formats":
        return []
    after = replace(offer, subject=offer.record_after(decision))
    waiting = {
        change.field.name: change.ours
        for change in after.conflicts
        if after.laid[change.field.name] != offer.laid.get(change.field.name)
    }
    content = without_blanks(after.subject.content | waiting)
    return signature_effects(node, snapshot, {offer.subject.id: content})


def record_decision(transaction: Transaction, offer: Offer, decision: Decision) -> None:
    """Store a decision as the next on its record."""
    subject = offer.subject
    earlier = decisions_on(transaction.snapshot, [subject.id]).get(subject.id, ())
    own = subject.own_amendment
    decision = replace(
        decision,
        number=len(earlier) + 1,
        version=offer.amendment.hash,
        is_step=_layering(offer, decision) != _layering(offer, offer.decision),
        base=subject.hash,
        own_number=own.number if own else 0,
        time=dates.now(),
    )
    store_decision(transaction, subject, decision)


def _layering(offer: Offer, decision: Decision) -> tuple[object, ...]:
    """Return all of a decision that bears on how the record reads."""
    versions = {name: acceptance.version for name, acceptance in decision.accepted.items()}
    return versions, dict(decision.prevails), set(decision.refused) if offer.is_origins else None
