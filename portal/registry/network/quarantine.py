"""Chains that are kept out of the log, and an administrator's choice between two signed ones."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from portal.model import dates
from portal.model.fields import NOT_XML, Content
from portal.model.messages import N_, Message
from portal.model.versions import Version, canonical, sha256
from portal.registry.editing.puids import reserve_own_puids
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.registry.records.history import StateComparison, compare
from portal.store.chains import Chain, chain_as_data, chain_from_data, chain_of, versions_of
from portal.store.local_tables import quarantine
from portal.store.receiver import Receiver, Rejection
from portal.store.snapshot import Snapshot
from portal.store.tables import versions
from portal.store.verification import fault_in_bodies, faults_in_links
from portal.store.writing import Transaction

MAX_FROM_A_PEER = 2_000
REFUSED = "refused"
DISPUTED = "disputed"
SET_ASIDE = "set-aside"
UNACCOUNTED = "alarm"
DISOWNED = "disowned"
KINDS = {
    UNACCOUNTED: N_("Not written here"),
    DISPUTED: N_("In dispute"),
    REFUSED: N_("Refused"),
    SET_ASIDE: N_("Set aside"),
    DISOWNED: N_("Disowned"),
}
_REPLACED = Message(N_("This node held it until another history took its place."))
_columns = quarantine.c


@dataclass(frozen=True)
class QuarantinedChain:
    """Where a chain in quarantine came from, and why it is there. Its versions are not loaded."""

    id: str
    kind: str
    peer: str
    record_id: str
    time: str
    reason: Message


@dataclass(frozen=True)
class ChainComparison:
    """The stored chain of a record, beside one in quarantine.

    `readable` has, by hash, the versions of both that can be shown as records. `heads` compares
    their newest versions, if both are readable and of one collection.
    """

    stored: Chain
    quarantined: Chain
    readable: dict[str, Version]
    heads: StateComparison | None


def add_chain(connection: Connection, peer: str, rejection: Rejection, kind: str = "") -> str:
    """Put a rejected chain in quarantine, unless it is there already, and return its kind.

    A fork is recognised by the first version in which it differs. A peer that has reached its
    limit gets no more chains stored.
    """
    record_id, chain, reason, fork = rejection
    data = chain_as_data(chain)
    chain_id = chain[fork - 1].hash if fork else sha256(canonical([record_id, data]))
    if stored_kind := connection.scalar(select(_columns.kind).filter_by(id=chain_id)):
        return str(stored_kind)

    if not kind:
        kind = DISPUTED if fork else REFUSED
    if kind in (SET_ASIDE, DISOWNED) or _count_from(connection, peer) < MAX_FROM_A_PEER:
        row = {
            "id": chain_id,
            "kind": kind,
            "peer": peer,
            "record_id": NOT_XML.sub("?", record_id[:300]),
            "time": dates.now(),
            "reason": reason.as_data(),
            "chain": data,
        }
        connection.execute(insert(quarantine), row)
    return kind


def _count_from(connection: Connection, peer: str) -> int:
    return connection.scalar(select(func.count()).select_from(quarantine).filter_by(peer=peer)) or 0


def replace_chain(
    transaction: Transaction, record_id: str, chain: Chain, reason: Message = _REPLACED
) -> Rejection | None:
    """Put a chain in place of the stored one, which is set aside for this `reason`.

    If the new chain fails a check, nothing changes and the rejection is returned.
    """
    stored_versions = transaction.snapshot.chains([record_id]).get(record_id, [])
    receiver = Receiver(transaction)
    if rejection := receiver.rejection(record_id, chain, []):
        return rejection

    new_hashes = [version.hash for version in chain]
    transaction.connection.execute(delete(quarantine).where(_columns.id.in_(new_hashes[:10_000])))
    if stored_versions:
        fork = _first_difference(stored_versions, new_hashes)
        replaced = Rejection(record_id, chain_of(stored_versions), reason, fork)
        add_chain(transaction.connection, transaction.snapshot.node, replaced, SET_ASIDE)
    receiver.receive({record_id: chain}, replacing=[record_id])
    reserve_own_puids(transaction.snapshot, [record_id])
    return None


def _first_difference(versions: list[Version], other_hashes: list[str]) -> int:
    """Return the number of the first version that the other chain lacks, or 0 if it has all."""
    for number, version in enumerate(versions, 1):
        if version.hash not in other_hashes:
            return number
    return 0


def find_quarantined(node: Node, limit: int = 200, **filters: str) -> list[QuarantinedChain]:
    """Return the chains whose columns have these values, by kind and then newest first."""
    query = (
        select(
            _columns.id,
            _columns.kind,
            _columns.peer,
            _columns.record_id,
            _columns.time,
            _columns.reason,
        )
        .filter_by(**filters)
        .order_by(_columns.kind, _columns.time.desc())
        .limit(limit)
    )
    with node.store.local() as connection:
        return [
            QuarantinedChain(
                row.id, row.kind, row.peer, row.record_id, row.time, Message.from_data(row.reason)
            )
            for row in connection.execute(query)
        ]


def count_by_kind(node: Node) -> dict[str, int]:
    """Count the chains of each kind in quarantine."""
    query = select(_columns.kind, func.count().label("total")).group_by(_columns.kind)
    with node.store.local() as connection:
        return {row.kind: row.total for row in connection.execute(query)}


def load_chain(node: Node, quarantined: QuarantinedChain) -> Chain:
    """Load the signed versions of a chain in quarantine."""
    with node.store.local() as connection:
        data: Any = connection.scalar(select(_columns.chain).filter_by(id=quarantined.id))
    return chain_from_data(data)


def export_chain(node: Node, quarantined: QuarantinedChain) -> Content:
    """Return a chain in quarantine as JSON data, with its record's id."""
    return {"id": quarantined.record_id, "chain": chain_as_data(load_chain(node, quarantined))}


def compare_with_stored(
    node: Node, snapshot: Snapshot, quarantined: QuarantinedChain
) -> ChainComparison:
    record_id = quarantined.record_id
    stored_chain = chain_of(snapshot.history(record_id))
    quarantined_chain = load_chain(node, quarantined)
    ours = _readable_versions(snapshot, record_id, stored_chain)
    theirs = _readable_versions(snapshot, record_id, quarantined_chain)

    heads = None
    if ours and theirs and ours[-1].collection == theirs[-1].collection:
        heads = compare(snapshot, ours[-1], theirs[-1])
    readable = {version.hash: version for version in (*ours, *theirs)}
    return ChainComparison(stored_chain, quarantined_chain, readable, heads)


def _readable_versions(snapshot: Snapshot, record_id: str, chain: Chain) -> list[Version]:
    """Return a chain's versions, or none if any is too damaged to be shown as a record."""
    if any(faults_in_links(record_id, chain)):
        return []
    if any(fault_in_bodies(number, version) for number, version in enumerate(chain, 1)):
        return []
    return [replace(version, profiles=snapshot.profiles) for version in versions_of(chain)]


def set_aside(connection: Connection, chain_id: str, kind: str = SET_ASIDE) -> None:
    """Mark a chain as decided against. It stays in quarantine."""
    connection.execute(update(quarantine).filter_by(id=chain_id).values(kind=kind))


def drop_accepted(connection: Connection) -> None:
    """Release the chains whose first version in doubt has since come into the log."""
    is_stored = select(versions.c.hash).where(versions.c.hash == _columns.id).exists()
    connection.execute(delete(quarantine).where(_columns.kind != SET_ASIDE, is_stored))


def decide(node: Node, actor: Actor, quarantined: QuarantinedChain, *, take_it: bool) -> None:
    """Settle a dispute: put the quarantined chain in place of ours, or set it aside.

    Either way both chains are kept, so the choice can be undone.
    """
    actor.require(ADMINISTRATOR)
    chain = load_chain(node, quarantined)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        if take_it:
            rejection = replace_chain(transaction, quarantined.record_id, chain)
            if rejection:
                raise Refused(rejection.reason.text, "", **rejection.reason.values)
        else:
            set_aside(transaction.connection, quarantined.id)
        detail = f"{quarantined.record_id} taken={take_it}"
        log_event(transaction.connection, "dispute", actor.name, detail)
    node.update_followers()


def discard_refused(node: Node, actor: Actor) -> None:
    """Delete the chains that failed a check. Those in dispute or set aside stay."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(quarantine).filter_by(kind=REFUSED))
