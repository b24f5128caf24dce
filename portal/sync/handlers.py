"""What a node answers to the questions of others, at /sync/<question>."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from portal.model import dates
from portal.model.fields import Line, Text
from portal.model.messages import N_
from portal.registry.accounts.follows import criteria_of
from portal.registry.network import peers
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
from portal.sync import guest_changes, peer_setup, polls, tokens
from portal.sync.client import CHAINS_AT_A_TIME
from portal.sync.descriptions import MAX_ORIGINS, Description, Fingerprint, Name, describe

_APPLICATIONS = RateLimit("applications", 10, 60)
_STRANGERS_POLLS = RateLimit("polls", 200, 60)


class _Hello(BaseModel):
    charters: Annotated[list[list[Any]], Field(max_length=2 * MAX_ORIGINS)] = []
    holds: Annotated[dict[Name, bool], Field(max_length=MAX_ORIGINS)] | None = None
    mode: Literal["source", "mirror"] = "source"


class _Wanted(BaseModel):
    ids: Annotated[list[str], Field(max_length=CHAINS_AT_A_TIME)]


class _Matching(BaseModel):
    search: Text
    identifiers: Annotated[list[Line], Field(max_length=2_000)]


class _Poll(BaseModel):
    namespace: Name
    origin: Fingerprint
    nonce: Line
    buckets: list[int] = []


def hear_charter(node: Node, token: str, said: dict[str, Any]) -> None:
    """A peer's token may be signed by a key that only the charter sent with it tells us of."""
    sender = tokens.sender_of(token)
    with node.store.local() as connection:
        held = origins.known_charters(connection).get(sender)
        if held and len(said.get("charter", ())) > len(held.statements):
            charter = read_charter(said["charter"])
            if charter.fingerprint == sender:
                origins.learn(connection, charter)


@dataclass(frozen=True)
class PeerRequest:
    """`peer` is None for a stranger, and `snapshot` hides what the asker may not have."""

    node: Node
    snapshot: Snapshot
    peer: Peer | None
    url: str
    address: str
    token: str
    call: tokens.Call

    def answer(self, name: str, said: dict[str, Any]) -> dict[str, Any]:
        """ValueError if the question is malformed."""
        statements = self.node.store.charter().statements
        charter = {} if said.get("known") == len(statements) else {"charter": statements}
        return QUESTIONS[name](self, said) | charter

    def _hello(self, said: dict[str, Any]) -> dict[str, Any]:
        hello = _Hello.model_validate(said)
        if self.peer and hello.holds is not None:
            peers.note(
                self.node, self.peer, holds=hello.holds, mode=hello.mode, seen_at=dates.now()
            )
        return describe(self.node, self.snapshot, self.url, hello.charters)

    def _news(self, _said: dict[str, Any]) -> dict[str, Any]:
        if self.peer:
            peers.ask_for_sync(self.node, self.peer)
        return {}

    def _apply(self, said: dict[str, Any]) -> dict[str, Any]:
        _APPLICATIONS.spend(self.node, self.address)
        applicant = Description.model_validate(said.get("description"))
        charter = applicant.charter_of(applicant.fingerprint)
        if not self.peer:
            tokens.check_token(self.node, self.token, self.call, charter)
            peer_setup.take_application(self.node, charter, applicant)
        return {}

    def _chains(self, said: dict[str, Any]) -> dict[str, Any]:
        ids = [one for one in _Wanted.model_validate(said).ids if one.isprintable()]
        found = self.snapshot.chains(record_lists.without_secrets(self.snapshot, ids)).items()
        shown = {key: one for key, one in found if one[0].collection not in self.snapshot.hidden}
        return {"chains": {key: chain_as_data(chain_of(one)) for key, one in shown.items()}}

    def _matches(self, said: dict[str, Any]) -> dict[str, Any]:
        asked, node, snapshot = _Matching.model_validate(said), self.node, self.snapshot
        ids = {record.id for one in asked.identifiers for record in resolve(node, snapshot, one)}
        try:
            hits = (
                node.search.scan(snapshot, criteria_of(snapshot, asked.search))
                if asked.search
                else ()
            )
            return {"ids": sorted(ids.union(hit.id for hit in hits))}
        except InvalidSearch as invalid:
            raise ValueError(str(invalid)) from None

    def _poll(self, said: dict[str, Any]) -> dict[str, Any]:
        poll = _Poll.model_validate(said)
        if not self.peer:
            _STRANGERS_POLLS.spend(self.node, self.address)
        votes = polls.votes(self.snapshot, poll.namespace, poll.origin, poll.nonce)
        if not poll.buckets:
            return {"buckets": polls.bucket_hashes(votes)}
        return {"votes": {k: v for k, v in votes.items() if polls.bucket_of(k) in poll.buckets}}

    def _change(self, said: dict[str, Any]) -> dict[str, Any]:
        if not self.peer:
            raise Forbidden(N_("Your node is not a peer of this one. Apply to it first."))
        return guest_changes.receive_change(
            self.node, self.peer, guest_changes.Sent.model_validate(said)
        )


QUESTIONS: dict[str, Callable[[PeerRequest, dict[str, Any]], dict[str, Any]]] = {
    "hello": PeerRequest._hello,
    "news": PeerRequest._news,
    "apply": PeerRequest._apply,
    "chains": PeerRequest._chains,
    "matches": PeerRequest._matches,
    "poll": PeerRequest._poll,
    "change": PeerRequest._change,
}
