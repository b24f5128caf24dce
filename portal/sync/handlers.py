"""The handlers of the questions that other nodes post to /sync/<question>."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from portal.model import dates
from portal.model.fields import Line, Text
from portal.model.messages import N_
from portal.registry.accounts.follows import criteria_of
from portal.registry.network import clock, peers, recoveries, witnesses
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Forbidden
from portal.registry.rate_limits import RateLimit
from portal.registry.records.resolver import resolve
from portal.search.criteria import InvalidSearch
from portal.store import origins, record_lists
from portal.store.chains import chain_as_data, chain_of
from portal.store.charters import read_charter
from portal.store.snapshot import Snapshot
from portal.sync import guest_changes, peer_setup, tokens
from portal.sync.client import CHAINS_PER_REQUEST
from portal.sync.descriptions import MAX_ORIGINS, Description, Fingerprint, Name, Stamp, describe
from portal.sync.evidence import polls

_APPLICATION_LIMIT = RateLimit("applications", 10, 60)
_STRANGER_POLL_LIMIT = RateLimit("polls", 200, 60)


class _Hello(BaseModel):
    charters: Annotated[list[list[Any]], Field(max_length=2 * MAX_ORIGINS)] = []
    holds: Annotated[dict[Name, bool], Field(max_length=MAX_ORIGINS)] | None = None
    mode: Literal["source", "mirror"] = "source"
    seen: Stamp = None


class _Wanted(BaseModel):
    ids: Annotated[list[str], Field(max_length=CHAINS_PER_REQUEST)]


class _Matching(BaseModel):
    search: Text
    identifiers: Annotated[list[Line], Field(max_length=2_000)]


class _Poll(BaseModel):
    namespace: Name
    origin: Fingerprint
    nonce: Line
    buckets: list[int] = []


def receive_charter(node: Node, token: str, payload: dict[str, Any]) -> None:
    """Store the charter that came with a question, if its sender is known and it has changed.

    Call this before checking the token, which may be signed by a key that only this charter has.
    """
    sender = tokens.claimed_sender(token)
    with node.store.local() as connection:
        stored_charter = origins.known_charters(connection).get(sender)
        if stored_charter and payload.get("charter") not in (None, [], stored_charter.statements):
            charter = read_charter(payload["charter"])
            if charter.fingerprint == sender:
                origins.store_charter(connection, charter)


@dataclass(frozen=True)
class PeerRequest:
    """One request from another node, with a method to answer each question.

    `peer` is None for a stranger, and `snapshot` hides what the caller may not have. `url` is
    this node's public URL, and `remote_address` is the caller's IP address.
    """

    node: Node
    snapshot: Snapshot
    peer: Peer | None
    url: str
    remote_address: str
    token: str
    call: tokens.Call

    def answer(self, question: str, payload: dict[str, Any]) -> dict[str, Any]:
        """Answer a question, or raise ValueError if it is malformed.

        The answer carries our charter, unless the caller already has all of it.
        """
        charter = self.node.store.charter()
        answer = QUESTIONS[question](self, payload)
        if payload.get("known") != len(charter.statements) or charter.recoveries:
            answer["charter"] = charter.statements
        return answer

    def _hello(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Note which namespaces the caller has copied, and describe this node."""
        hello = _Hello.model_validate(payload)
        if self.peer and hello.holds is not None:
            peers.update_columns(
                self.node, self.peer, holds=hello.holds, mode=hello.mode, seen_at=dates.now()
            )
        if self.token and tokens.is_timely(self.token):
            clock.trust_clock(self.node)
        caller = self.peer.name if self.peer else self.remote_address
        is_behind = witnesses.check_stamp(self.node, hello.seen, caller, is_peer=bool(self.peer))

        description = describe(self.node, self.snapshot, self.url, hello.charters)
        seen = self.peer.offers.get("stamp") if self.peer else None
        return description | {"is_behind": is_behind, "seen": seen}

    def _recovery(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Give the list of versions that a node stands by after its recovery."""
        manifests = recoveries.stored_manifests(self.snapshot.connection)
        return {"manifest": manifests.get(str(payload.get("hash")), "")}

    def _news(self, _payload: dict[str, Any]) -> dict[str, Any]:
        """Make a sync with the caller due, because it has something new."""
        if self.peer:
            peers.request_sync(self.node, self.peer)
        return {}

    def _apply(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Store a stranger's application to become a peer."""
        _APPLICATION_LIMIT.spend(self.node, self.remote_address)
        applicant = Description.model_validate(payload.get("description"))
        charter = applicant.charter_of(applicant.fingerprint)
        if not self.peer:
            tokens.check_token(self.node, self.token, self.call, charter)
            peer_setup.store_application(self.node, charter, applicant)
        return {}

    def _chains(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Give those of the requested chains that the caller may have."""
        requested_ids = _Wanted.model_validate(payload).ids
        printable_ids = [record_id for record_id in requested_ids if record_id.isprintable()]
        record_ids = record_lists.shareable_ids(self.snapshot, printable_ids)
        chains = {
            record_id: chain_as_data(chain_of(versions))
            for record_id, versions in self.snapshot.chains(record_ids).items()
            if versions[0].collection not in self.snapshot.hidden
        }
        return {"chains": chains}

    def _matches(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Give the ids of the records that have one of the identifiers, or match the search."""
        query = _Matching.model_validate(payload)
        record_ids: set[str] = set()
        for identifier in query.identifiers:
            records = resolve(self.node, self.snapshot, identifier)
            record_ids.update(record.id for record in records)

        if query.search:
            try:
                criteria = criteria_of(self.snapshot, query.search)
                record_ids.update(hit.id for hit in self.node.search.scan(self.snapshot, criteria))
            except InvalidSearch as error:
                raise ValueError(str(error)) from None
        return {"ids": sorted(record_ids)}

    def _poll(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Give an auditor the hash of every bucket, or our votes in the buckets that it names."""
        poll = _Poll.model_validate(payload)
        if not self.peer:
            _STRANGER_POLL_LIMIT.spend(self.node, self.remote_address)

        votes = polls.cast_votes(self.snapshot, poll.namespace, poll.origin, poll.nonce)
        if not poll.buckets:
            return {"buckets": polls.bucket_hashes(votes)}
        requested_votes = {
            record_id: vote
            for record_id, vote in votes.items()
            if polls.bucket_of(record_id) in poll.buckets
        }
        return {"votes": requested_votes}

    def _change(self, payload: dict[str, Any]) -> dict[str, Any]:
        """Receive a change from one of a peer's editors."""
        if not self.peer:
            raise Forbidden(N_("Your node is not a peer of this one. Apply to it first."))
        request = guest_changes.GuestChange.model_validate(payload)
        return guest_changes.receive_change(self.node, self.peer, request)


QUESTIONS: dict[str, Callable[[PeerRequest, dict[str, Any]], dict[str, Any]]] = {
    "hello": PeerRequest._hello,
    "recovery": PeerRequest._recovery,
    "news": PeerRequest._news,
    "apply": PeerRequest._apply,
    "chains": PeerRequest._chains,
    "matches": PeerRequest._matches,
    "poll": PeerRequest._poll,
    "change": PeerRequest._change,
}
