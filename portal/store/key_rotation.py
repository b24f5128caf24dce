"""Changes to a node's charter: rotating or revoking its key, and giving a namespace away."""

from sqlalchemy import select

from portal.errors import PortalError
from portal.model.versions import Submitter
from portal.store import origins, tables
from portal.store.keys import NodeKey, is_signed_by, next_key_file
from portal.store.rows import Rows
from portal.store.snapshot import batched
from portal.store.store import Store
from portal.store.writing import Transaction


def rotate_key(store: Store, by: Submitter) -> str:
    """Sign with a new key from now on, and return its fingerprint. The old secret key is lost."""
    new_key_file = next_key_file(store.key_file)
    with store.writing(by) as transaction:
        new_key = NodeKey.create(new_key_file)
        transaction.declare("key", key=new_key.certificate)
    new_key_file.replace(store.key_file)
    return new_key.fingerprint


def revoke_key(store: Store, by: Submitter, fingerprint: str) -> int:
    """Tell peers to refuse a key, and sign again every version that it signed.

    Return the number of those versions. If the key is the current one, it is rotated first.
    """
    charter = store.charter()
    good_keys = [key for key in charter.keys if key not in charter.revoked]
    if fingerprint not in good_keys:
        raise PortalError(f"{fingerprint} is none of this node's good keys: {', '.join(good_keys)}")
    if fingerprint == charter.signing_key:
        rotate_key(store, by)

    renewed_count = 0
    with store.writing(by) as transaction:
        transaction.declare("revocation", fingerprint=fingerprint)
        all_hashes = transaction.connection.scalars(select(tables.versions.c.hash)).all()
        for hashes in batched(all_hashes):
            renewed_count += _sign_again(transaction, hashes, charter.keys[fingerprint])
    return renewed_count


def _sign_again(transaction: Transaction, hashes: list[str], revoked_certificate: str) -> int:
    """Renew the signatures that a revoked key made among these versions, and count them.

    Their records are logged as changed, so that peers fetch the new signatures.
    """
    columns = tables.versions.c
    query = select(columns.hash, columns.record_id, columns.envelope, columns.signature)
    versions = transaction.connection.execute(query.where(columns.hash.in_(hashes))).all()

    record_ids = []
    for version_hash, record_id, envelope, signature in versions:
        if is_signed_by(revoked_certificate, envelope, signature):
            transaction.replace_signature(version_hash, transaction.key.sign(envelope))
            record_ids.append(record_id)

    rows = Rows()
    transaction.log(rows, transaction.snapshot.records(set(record_ids)).values())
    rows.store(transaction.connection)
    return len(record_ids)


def move_namespace(store: Store, by: Submitter, name: str, to: str) -> None:
    """Let another node continue a namespace's chains, which this one then can no longer do."""
    with store.writing(by) as transaction:
        connection = transaction.connection
        origin = transaction.claim(name)
        custodians = origins.custodians_of(origins.known_charters(connection), name, origin)
        earlier_moves = len(custodians) - 1
        transaction.declare("move", namespace=name, origin=origin, turn=earlier_moves, to=to)
        origins.set_origin(connection, name, origin, to)
