"""Receiving a change from a peer's editor: to one of our records, or for our expert's opinion."""

from contextlib import suppress
from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Base64Bytes, BaseModel, Field

from portal.model import dates
from portal.model.fields import Content, Hash, Line, Link, Text
from portal.model.identifiers import namespace_of
from portal.model.merge import MergeConflict
from portal.model.messages import N_
from portal.model.profiles import InvalidRecord
from portal.model.record_types.opinions import MAX_EXPERT_DAYS
from portal.model.versions import sha256
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, owner_of
from portal.registry.editing.links import relinked
from portal.registry.network import peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden
from portal.registry.policy import as_seen_by_peer, local_policy
from portal.registry.rate_limits import RateLimit
from portal.registry.review import decisions, proposals
from portal.registry.review.proposals import CONSULTED, EXTERNAL
from portal.registry.review.reviewers import Reviewer
from portal.registry.signatures.captures import effects_of
from portal.store.snapshot import Snapshot
from portal.sync.assertions import asserted_editor

_LIMIT_PER_PEER = RateLimit("guest-changes", 600, 60)
_NOT_ACCEPTED = N_("The source does not take this change from your node.")

_Companions = list[tuple[str, str, str]]
"""The records that an editor made in passing, each as (id, collection, name)."""


class _Assertion(BaseModel):
    xml: Text
    signature: Base64Bytes


class GuestChange(BaseModel):
    change: str  # a `_Proposed`, as the JSON text whose hash the assertion names
    assertion: _Assertion


class _Referral(BaseModel):
    expert: Link
    deadline: Line
    before: Content


class _Proposed(BaseModel):
    id: Hash
    record_id: Link
    collection: Line
    content: Content | None
    base: Line
    reason: Text
    action: Literal["revert"] | None = None
    companions: Annotated[list[tuple[Link, Line, Line]], Field(max_length=200)] = []
    referral: _Referral | None = None


def receive_change(node: Node, peer: Peer, request: GuestChange) -> dict[str, Any]:
    """Turn a peer's change into a proposal here, and return its status and any answer to it.

    Sending the same change again only asks what has become of it.
    """
    assertion = request.assertion
    change_hash = sha256(request.change.encode(errors="replace"))
    guest = asserted_editor(node, peer, assertion.xml, assertion.signature, change_hash)
    incoming = _Proposed.model_validate_json(request.change)
    proposal_id = sha256(f"{peer.fingerprint} {incoming.id}".encode())[:32]

    try:
        if not proposals.find_proposals(node, id=proposal_id):
            _LIMIT_PER_PEER.spend(node, peer.fingerprint)
            _create_proposal(node, peer, guest, incoming, proposal_id)
    except (Forbidden, InvalidRecord) as error:
        return {"status": proposals.RETURNED, "answer": str(error)}

    (proposal,) = proposals.find_proposals(node, id=proposal_id)
    is_undecided = proposal.status == proposals.OPEN and proposal.kind == EXTERNAL
    if is_undecided and proposal.terms["at_once"]:
        decisions.advance_or_return(node, proposal, proposal.change)
        (proposal,) = proposals.find_proposals(node, id=proposal_id)
    return {
        "status": proposal.status,
        "answer": proposal.answer or str(proposal.problem_message or ""),
    }


def _create_proposal(
    node: Node, peer: Peer, guest: Actor, incoming: _Proposed, proposal_id: str
) -> None:
    with node.store.reading() as snapshot:
        if incoming.collection not in snapshot.profiles or not guest.may_edit(incoming.collection):
            raise Forbidden
        profile = snapshot.profiles[incoming.collection]
        record = as_seen_by_peer(snapshot, peer).record(incoming.record_id)

        if referral := incoming.referral:
            old_content = profile.check(referral.before) if referral.before else {}
            reviewer = _expert_reviewer(snapshot, referral, old_content)
        else:
            is_ours = snapshot.is_source_node_of(namespace_of(incoming.record_id))
            if not (record and is_ours) or peer.terms.edits == peers.REFUSE:
                raise Forbidden(_NOT_ACCEPTED)
            old_content = record.content
            reviewer = _editor_reviewer(snapshot, peer)

    content = None
    if incoming.content:
        content = edits.validate_content(profile, incoming.content, old_content)
    companions = [] if incoming.referral else incoming.companions
    content, companions = _assign_companion_ids(node, content, companions)

    change = Change(
        incoming.record_id,
        profile.name,
        content or None,
        incoming.base,
        incoming.reason or peer.label,
        incoming.action,
        companions=companions,
    )
    if reviewer.terms.get("at_once") and _captures_files(node, change):
        reviewer = Reviewer(EXTERNAL, {"at_once": False})
    proposals.propose(node, reviewer, guest, change, proposal_id)


def _captures_files(node: Node, change: Change) -> bool:
    """Tell whether a change claims other formats' files, which one of our editors must confirm."""
    with node.store.reading() as snapshot, suppress(MergeConflict):
        return any(effect.is_capture for effect in effects_of(node, snapshot, change))
    return False


def _editor_reviewer(snapshot: Snapshot, peer: Peer) -> Reviewer:
    """Address a change to our editors, noting whether it may be published without them."""
    at_once = peer.terms.edits == peers.ACCEPT and not local_policy(snapshot).holds_changes
    return Reviewer(EXTERNAL, {"at_once": at_once})


def _expert_reviewer(snapshot: Snapshot, referral: _Referral, old_content: Content) -> Reviewer:
    """Address a change to the expert that it names, who must be one that this node declared."""
    declaration = snapshot.live_records([referral.expert]).get(referral.expert)
    is_ours = namespace_of(referral.expert) == snapshot.node
    if not (declaration and is_ours and declaration.collection == "expertise"):
        raise Forbidden(_NOT_ACCEPTED)

    latest_deadline = dates.after(timedelta(days=MAX_EXPERT_DAYS))
    terms = {
        "expert": declaration.id,
        "deadline": min(dates.parse_moment(referral.deadline), latest_deadline),
        "before": old_content,
        "organisation": owner_of(snapshot, declaration),
    }
    return Reviewer(CONSULTED, terms)


def _assign_companion_ids(
    node: Node, content: Content | None, companions: _Companions
) -> tuple[Content | None, _Companions]:
    """Give the companions ids of our own, and point the content's links at those ids."""
    new_ids = {old_id: node.new_id() for old_id, _, _ in companions}
    our_companions = [
        (new_ids[old_id], collection, name) for old_id, collection, name in companions
    ]
    return relinked(content, new_ids), our_companions
