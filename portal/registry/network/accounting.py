"""Versions and statements in this node's name that it has no record of writing.

They mean that this is an older copy of the node, or that someone else has its key.
"""

import secrets
from collections.abc import Iterator, Mapping
from itertools import count

from sqlalchemy import Connection, delete, func, insert, select, update

from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.events import log_event
from portal.registry.network import peers, quarantine
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor
from portal.store import guards, tables
from portal.store.chains import Chain
from portal.store.local_tables import quarantine as quarantine_table
from portal.store.receiver import Receiver, Rejection, is_in_name_of, was_logged
from portal.store.snapshot import Snapshot
from portal.store.state import (
    KNOWN_EVIDENCE,
    LAST_WRITE,
    REJOINING,
    read_state,
    write_state,
)
from portal.store.writing import Transaction

UNKNOWN_WRITES = "unknown writes"
NOT_WRITTEN_HERE = Message(N_("It is signed in this node’s name, but was not written here."))
_ALARM = N_(
    "%(peer)s has something in this node’s name that was not written here, so the node writes "
    "nothing. If it was put back from an older copy, run “gdfr audit --adopt”. If not, someone "
    "else has its key: run “gdfr audit --disown”, and then recover or revoke the key."
)
_MOST_EVIDENCE = 1_000


def has_alarm(snapshot: Snapshot) -> bool:
    return UNKNOWN_WRITES in guards.alarms(snapshot.connection)


def begin_rejoining(connection: Connection) -> None:
    """Make followers and peers read the log again, and write nothing until all have answered."""
    connection.execute(update(tables.node).values(epoch=secrets.token_hex(8)))
    peers.harvest_anew(connection)
    write_state(connection, REJOINING, [peer.name for peer in peers.find_peers(connection)])


def is_news(connection: Connection, evidence: str) -> bool:
    """Tell whether this hash is seen for the first time, so that one finding gives one alarm."""
    seen = read_state(connection, KNOWN_EVIDENCE) or []
    if evidence not in seen:
        write_state(connection, KNOWN_EVIDENCE, [*seen, evidence][-_MOST_EVIDENCE:])
    return evidence not in seen


def forget_writes(connection: Connection, hashes: list[str]) -> None:
    """Let no stamp that names one of these versions, which we have given up, raise an alarm."""
    for version_hash in hashes:
        is_news(connection, version_hash)
    if (read_state(connection, LAST_WRITE) or {}).get("hash") in hashes:
        write_state(connection, LAST_WRITE, {})


def raise_alarm(connection: Connection, peer_name: str) -> None:
    message = Message(_ALARM, {"peer": peer_name})
    if UNKNOWN_WRITES not in guards.alarms(connection):
        log_event(connection, "network", peer_name, str(NOT_WRITTEN_HERE))
    guards.raise_alarm(connection, UNKNOWN_WRITES, message)


def hold_back(
    transaction: Transaction, receiver: Receiver, supplier: str, chains: Mapping[str, Chain]
) -> Iterator[Rejection]:
    """Put in quarantine, and yield, the valid chains that this node cannot account for.

    While the node rejoins it takes such chains, unless they have been disowned.
    """
    connection = transaction.connection
    for record_id, chain in chains.items():
        number = _first_unknown(transaction, chain)
        if not number or receiver.rejection(record_id, chain, []):
            continue
        earlier_kind = connection.scalar(
            select(quarantine_table.c.kind).filter_by(id=chain[number - 1].hash)
        )
        if earlier_kind != quarantine.DISOWNED and read_state(connection, REJOINING):
            continue

        if not earlier_kind and _fill_gaps(transaction, record_id, chain[number - 1 :]):
            continue

        rejection = Rejection(record_id, chain, NOT_WRITTEN_HERE, number)
        if (
            quarantine.add_chain(connection, supplier, rejection, quarantine.UNACCOUNTED)
            == quarantine.UNACCOUNTED
        ):
            raise_alarm(connection, supplier)
        if earlier_kind in (None, quarantine.UNACCOUNTED, quarantine.DISOWNED):
            yield rejection


def count_gaps(connection: Connection) -> int:
    """Count the entries that damage has removed from the change log."""
    entries = select(func.count()).select_from(tables.changes).scalar_subquery()
    return max(connection.scalar(select(tables.node.c.position - entries)) or 0, 0)


def _fill_gaps(transaction: Transaction, record_id: str, versions: Chain) -> bool:
    """Take these versions for lost entries of the log, if it lacks so many. A gap serves once."""
    connection = transaction.connection
    if count_gaps(connection) < len(versions):
        return False
    taken = set(connection.scalars(select(tables.changes.c.position)))
    gaps = (position for position in count(1) if position not in taken)
    for signed, position in zip(versions, gaps, strict=False):
        row = {"record_id": record_id, "version_hash": signed.hash, "stored_at": dates.now()}
        connection.execute(insert(tables.changes), {**row, "position": position})
    guards.note_adopted(connection, [signed.hash for signed in versions])
    return True


def _first_unknown(transaction: Transaction, chain: Chain) -> int:
    """Return the number of the first version in our name that was never in our log, or 0."""
    for number, signed in enumerate(chain, 1):
        is_in_our_name = is_in_name_of(transaction.fingerprint, signed.envelope)
        if is_in_our_name and not was_logged(transaction.connection, signed.hash):
            return number
    return 0


def decide(node: Node, actor: Actor, *, adopts: bool) -> None:
    """End the alarm. To adopt, the node rejoins its peers as after a restore."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        if adopts:
            connection.execute(delete(quarantine_table).filter_by(kind=quarantine.UNACCOUNTED))
            begin_rejoining(connection)
        disown_unaccounted(connection)
        log_event(connection, "network", actor.name, f"unknown writes adopted={adopts}")


def disown_unaccounted(connection: Connection) -> None:
    unaccounted = update(quarantine_table).filter_by(kind=quarantine.UNACCOUNTED)
    connection.execute(unaccounted.values(kind=quarantine.DISOWNED))
    guards.clear_alarm(connection, UNKNOWN_WRITES)
