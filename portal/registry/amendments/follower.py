"""Following other nodes' amendments: applying the rules, and dropping what authors take back."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sqlalchemy import select

from portal.model.amendments import amendment_id, with_amended_ids
from portal.model.amendments.changes import SIGNATURE_FIELDS, digest_of
from portal.model.amendments.decisions import Acceptance, Decision
from portal.model.profiles import InvalidRecord
from portal.model.versions import Submitter
from portal.registry.amendments import deciding
from portal.registry.amendments.offers import ADOPTED, Offer, offers_of, peers_offer, peers_offers
from portal.registry.amendments.rules import Rule, other_nodes, read_rules
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.policy import local_policy
from portal.registry.signatures.captures import refuse_captures
from portal.store.local_tables import amendment_decisions
from portal.store.snapshot import Snapshot
from portal.store.state import read_state, write_state

_CURSOR = "amendments_followed"
_MAX_CHANGES_TO_FOLLOW = 2_000
_MAX_CHANGES_TO_REREAD = 50
_IDENTIFYING = {*SIGNATURE_FIELDS, "relationships"}
_ANY_DECISION = select(amendment_decisions.c.number).limit(1)

_Accepted = Mapping[str, Acceptance]


def follow_amendments(node: Node) -> None:
    """Bring the decisions up to date with the amendments that have come, and with the rules."""
    with node.store.reading() as snapshot:
        rules = read_rules(snapshot)
        if not rules and snapshot.connection.scalar(_ANY_DECISION) is None:
            return
        epoch, position = snapshot.end_of_log()
        stamp = digest_of([epoch, rules, local_policy(snapshot).holds_changes])
        old_stamp, reached = read_state(snapshot.connection, _CURSOR) or ("", 0)
        lag = position - reached
        can_go_on = old_stamp == stamp and 0 <= lag <= _MAX_CHANGES_TO_FOLLOW
        offers = _changed_offers(snapshot, reached, lag) if can_go_on else peers_offers(snapshot)
        outdated = [offer for offer in offers if _is_outdated(snapshot, offer)]

    # Each has its own transaction, so that the next is tried against the signatures of the last.
    for offer in outdated:
        _follow(node, offer.amendment.id)
    if outdated or not can_go_on or lag > _MAX_CHANGES_TO_REREAD:
        with node.store.local() as connection:
            write_state(connection, _CURSOR, [stamp, position])


def _changed_offers(snapshot: Snapshot, after: int, count: int) -> list[Offer]:
    """Return the amendments of the records that have changed, or whose amendments have."""
    ids = with_amended_ids(record_id for _, record_id in snapshot.changes(after, count))
    names = other_nodes(snapshot) if ids else ()
    amendments = snapshot.records(amendment_id(name, item) for name in names for item in ids)
    return offers_of(snapshot, (item for item in amendments.values() if item.body))


def _is_outdated(snapshot: Snapshot, offer: Offer) -> bool:
    return not offer.is_origins and next(_outcomes(snapshot, offer)) != offer.decision.accepted


def _follow(node: Node, record_id: str) -> None:
    with node.store.writing(Submitter("", "")) as transaction:
        snapshot = transaction.snapshot
        offer = peers_offer(snapshot, record_id)
        if offer is None or offer.is_origins:
            return
        *choices, last_resort = (
            replace(deciding.with_accepted(offer.decision, accepted), who="", reason="")
            for accepted in _outcomes(snapshot, offer)
        )
        safe = (choice for choice in choices if _needs_no_editor(node, snapshot, offer, choice))
        decision = next(safe, last_resort)
        if decision.accepted != offer.decision.accepted:
            deciding.record_decision(transaction, offer, decision)


def _outcomes(snapshot: Snapshot, offer: Offer) -> Iterator[_Accepted]:
    """Yield what may be accepted of an amendment now, from the most to the least.

    The second leaves signatures and priorities as they were. The last accepts nothing new.
    """
    rule = read_rules(snapshot).get(offer.node, Rule())
    collection = offer.subject.collection
    refused = offer.decision.refused
    standing = {
        name: acceptance
        for name, acceptance in offer.decision.accepted.items()
        if not acceptance.by_rule or rule.covers(collection, name)
    }
    # A version can be redacted while a later one still makes the same change.
    kept = {
        name: deciding.acceptance(offer, name, by_rule=acceptance.by_rule)
        if acceptance.digest == offer.digest(name)
        else acceptance
        for name, acceptance in standing.items()
        if name in offer.changes or refused.get(name) == ""
    }
    ruled = {
        name: deciding.acceptance(offer, name, by_rule=True)
        for name in offer.changes
        if rule.covers(collection, name)
        and offer.digest(name) not in (refused.get(name), kept[name].digest if name in kept else "")
        and name in offer.acceptable
        and offer.status(name) != ADOPTED
    }
    if ruled and _is_reviewed_here(snapshot, offer):
        ruled = {}

    most = kept | ruled
    yield most
    others = {name: acceptance for name, acceptance in most.items() if name not in _IDENTIFYING}
    yield others | {name: standing[name] for name in _IDENTIFYING & standing.keys()}
    yield kept


def _is_reviewed_here(snapshot: Snapshot, offer: Offer) -> bool:
    """Tell whether every change to the record must pass a second editor, or an expert."""
    is_held = local_policy(snapshot).holds_changes
    return is_held or bool(deciding.local_experts(snapshot, offer.subject))


def _needs_no_editor(node: Node, snapshot: Snapshot, offer: Offer, decision: Decision) -> bool:
    try:
        deciding.check_outcome(snapshot, offer, decision)
        if _IDENTIFYING & decision.accepted.keys():
            refuse_captures(deciding.effects_of_decision(node, snapshot, offer, decision))
    except (Refused, InvalidRecord):
        return False
    return True
