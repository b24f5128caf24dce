"""Taking versions out of the log that their node does not stand by. They are kept in quarantine."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from sqlalchemy import Connection, delete, insert, select, update

from portal.model.messages import Message
from portal.model.record_types.vetting import texts_in
from portal.model.versions import Version
from portal.registry.network import accounting, quarantine
from portal.store import origins, tables
from portal.store.chains import chain_of, parse_object
from portal.store.links import rebuild_links
from portal.store.local_tables import redacted
from portal.store.origins import Custodian
from portal.store.receiver import Rejection, is_in_name_of
from portal.store.snapshot import Snapshot, batched
from portal.store.verification import find_signer
from portal.store.writing import Transaction


def stored_chains(
    snapshot: Snapshot, namespaces: Iterable[str]
) -> Iterator[tuple[list[Version], list[Custodian]]]:
    """Yield every chain of these namespaces, with the nodes that have had the right to write it."""
    charters = origins.known_charters(snapshot.connection)
    ids = tables.heads.c.record_id
    for name in namespaces:
        record_ids = snapshot.connection.scalars(select(ids).where(tables.in_namespace(ids, name)))
        for batch in batched(record_ids.all()):
            for chain in snapshot.chains(batch).values():
                yield chain, origins.custodians_of(charters, name, chain[0].origin)


def sweep(
    transaction: Transaction,
    namespaces: Iterable[str],
    reason: Message,
    is_disowned: Callable[[Version], bool] = lambda _: False,
) -> int:
    """Disown what a test picks, and what a node wrote when it had no right. Count the records."""
    numbers = {}
    for chain, custodians in stored_chains(transaction.snapshot, namespaces):
        for version in chain:
            if is_disowned(version) or not find_signer(parse_object(version.envelope), custodians):
                numbers[version.id] = version.number
                break
    disown(transaction, numbers, reason)
    return len(numbers)


def disown(transaction: Transaction, numbers: Mapping[str, int], reason: Message) -> None:
    """Cut each of these records' chains off before the version that has this number."""
    if not numbers:
        return
    snapshot = transaction.snapshot
    connection = transaction.connection
    for record_id, chain in snapshot.chains(numbers).items():
        number = numbers[record_id]
        rejection = Rejection(record_id, chain_of(chain), reason, number)
        quarantine.add_chain(connection, snapshot.node, rejection, quarantine.DISOWNED)
        quarantine.set_aside(connection, chain[number - 1].hash, quarantine.DISOWNED)
        _cut(connection, chain[: number - 1], chain[number - 1 :])
        own = [
            version.hash
            for version in chain[number - 1 :]
            if is_in_name_of(transaction.fingerprint, version.envelope)
        ]
        accounting.forget_writes(connection, own)

    snapshot.reread_profiles()
    rebuild_links(snapshot, numbers)
    transaction.new_epoch()  # followers only ever add to a record's history


def _cut(connection: Connection, kept: Sequence[Version], dropped: Sequence[Version]) -> None:
    record_id = dropped[0].id
    hashes = [version.hash for version in dropped]
    connection.execute(delete(tables.versions).where(tables.versions.c.hash.in_(hashes)))
    logged = tables.changes.c.version_hash.in_(hashes)
    if kept:
        head = {"version_hash": kept[-1].hash}
        connection.execute(update(tables.heads).filter_by(record_id=record_id).values(head))
        connection.execute(update(tables.changes).where(logged).values(head))
    else:
        connection.execute(delete(tables.heads).filter_by(record_id=record_id))
        connection.execute(update(tables.changes).where(logged).values(version_hash=""))

    for version in dropped:
        _undo_redaction(connection, version)
        envelope = parse_object(version.envelope)
        for body_hash in (envelope["content"], envelope["admin"]):
            if not connection.scalar(
                select(tables.versions.c.hash).filter_by(content_hash=body_hash)
            ):
                connection.execute(delete(tables.bodies).filter_by(hash=body_hash))


def _undo_redaction(connection: Connection, version: Version) -> None:
    """Bring back the bodies that a disowned version redacted, if they have not been erased yet."""
    waiting = (redacted.c.record_id == version.id) & redacted.c.hash.in_(
        list(texts_in(version.admin.get("removes")))
    )
    for row in connection.execute(select(redacted).where(waiting)).all():
        if row.data and not connection.scalar(
            select(tables.bodies.c.hash).filter_by(hash=row.hash)
        ):
            connection.execute(insert(tables.bodies), {"hash": row.hash, "data": row.data})
    connection.execute(delete(redacted).where(waiting))
