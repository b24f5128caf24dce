"""Deciding, in an audit, about one record that is damaged or on which peers differ from us."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.messages import N_, Message
from portal.model.versions import Version
from portal.registry.network import accounting, quarantine
from portal.registry.node import Node
from portal.store.chains import Chain, chain_of
from portal.store.guards import alarms
from portal.store.receiver import Receiver, Rejection
from portal.store.verification import fault_in_signature
from portal.store.writing import Transaction
from portal.sync.ingest import NOBODY, ingest_chains

_MIN_WINNING_VOTES = 2
_BAD_COPY = N_("%(peer)s has a bad copy. %(problem)s")
_WE_ARE_BEHIND = N_("%(peer)s has versions that are missing here.")
_PEER_IS_OUTVOTED = N_("%(peer)s has another signed history, and is outvoted.")
_WE_ARE_OUTVOTED = N_("Most peers have another signed history.")
_NOT_WRITTEN_HERE = N_("%(peer)s has a version in this node’s name that was not written here.")
_UNDECIDED = N_("%(peer)s has another signed history. An administrator must decide.")


class AuditFinding(NamedTuple):
    """A problem that an audit found with one record.

    If it `is_theirs`, it is about a peer's copy, and nothing here is wrong.
    """

    record_id: str
    problem: Message
    is_repaired: bool = False
    is_theirs: bool = False

    @property
    def is_open(self) -> bool:
        """Whether it still needs attention here."""
        return not (self.is_repaired or self.is_theirs)

    @property
    def message(self) -> Message:
        values = {"label": self.record_id, "value": self.problem}
        if self.is_repaired:
            return Message(N_("%(label)s: %(value)s Repaired."), values)
        return Message(N_("%(label)s: %(value)s"), values)


@dataclass
class Ballot:
    """The evidence about one record.

    `agreeing_peers` counts those that have exactly what we have. `peer_chains` has the copies
    that were fetched, by peer name. `damage` is what is wrong with our own copy.
    """

    peer_chains: dict[str, Chain] = field(default_factory=dict)
    agreeing_peers: int = 0
    damage: Message | None = None


def judge(node: Node, record_id: str, ballot: Ballot, *, repair: bool) -> list[AuditFinding]:
    """Return the findings about one record. With `repair`, also correct our copy if possible.

    Peers' chains that are invalid, or that contradict ours, go into quarantine either way.
    """
    with node.store.writing(NOBODY) as transaction:
        return list(_RecordAudit(transaction, record_id, ballot, repair).findings())


class _RecordAudit:
    """Weighs the ballot of one record, within one transaction."""

    def __init__(
        self, transaction: Transaction, record_id: str, ballot: Ballot, repair: bool
    ) -> None:
        self._transaction = transaction
        self._record_id = record_id
        self._ballot = ballot
        self._repair = repair
        self._receiver = Receiver(transaction)
        self._valid_chains: dict[str, Chain] = {}

    def findings(self) -> Iterator[AuditFinding]:
        yield from self._validate_peer_chains()

        if damage := self._ballot.damage:
            is_repaired = self._repair and self._restore(damage)
            yield AuditFinding(self._record_id, damage, is_repaired)
            if not is_repaired:
                return

        yield from self._compare_with_our_chain()

    def _validate_peer_chains(self) -> Iterator[AuditFinding]:
        """Keep the chains that are valid in themselves, and quarantine and report the others."""
        for peer_name, chain in self._ballot.peer_chains.items():
            if rejection := self._receiver.rejection(self._record_id, chain, []):
                quarantine.add_chain(self._transaction.connection, peer_name, rejection)
                problem = Message(_BAD_COPY, {"peer": peer_name, "problem": rejection.reason})
                yield AuditFinding(self._record_id, problem, is_theirs=True)
                continue
            offer = {self._record_id: chain}
            if any(accounting.hold_back(self._transaction, self._receiver, peer_name, offer)):
                yield self._unaccounted(peer_name)
            else:
                self._valid_chains[peer_name] = chain

    def _unaccounted(self, peer_name: str) -> AuditFinding:
        is_decided = accounting.UNKNOWN_WRITES not in alarms(self._transaction.connection)
        problem = Message(_NOT_WRITTEN_HERE, {"peer": peer_name})
        return AuditFinding(self._record_id, problem, is_theirs=is_decided)

    def _restore(self, damage: Message) -> bool:
        """Replace our damaged chain with the best valid one, and return whether there was one.

        It must have every version of ours that is still provably genuine.
        """
        custody = self._receiver.custody(self._record_id)
        genuine_hashes = {
            version.hash
            for version in chain_of(self._our_versions())
            if version.envelope_fields.get("id") == self._record_id
            and not fault_in_signature(0, version, custody)
        }
        candidates = [
            chain
            for chain in self._valid_chains.values()
            if genuine_hashes <= {version.hash for version in chain}
        ]
        if not candidates:
            return False

        best_chain = max(candidates, key=lambda chain: (self._support(chain), len(chain)))
        quarantine.replace_chain(self._transaction, self._record_id, best_chain, damage)
        return True

    def _compare_with_our_chain(self) -> Iterator[AuditFinding]:
        """Report each valid chain that contradicts ours, or that goes further than ours."""
        support = {name: self._support(chain) for name, chain in self._valid_chains.items()}
        # The best supported first, so that it is the one taken where we have nothing.
        for peer_name in sorted(support, key=lambda name: support[name], reverse=True):
            chain = self._valid_chains[peer_name]
            our_versions = self._our_versions()
            if rejection := self._receiver.rejection(self._record_id, chain, our_versions):
                yield self._judge_fork(peer_name, rejection, our_versions)
            elif len(chain) > len(our_versions):
                is_repaired = self._repair and self._catch_up(peer_name, chain)
                problem = Message(_WE_ARE_BEHIND, {"peer": peer_name})
                yield AuditFinding(self._record_id, problem, is_repaired)

    def _catch_up(self, peer_name: str, chain: Chain) -> bool:
        """Store the versions that we lack, and return whether that worked."""
        receipt = ingest_chains(self._transaction, peer_name, {self._record_id: chain})
        return self._record_id in receipt.records

    def _judge_fork(
        self, peer_name: str, rejection: Rejection, our_versions: list[Version]
    ) -> AuditFinding:
        """Decide between two signed histories, by a vote on the first version where they differ."""
        fork_index = rejection.fork - 1
        our_hash = our_versions[fork_index].hash
        rival_hash = rejection.chain[fork_index].hash
        winning_hash = self._majority_hash(fork_index, our_hash)

        connection = self._transaction.connection
        quarantine_kind = quarantine.add_chain(connection, peer_name, rejection)
        if winning_hash == our_hash or quarantine_kind == quarantine.SET_ASIDE:
            quarantine.set_aside(connection, rival_hash)
            problem = Message(_PEER_IS_OUTVOTED, {"peer": peer_name})
            return AuditFinding(self._record_id, problem, is_theirs=True)
        if winning_hash != rival_hash:
            return AuditFinding(self._record_id, Message(_UNDECIDED, {"peer": peer_name}))

        if self._repair:
            quarantine.replace_chain(self._transaction, self._record_id, rejection.chain)
        return AuditFinding(self._record_id, Message(_WE_ARE_OUTVOTED), is_repaired=self._repair)

    def _majority_hash(self, index: int, our_hash: str) -> str | None:
        """Return the hash that more than half of the nodes have at an index of the chain, if any.

        One node alone is no majority. Peers that agreed with a damaged copy are not counted.
        """
        votes = Counter(
            chain[index].hash for chain in self._valid_chains.values() if len(chain) > index
        )
        votes[our_hash] += 1
        if not self._ballot.damage:
            votes[our_hash] += self._ballot.agreeing_peers

        leading_hash, count = votes.most_common(1)[0]
        votes_needed = max(_MIN_WINNING_VOTES, votes.total() // 2 + 1)
        return leading_hash if count >= votes_needed else None

    def _support(self, chain: Chain) -> int:
        """Count the valid chains that do not contradict this one."""
        return sum(_are_compatible(chain, other) for other in self._valid_chains.values())

    def _our_versions(self) -> list[Version]:
        return self._transaction.snapshot.chains([self._record_id]).get(self._record_id, [])


def _are_compatible(chain: Chain, other_chain: Chain) -> bool:
    """Return whether two chains are the same as far as the shorter one goes."""
    pairs = zip(chain, other_chain, strict=False)
    return all(version.envelope == other.envelope for version, other in pairs)
