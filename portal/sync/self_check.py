"""Checking this node's records and files against their hashes and OpenPGP signatures."""

from collections.abc import Iterator

from sqlalchemy import select, union

from portal.model.identifiers import namespace_of
from portal.model.messages import N_, Message
from portal.registry.node import Node
from portal.store import database, origins
from portal.store.local_tables import deposits
from portal.store.snapshot import Snapshot, batched
from portal.store.tables import changes, heads, versions
from portal.store.takedowns import incomplete_ids
from portal.store.verification import faults_in_stored_chain
from portal.sync.files import FileReference

_HEAD_MISSING = Message(N_("Its newest version, or all of it, is missing."))


def damaged_chains(snapshot: Snapshot) -> tuple[int, dict[str, Message]]:
    """Return how many records there are, and what is wrong with each damaged one, by its id.

    If the database's own file is damaged, DamagedDatabase is raised: no repair may write to it.
    """
    database.check_pages(snapshot.connection)
    logged_ids = select(changes.c.record_id).where(changes.c.version_hash != "")  # or disowned
    all_ids = union(select(heads.c.record_id), select(versions.c.record_id), logged_ids)
    record_ids = sorted(
        set(snapshot.connection.scalars(all_ids)) - incomplete_ids(snapshot.connection)
    )

    faults: dict[str, Message] = {}
    for batch in batched(record_ids):
        suspect_ids = list(_find_faults(snapshot, batch))
        # A write between two of our reads looks like damage, once. So suspects are checked again.
        if suspect_ids:
            faults |= _find_faults(snapshot, suspect_ids)
    return len(record_ids), faults


def _find_faults(snapshot: Snapshot, record_ids: list[str]) -> dict[str, Message]:
    query = select(heads.c.record_id, heads.c.version_hash).where(heads.c.record_id.in_(record_ids))
    head_hashes = {row.record_id: row.version_hash for row in snapshot.connection.execute(query)}
    charters = origins.known_charters(snapshot.connection)
    chains = snapshot.chains(record_ids)

    faults = {}
    for record_id in record_ids:
        chain = chains.get(record_id)
        if not chain or head_hashes.get(record_id) != chain[-1].hash:
            faults[record_id] = _HEAD_MISSING
            continue
        custody = origins.custodians_of(charters, namespace_of(record_id), chain[0].origin)
        if fault := next(faults_in_stored_chain(chain, custody), None):
            faults[record_id] = fault
    return faults


def damaged_files(node: Node, snapshot: Snapshot) -> Iterator[FileReference]:
    """Yield the deposited files that are missing, or that no longer have their hash."""
    query = select(deposits.c.record_id, deposits.c.sha256, deposits.c.role)
    for record_id, sha256, role in snapshot.connection.execute(query).all():
        if not node.files.verify(sha256):
            yield FileReference(record_id, sha256, role)
