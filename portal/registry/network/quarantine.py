"""Chains that are kept out of the log, and an administrator's choice between two signed ones."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from portal.model import dates
from portal.model.fields import NOT_XML
from portal.model.messages import N_, Message
from portal.model.versions import Version, canonical, sha256
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store.chains import Chain, chain_as_data, chain_from_data, chain_of, versions_of
from portal.store.local_tables import quarantine
from portal.store.receiver import Receiver, Rejection
from portal.store.snapshot import Snapshot
from portal.store.verification import fault_in_bodies, faults_in_links
from portal.store.writing import Transaction

MAX_FROM_A_PEER = 2_000
REFUSED, DISPUTED, SET_ASIDE = "refused", "disputed", "set-aside"
KINDS = {DISPUTED: N_("In dispute"), REFUSED: N_("Refused"), SET_ASIDE: N_("Set aside")}
_REPLACED = Message(N_("This node held it until another history took its place."))
_q = quarantine.c


@dataclass(frozen=True)
class QuarantinedChain:
    id: str
    kind: str
    peer: str
    record_id: str
    time: str
    reason: Message


def keep(connection: Connection, peer: str, rejection: Rejection, kind: str = "") -> str:
    """Keep a chain once, and give the kind of its entry. A fork is known by where it parts."""
    record_id, chain, reason, fork = rejection
    data = chain_as_data(chain)
    key = chain[fork - 1].hash if fork else sha256(canonical([record_id, data]))
    if held := connection.scalar(select(_q.kind).filter_by(id=key)):
        return str(held)
    kind = kind or (DISPUTED if fork else REFUSED)
    from_peer = select(func.count()).select_from(quarantine).filter_by(peer=peer)
    if kind == SET_ASIDE or (connection.scalar(from_peer) or 0) < MAX_FROM_A_PEER:
        about = {"kind": kind, "peer": peer, "record_id": NOT_XML.sub("?", record_id[:300])}
        row = {"id": key, "time": dates.now(), "reason": reason.as_data(), "chain": data}
        connection.execute(insert(quarantine), about | row)
    return kind


def replace_chain(
    transaction: Transaction, record_id: str, chain: Chain, why: Message = _REPLACED
) -> Rejection | None:
    """Put a chain in place of the one held, which is set aside. A rejection changes nothing."""
    held = transaction.snapshot.chains([record_id]).get(record_id, [])
    receiver = Receiver(transaction)
    if rejection := receiver.rejection(record_id, chain, []):
        return rejection
    offered = [one.hash for one in chain]
    transaction.connection.execute(delete(quarantine).where(_q.id.in_(offered[:10_000])))
    if held:
        parted = next((n for n, one in enumerate(held, 1) if one.hash not in offered), 0)
        ours = Rejection(record_id, chain_of(held), why, parted)
        keep(transaction.connection, transaction.snapshot.node, ours, SET_ASIDE)
    receiver.receive({record_id: chain}, replacing=[record_id])
    return None


def find_quarantined(node: Node, limit: int = 200, **wanted: str) -> list[QuarantinedChain]:
    columns = select(_q.id, _q.kind, _q.peer, _q.record_id, _q.time, _q.reason).filter_by(**wanted)
    with node.store.local() as connection:
        rows = connection.execute(columns.order_by(_q.kind, _q.time.desc()).limit(limit))
        return [
            QuarantinedChain(**{**row._mapping, "reason": Message.from_data(row.reason)})
            for row in rows
        ]


def counts(node: Node) -> dict[str, int]:
    with node.store.local() as connection:
        rows = connection.execute(select(_q.kind, func.count()).group_by(_q.kind))
        return {row[0]: row[1] for row in rows}


def chain_in(node: Node, entry: QuarantinedChain) -> Chain:
    with node.store.local() as connection:
        data: Any = connection.scalar(select(_q.chain).filter_by(id=entry.id))
    return chain_from_data(data)


def readable(snapshot: Snapshot, record_id: str, chain: Chain) -> list[Version]:
    """The chain's versions, or none if any is too damaged to be shown as a record."""
    if any(faults_in_links(record_id, chain)) or any(
        fault_in_bodies(number, one) for number, one in enumerate(chain, 1)
    ):
        return []
    return [replace(one, profiles=snapshot.profiles) for one in versions_of(chain)]


def set_aside(connection: Connection, entry_id: str) -> None:
    connection.execute(update(quarantine).filter_by(id=entry_id).values(kind=SET_ASIDE))


def decide(node: Node, actor: Actor, entry: QuarantinedChain, *, take_it: bool) -> None:
    """Either way both histories are kept, so the choice can be undone."""
    actor.require(ADMINISTRATOR)
    chain = chain_in(node, entry)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        if not take_it:
            set_aside(transaction.connection, entry.id)
        elif rejection := replace_chain(transaction, entry.record_id, chain):
            raise Refused(rejection.reason.text, "", **rejection.reason.values)
        log_event(
            transaction.connection, "dispute", actor.name, f"{entry.record_id} taken={take_it}"
        )
    node.update_followers()


def discard_refused(node: Node, actor: Actor) -> None:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(quarantine).filter_by(kind=REFUSED))
