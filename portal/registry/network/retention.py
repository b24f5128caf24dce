"""Removing the content of older versions, in collections that are neither built in nor shared."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, select

from portal.model.collections import COLLECTIONS
from portal.model.definitions import DEFINITIONS, collection_of
from portal.model.identifiers import namespace_of
from portal.model.versions import Submitter, Version, sha256
from portal.registry.network import membership, peers
from portal.registry.node import Node
from portal.registry.policy import local_policy
from portal.store import tables
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction


def apply_retention(node: Node) -> int:
    """Remove the content of the versions that are no longer kept, and return how many lost it.

    Their envelopes stay, so every chain can still be verified.
    """
    with node.store.reading() as snapshot:
        if not _version_limits(snapshot):
            return 0

    removed_count = 0
    with node.store.writing(Submitter("", "")) as transaction:
        for collection, limit in _version_limits(transaction.snapshot).items():
            removed_count += _prune_collection(transaction, collection, limit)
    node.update_followers()
    return removed_count


def _version_limits(snapshot: Snapshot) -> dict[str, int]:
    """Return the number of versions to keep, for each collection that has a limit.

    A shared collection has none, and a collection is shared as soon as any peer could take it.
    """
    default_limit = membership.maintenance_settings(snapshot.connection).versions_kept
    closed = local_policy(snapshot).closed
    all_peers = peers.find_peers(snapshot.connection)

    limits = {}
    for definition in snapshot.collection(DEFINITIONS, snapshot.node):
        limit = definition.published.get("versions_kept", default_limit)
        if "code" not in definition.published or not limit:
            continue
        name = collection_of(definition.id, definition.published)
        is_shared = any(name not in closed or name in peer.terms.granted for peer in all_peers)
        if name not in COLLECTIONS and not is_shared:
            limits[name] = limit
    return limits


def _prune_collection(transaction: Transaction, collection: str, limit: int) -> int:
    snapshot = transaction.snapshot
    own_ids = [
        record.id
        for record in snapshot.collection(collection)
        if namespace_of(record.id) == snapshot.node
    ]

    removed_count = 0
    for batch in batched(own_ids):
        rows = Rows()
        for chain in snapshot.chains(batch).values():
            content_hashes = _removable_content(snapshot.connection, chain[:-limit])
            if content_hashes:
                snapshot.connection.execute(
                    delete(tables.bodies).where(tables.bodies.c.hash.in_(content_hashes))
                )
                transaction.log(rows, chain[-1:])
                removed_count += len(content_hashes)
        rows.store(snapshot.connection)
    return removed_count


def _removable_content(connection: Connection, old_versions: Sequence[Version]) -> set[str]:
    """Return the hashes of the content that only these versions use.

    Equal content is stored once, so some other version may still need it.
    """
    content_hashes = {
        version.hash: sha256(version.body) for version in old_versions if version.body
    }
    if not content_hashes:
        return set()

    columns = tables.versions.c
    still_used = select(columns.content_hash).where(
        columns.content_hash.in_(content_hashes.values()), columns.hash.not_in(content_hashes)
    )
    return set(content_hashes.values()) - set(connection.scalars(still_used))
