"""Dropping older versions' content, in collections that are neither built in nor shared."""

from sqlalchemy import delete, select

from portal.model.collections import COLLECTIONS
from portal.model.definitions import DEFINITIONS, collection_of
from portal.model.identifiers import namespace_of
from portal.model.versions import Submitter, sha256
from portal.registry.network import membership, peers
from portal.registry.node import Node
from portal.registry.policy import local_policy
from portal.store import tables
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction


def thin_out(node: Node) -> int:
    """How many versions lost their content. Envelopes stay, so every chain still checks."""
    with node.store.reading() as snapshot:
        if not _limits(snapshot):
            return 0
    with node.store.writing(Submitter("", "")) as transaction:
        removed = sum(_thin(transaction, *one) for one in _limits(transaction.snapshot).items())
    node.update_followers()
    return removed


def _limits(snapshot: Snapshot) -> dict[str, int]:
    """A collection is shared as soon as any peer could take it."""
    usual, closed = (
        membership.maintenance_settings(snapshot.connection).versions_kept,
        local_policy(snapshot.connection).closed,
    )
    known = peers.find_peers(snapshot.connection)
    limits = {}
    for one in snapshot.collection(DEFINITIONS, snapshot.node):
        if "code" in one.published and (kept := one.published.get("versions_kept", usual)):
            name = collection_of(one.id, one.published)
            if name not in COLLECTIONS and not any(
                name not in closed or name in p.terms.granted for p in known
            ):
                limits[name] = kept
    return limits


def _thin(transaction: Transaction, collection: str, kept: int) -> int:
    snapshot, versions, removed = transaction.snapshot, tables.versions.c, 0
    ids = [
        one.id for one in snapshot.collection(collection) if namespace_of(one.id) == snapshot.node
    ]
    for batch in batched(ids):
        rows = Rows()
        for chain in snapshot.chains(batch).values():
            old = {one.hash: sha256(one.body) for one in chain[:-kept] if one.body}
            # Equal content is stored once, and some other version may still need it.
            using = select(versions.content_hash).where(
                versions.content_hash.in_(old.values()), versions.hash.not_in(old)
            )
            if free := old and set(old.values()) - set(snapshot.connection.scalars(using)):
                snapshot.connection.execute(
                    delete(tables.bodies).where(tables.bodies.c.hash.in_(free))
                )
                transaction.log(rows, chain[-1:])
                removed += len(free)
        rows.store(snapshot.connection)
    return removed
