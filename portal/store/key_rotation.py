"""Changes to a node's charter: rotating or revoking its key, and giving a namespace away."""

from collections.abc import Iterable

from sqlalchemy import func, select

from portal.errors import PortalError
from portal.model import dates
from portal.model.versions import Submitter
from portal.store import origins, tables
from portal.store.guards import check_may_sign
from portal.store.keys import NodeKey, is_signed_by, later_key_label, next_key_file
from portal.store.snapshot import batched
from portal.store.store import Store
from portal.store.writing import Transaction


def make_next_key(store: Store) -> NodeKey:
    """Make a key, which waits beside the present one until the store has recorded it."""
    return NodeKey.create(next_key_file(store.key_file), later_key_label(store.fingerprint))


def switch_to_next_key(store: Store) -> None:
    next_key_file(store.key_file).replace(store.key_file)


def rotate_key(store: Store, by: Submitter) -> str:
    """Sign with a new key from now on, and return its fingerprint. The old secret key is lost."""
    with store.writing(by) as transaction:
        check_may_sign(transaction.connection)
        new_key = make_next_key(store)
        transaction.declare("key", key=new_key.certificate)
    switch_to_next_key(store)
    return new_key.fingerprint


def check_is_good_key(store: Store, fingerprint: str) -> None:
    charter = store.charter()
    good_keys = [key for key in charter.keys if key not in charter.revoked]
    if fingerprint not in good_keys:
        raise PortalError(f"{fingerprint} is none of this node's good keys: {', '.join(good_keys)}")


def revoke_key(store: Store, by: Submitter, fingerprint: str) -> int:
    """Tell peers to refuse a key, and sign again every version that it signed.

    Return the number of those versions. If the key is the current one, it is rotated first.
    """
    check_is_good_key(store, fingerprint)
    charter = store.charter()
    if fingerprint == charter.signing_key:
        rotate_key(store, by)

    with store.writing(by) as transaction:
        transaction.declare("revocation", fingerprint=fingerprint)
        all_hashes = transaction.connection.scalars(select(tables.versions.c.hash)).all()
        return sign_again(transaction, all_hashes, only_by=charter.keys[fingerprint])


def sign_again(transaction: Transaction, hashes: Iterable[str], only_by: str = "") -> int:
    """Renew these versions' signatures, or those that were made by one certificate, and count them.

    Their records are logged as changed, so that peers fetch the new signatures.
    """
    columns = tables.versions.c
    query = select(columns.hash, columns.record_id, columns.envelope, columns.signature)
    record_ids = []
    for batch in batched(hashes):
        for row in transaction.connection.execute(query.where(columns.hash.in_(batch))).all():
            if not only_by or is_signed_by(only_by, row.envelope, row.signature):
                transaction.replace_signature(row.hash, transaction.key.sign(row.envelope))
                record_ids.append(row.record_id)
    transaction.announce(sorted(set(record_ids)))
    return len(record_ids)


def handover_time(transaction: Transaction, name: str) -> str:
    """Return now, unless a wrong clock has dated a version later: that must stay valid."""
    columns = tables.versions.c
    query = select(func.max(columns.time)).where(tables.in_namespace(columns.record_id, name))
    return max(dates.now(), transaction.connection.scalar(query) or "")


def move_namespace(store: Store, by: Submitter, name: str, to: str) -> None:
    """Let another node continue a namespace's chains, which this one then can no longer do."""
    with store.writing(by) as transaction:
        connection = transaction.connection
        origin = transaction.claim(name)
        custodians = origins.custodians_of(origins.known_charters(connection), name, origin)
        earlier_moves = len(custodians) - 1
        time = handover_time(transaction, name)
        transaction.declare(
            "move", namespace=name, origin=origin, turn=earlier_moves, to=to, time=time
        )
        origins.set_origin(connection, name, origin, to)
