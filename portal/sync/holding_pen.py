"""Sending changes to the node that must see them, until it has answered for good."""

import json
from dataclasses import replace
from datetime import timedelta

from portal.model import dates
from portal.model.fields import NOT_XML
from portal.model.messages import N_, Message
from portal.model.versions import sha256
from portal.registry.network import peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.proposals import ACCEPTED, OPEN, Proposal
from portal.registry.review.reviewers import FORWARDED, REFERRED
from portal.sync import harvest
from portal.sync.assertions import assertion_for
from portal.sync.client import calling, strange_unless_sound

_FIRST_RETRY_SECONDS = 2
_LONGEST_RETRY_SECONDS = 900
_SENT = ("record_id", "collection", "content", "base", "reason", "action", "companions")


def deliver_due(node: Node) -> None:
    """A successful sync with the peer makes a change due at once."""
    decisions.release_overdue(node)
    for proposal in proposals.find(node, status=OPEN):
        if proposal.kind in (FORWARDED, REFERRED) and "peer" in proposal.terms:
            found = peers.list_peers(node, fingerprint=proposal.terms["peer"])
            if not found and proposal.kind == FORWARDED:
                decisions.send_back(node, proposal, Message(N_("Its source is no longer a peer.")))
            for peer in (one for one in found if one.state == peers.ACTIVE):
                is_back = peer.synced_at > proposal.terms.get("tried", "")
                if is_back or proposal.terms.get("due", "") <= dates.now():
                    _deliver(node, peer, proposal)


def _deliver(node: Node, peer: Peer, proposal: Proposal) -> None:
    terms = proposal.terms
    said = {name: proposal.data[name] for name in _SENT}
    if proposal.kind == REFERRED:
        said["referral"] = {name: terms[name] for name in ("expert", "deadline", "before")}
    change = json.dumps({"id": sha256(proposal.id.encode()), **said})
    assertion = assertion_for(node, proposal.actor, peer, sha256(change.encode()))
    try:
        with calling(node, peer) as client, strange_unless_sound():
            answer = client.ask("change", change=change, assertion=assertion)
            status, remark = str(answer["status"]), NOT_XML.sub(" ", str(answer["answer"]))[:10_000]
    except Refused as error:
        _try_later(node, proposal, error.message)
        return
    if status == OPEN:
        _try_later(node, proposal, None)
    elif proposal.kind == REFERRED and status != proposals.DECLINED:
        # An expert's node that will not be asked is like one that does not answer in time.
        vetting = (
            decisions.transcript(peer.label, peer.label, remark) if status == ACCEPTED else None
        )
        change_now = replace(proposal.change, vetting=proposal.change.vetting or vetting)
        decisions.advance_or_return(node, proposal, change_now, remark)
    else:
        harvest.sync(node, peer)  # so that the author sees the record as it now stands
        with node.store.local() as connection:
            is_theirs_again = status != ACCEPTED and proposal.kind == FORWARDED
            final = proposals.RETURNED if is_theirs_again else status
            proposals.close(connection, proposal, final, remark)


def _try_later(node: Node, proposal: Proposal, problem: Message | None) -> None:
    tries = proposal.terms.get("tries", 0)
    wait = min(_FIRST_RETRY_SECONDS * 2 ** min(tries, 20), _LONGEST_RETRY_SECONDS)
    times = {"tries": tries + 1, "tried": dates.now(), "due": dates.after(timedelta(seconds=wait))}
    proposals.note_terms(node, proposal, **times, problem=problem and problem.as_data())
