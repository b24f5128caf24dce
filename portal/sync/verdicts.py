"""What to do about one record on which this node and its peers differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.messages import N_, Message
from portal.model.versions import Version
from portal.registry.network import quarantine
from portal.registry.node import Node
from portal.store.chains import Chain, chain_of
from portal.store.receiver import Receiver, Rejection
from portal.store.verification import fault_in_signature
from portal.store.writing import Transaction
from portal.sync.ingest import NOBODY, ingest_chains, note_own_puids

_LEAST_FOR_A_MAJORITY = 2
_BAD_COPY = N_("%(peer)s has a bad copy. %(problem)s")
_BEHIND = N_("%(peer)s has versions that are missing here.")
_OUTVOTED = N_("%(peer)s has another signed history, and is outvoted.")
_WE_ARE_OUTVOTED = N_("Most peers have another signed history.")
_UNDECIDED = N_("%(peer)s has another signed history. An administrator must decide.")


class Finding(NamedTuple):
    """One that `is_theirs` is about a peer's copy, and nothing here is wrong."""

    record_id: str
    problem: Message
    is_repaired: bool = False
    is_theirs: bool = False

    @property
    def is_open(self) -> bool:
        return not (self.is_repaired or self.is_theirs)

    @property
    def message(self) -> Message:
        text = (
            N_("%(label)s: %(value)s Repaired.") if self.is_repaired else N_("%(label)s: %(value)s")
        )
        return Message(text, {"label": self.record_id, "value": self.problem})


@dataclass
class Ballot:
    """`agreeing` peers hold just what we do. `offers` are the chains of the others, by name."""

    offers: dict[str, Chain] = field(default_factory=dict)
    agreeing: int = 0
    damage: Message | None = None


def judge(node: Node, record_id: str, ballot: Ballot, *, repair: bool) -> list[Finding]:
    with node.store.writing(NOBODY) as transaction:
        return list(_Case(transaction, record_id, ballot, repair).findings())


class _Case:
    def __init__(
        self, transaction: Transaction, record_id: str, ballot: Ballot, repair: bool
    ) -> None:
        self._transaction, self._id, self._ballot, self._repair = (
            transaction,
            record_id,
            ballot,
            repair,
        )
        self._receiver = Receiver(transaction)

    def findings(self) -> Iterator[Finding]:
        sound: dict[str, Chain] = {}
        for peer, chain in self._ballot.offers.items():
            if rejection := self._receiver.rejection(self._id, chain, []):
                quarantine.keep(self._transaction.connection, peer, rejection)
                said = Message(_BAD_COPY, {"peer": peer, "problem": rejection.reason})
                yield Finding(self._id, said, is_theirs=True)
            else:
                sound[peer] = chain
        if self._ballot.damage:
            is_repaired = self._repair and self._restore(sound, self._ballot.damage)
            yield Finding(self._id, self._ballot.damage, is_repaired)
            if not is_repaired:
                return
        # The best supported first, so that it is the one taken where we hold nothing.
        for peer, chain in sorted(sound.items(), key=lambda item: -_support(item[1], sound)):
            ours = self._held()
            if rejection := self._receiver.rejection(self._id, chain, ours):
                yield self._fork(peer, rejection, ours, sound)
            elif len(chain) > len(ours):
                is_repaired = (
                    self._repair
                    and self._id
                    in ingest_chains(self._transaction, peer, {self._id: chain}).records
                )
                yield Finding(self._id, Message(_BEHIND, {"peer": peer}), is_repaired)

    def _held(self) -> list[Version]:
        return self._transaction.snapshot.chains([self._id]).get(self._id, [])

    def _restore(self, sound: dict[str, Chain], damage: Message) -> bool:
        """Only from a chain that has every version of ours that is still provably genuine."""
        line = self._receiver.custody(self._id)
        genuine = {
            one.hash
            for one in chain_of(self._held())
            if one.said.get("id") == self._id and not fault_in_signature(0, one, line)
        }
        whole = [chain for chain in sound.values() if genuine <= {one.hash for one in chain}]
        best = max(whole, key=lambda chain: (_support(chain, sound), len(chain)), default=None)
        if best is None:
            return False
        quarantine.replace_chain(self._transaction, self._id, best, damage)
        note_own_puids(self._transaction, [self._id])
        return True

    def _fork(
        self, peer: str, rejection: Rejection, ours: list[Version], sound: dict[str, Chain]
    ) -> Finding:
        at, connection = rejection.fork - 1, self._transaction.connection
        votes = [chain[at].hash for chain in sound.values() if len(chain) > at]
        votes += [ours[at].hash] * (1 + (0 if self._ballot.damage else self._ballot.agreeing))

        def wins(version_hash: str) -> bool:
            return votes.count(version_hash) >= max(_LEAST_FOR_A_MAJORITY, len(votes) // 2 + 1)

        rival, kind = rejection.chain[at].hash, quarantine.keep(connection, peer, rejection)
        if wins(ours[at].hash) or kind == quarantine.SET_ASIDE:
            quarantine.set_aside(connection, rival)
            return Finding(self._id, Message(_OUTVOTED, {"peer": peer}), is_theirs=True)
        if not wins(rival):
            return Finding(self._id, Message(_UNDECIDED, {"peer": peer}))
        if self._repair:
            quarantine.replace_chain(self._transaction, self._id, rejection.chain)
        return Finding(self._id, Message(_WE_ARE_OUTVOTED), self._repair)


def _support(chain: Chain, offers: dict[str, Chain]) -> int:
    """How many of the offers do not contradict this one."""
    return sum(
        all(a.envelope == b.envelope for a, b in zip(chain, other, strict=False))
        for other in offers.values()
    )
