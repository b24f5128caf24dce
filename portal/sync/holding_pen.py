"""Sending changes to the node that must decide on them, until it gives a final answer."""

import json
from dataclasses import replace
from datetime import timedelta

from portal.model import dates
from portal.model.amendments.layers import underlay_of
from portal.model.amendments.rewriting import transplant
from portal.model.fields import NOT_XML
from portal.model.messages import N_, Message
from portal.model.versions import sha256
from portal.registry.editing.changes import Change
from portal.registry.network import peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.proposals import ACCEPTED, OPEN, Proposal
from portal.registry.review.reviewers import FORWARDED, REFERRED
from portal.sync import harvest
from portal.sync.assertions import assertion_for
from portal.sync.client import connect, parsing_answer

_FIRST_RETRY_SECONDS = 2
_MAX_RETRY_SECONDS = 900
_SENT_FIELDS = ("record_id", "collection", "content", "base", "reason", "action", "companions")


def deliver_due(node: Node) -> None:
    """Send each waiting change that is due. A successful sync with its peer makes it due."""
    decisions.release_overdue(node)
    for proposal in proposals.find_proposals(node, status=OPEN):
        if proposal.kind not in (FORWARDED, REFERRED) or "peer" not in proposal.terms:
            continue
        recipients = peers.list_peers(node, fingerprint=proposal.terms["peer"])
        if not recipients and proposal.kind == FORWARDED:
            decisions.send_back(node, proposal, Message(N_("Its source is no longer a peer.")))
        for peer in recipients:
            if peer.state == peers.ACTIVE and _is_due(proposal, peer):
                _deliver(node, peer, proposal)


def _is_due(proposal: Proposal, peer: Peer) -> bool:
    last_attempt: str = proposal.terms.get("tried", "")
    next_attempt: str = proposal.terms.get("due", "")
    return peer.synced_at > last_attempt or next_attempt <= dates.now()


def _deliver(node: Node, peer: Peer, proposal: Proposal) -> None:
    """Send one change to a peer, and act on its answer."""
    change_json = _serialise_change(node, proposal)
    assertion = assertion_for(node, proposal.actor, peer, sha256(change_json.encode()))
    try:
        with connect(node, peer) as client, parsing_answer():
            answer = client.ask("change", change=change_json, assertion=assertion)
            status = str(answer["status"])
            remark = NOT_XML.sub(" ", str(answer["answer"]))[:10_000]
    except Refused as error:
        _retry_later(node, proposal, error.message)
        return

    if status == OPEN:
        _retry_later(node, proposal, None)
    elif proposal.kind == REFERRED and status != proposals.DECLINED:
        # An expert's node that will not be asked is like one that does not answer in time.
        vetting = None
        if status == ACCEPTED:
            vetting = decisions.transcript(peer.label, peer.label, remark)
        change = replace(proposal.change, vetting=proposal.change.vetting or vetting)
        decisions.advance_or_return(node, proposal, change, remark)
    else:
        harvest.sync(node, peer)  # so that the author sees the record as it now stands
        if proposal.kind == FORWARDED and status != ACCEPTED:
            status = proposals.RETURNED
        with node.store.local() as connection:
            proposals.close(connection, proposal, status, remark)


def _serialise_change(node: Node, proposal: Proposal) -> str:
    payload: dict[str, object] = {"id": sha256(proposal.id.encode())}
    for name in _SENT_FIELDS:
        payload[name] = proposal.data[name]
    if proposal.kind == REFERRED:
        payload["referral"] = {
            name: proposal.terms[name] for name in ("expert", "deadline", "before")
        }
    else:
        payload |= _as_its_source_reads_it(node, proposal.change)
    return json.dumps(payload)


def _as_its_source_reads_it(node: Node, change: Change) -> dict[str, object]:
    """Return a change's base and content without the amendments that only this node accepts."""
    with node.store.reading() as snapshot:
        seen = snapshot.state(change.record_id, change.base)
    if seen is None:
        return {}
    origins = seen.underlay.origin if seen.underlay else None
    shared = replace(seen, amendment=origins, underlay=underlay_of(origins, (), {}))
    if shared.key == seen.key:
        return {}
    content = change.content
    if content is not None:
        content = transplant(seen.profile, seen.content, content, shared.content)
    return {"base": shared.key, "content": content}


def _retry_later(node: Node, proposal: Proposal, problem: Message | None) -> None:
    tries = proposal.terms.get("tries", 0)
    wait_seconds = min(_FIRST_RETRY_SECONDS * 2 ** min(tries, 20), _MAX_RETRY_SECONDS)
    proposals.update_terms(
        node,
        proposal,
        tries=tries + 1,
        tried=dates.now(),
        due=dates.after(timedelta(seconds=wait_seconds)),
        problem=problem.as_data() if problem else None,
    )
