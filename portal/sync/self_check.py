"""Checking what this node holds against its own hashes and signatures."""

from collections.abc import Iterator

from sqlalchemy import select, union

from portal.model.identifiers import namespace_of
from portal.model.messages import N_, Message
from portal.registry.node import Node
from portal.store import origins
from portal.store.local_tables import deposits
from portal.store.snapshot import Snapshot, batched
from portal.store.tables import changes, heads, versions
from portal.store.verification import faults_in_held
from portal.sync.files import is_intact

_LOST = Message(N_("Its newest version, or all of it, is missing."))


def damaged_chains(snapshot: Snapshot) -> tuple[int, dict[str, Message]]:
    """How many records there are, and what is wrong with each that is not sound."""
    connection, damaged = snapshot.connection, dict[str, Message]()
    everywhere = union(*(select(table.c.record_id) for table in (heads, versions, changes)))
    ids = sorted(connection.scalars(everywhere))
    for batch in batched(ids):
        found = _faults(snapshot, batch)
        # A write between two of our reads looks like damage, once.
        damaged |= _faults(snapshot, list(found)) if found else {}
    return len(ids), damaged


def _faults(snapshot: Snapshot, ids: list[str]) -> dict[str, Message]:
    pointers = select(heads.c.record_id, heads.c.version_hash).where(heads.c.record_id.in_(ids))
    newest = {row[0]: row[1] for row in snapshot.connection.execute(pointers)}
    charters, chains, found = origins.known_charters(snapshot.connection), snapshot.chains(ids), {}
    for record_id in ids:
        if not (chain := chains.get(record_id)) or newest.get(record_id) != chain[-1].hash:
            found[record_id] = _LOST
            continue
        line = origins.custody(charters, namespace_of(record_id), chain[0].origin)
        if fault := next(faults_in_held(chain, line), None):
            found[record_id] = fault
    return found


def damaged_files(node: Node, snapshot: Snapshot) -> Iterator[tuple[str, str, str]]:
    """Each as its record, hash and role."""
    noted = select(deposits.c.record_id, deposits.c.sha256, deposits.c.role)
    for record_id, sha256, role in snapshot.connection.execute(noted).all():
        if not is_intact(node, sha256):
            yield record_id, sha256, role
