"""Changes that a peer's editors send: to one of our records, or for our expert opinion."""

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Base64Bytes, BaseModel, Field

from portal.model import dates
from portal.model.fields import Content, Hash, Line, Link, Text
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.profiles import InvalidRecord
from portal.model.record_types.opinions import MAX_EXPERT_DAYS
from portal.model.versions import sha256
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, owner_of
from portal.registry.network import peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden
from portal.registry.policy import as_seen_by_peer, local_policy
from portal.registry.rate_limits import RateLimit
from portal.registry.review import decisions, proposals
from portal.registry.review.proposals import CONSULTED, EXTERNAL
from portal.registry.review.reviewers import Reviewer
from portal.store.snapshot import Snapshot
from portal.sync.assertions import asserted_editor

_FROM_ONE_PEER = RateLimit("guest-changes", 600, 60)


class _Assertion(BaseModel):
    xml: Text
    signature: Base64Bytes


class Sent(BaseModel):
    change: str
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


def receive_change(node: Node, peer: Peer, sent: Sent) -> dict[str, Any]:
    """Sending the same change again only asks what has become of it."""
    proof = (
        sent.assertion.xml,
        sent.assertion.signature,
        sha256(sent.change.encode(errors="replace")),
    )
    guest, said = asserted_editor(node, peer, *proof), _Proposed.model_validate_json(sent.change)
    key = sha256(f"{peer.fingerprint} {said.id}".encode())[:32]
    try:
        if not proposals.find(node, id=key):
            _FROM_ONE_PEER.spend(node, peer.fingerprint)
            _admit(node, peer, guest, said, key)
    except (Forbidden, InvalidRecord) as error:
        return {"status": proposals.RETURNED, "answer": str(error)}
    (proposal,) = proposals.find(node, id=key)
    is_undecided = proposal.status == proposals.OPEN and proposal.kind == EXTERNAL
    if is_undecided and proposal.terms["at_once"]:
        decisions.advance_or_return(node, proposal, proposal.change)
        (proposal,) = proposals.find(node, id=key)
    return {"status": proposal.status, "answer": proposal.answer or str(proposal.trouble or "")}


def _admit(node: Node, peer: Peer, guest: Actor, said: _Proposed, key: str) -> None:
    with node.store.reading() as snapshot:
        if said.collection not in snapshot.profiles or not guest.may_edit(said.collection):
            raise Forbidden
        profile = snapshot.profiles[said.collection]
        head = as_seen_by_peer(snapshot, peer).record(said.record_id)
        if said.referral:
            before = profile.check(said.referral.before) if said.referral.before else {}
            stop = _consultation(snapshot, said.referral, before)
        else:
            is_ours = snapshot.is_source_node_of(namespace_of(said.record_id))
            if not (head and is_ours) or peer.terms.edits == peers.REFUSE:
                raise Forbidden(N_("The source does not take this change from your node."))
            at_once = (
                peer.terms.edits == peers.ACCEPT
                and not local_policy(snapshot.connection).holds_changes
            )
            before, stop = head.content, Reviewer(EXTERNAL, {"at_once": at_once})
    content = said.content and edits.checked(profile, said.content, before)
    content, companions = _with_our_companions(
        node, content, [] if said.referral else said.companions
    )
    change = Change(
        said.record_id,
        profile.name,
        content or None,
        said.base,
        said.reason or peer.label,
        said.action,
        companions=companions,
    )
    proposals.propose(node, stop, guest, change, key)


def _consultation(snapshot: Snapshot, referral: _Referral, before: Content) -> Reviewer:
    declaration = snapshot.living([referral.expert]).get(referral.expert)
    is_ours = namespace_of(referral.expert) == snapshot.node
    if not (declaration and is_ours and declaration.collection == "expertise"):
        raise Forbidden(N_("The source does not take this change from your node."))
    latest = dates.after(timedelta(days=MAX_EXPERT_DAYS))
    deadline = min(dates.parse_moment(referral.deadline), latest)
    terms = {"expert": declaration.id, "deadline": deadline, "before": before}
    return Reviewer(CONSULTED, terms | {"organisation": owner_of(snapshot, declaration)})


def _with_our_companions(
    node: Node, content: Content | None, companions: list[tuple[str, str, str]]
) -> tuple[Content | None, list[tuple[str, str, str]]]:
    """Records that the editor made in passing are made here, under ids of our own."""
    ids = {key: node.new_id() for key, _, _ in companions}

    def relinked(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: relinked(inner) for name, inner in value.items()}
        return [*map(relinked, value)] if isinstance(value, list) else ids.get(value, value)

    return relinked(content), [(ids[key], kind, name) for key, kind, name in companions]
