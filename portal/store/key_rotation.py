"""Changing the key with which a node signs."""

from sqlalchemy import select

from portal.errors import PortalError
from portal.model.versions import Submitter
from portal.store import origins, tables
from portal.store.keys import NodeKey, is_signed_by, next_key_file
from portal.store.rows import Rows
from portal.store.snapshot import batched
from portal.store.store import Store


def rotate_key(store: Store, by: Submitter) -> str:
    """Sign with a new key from now on, and give its fingerprint. The old secret key is dropped."""
    upcoming = next_key_file(store.key_file)
    with store.writing(by) as transaction:
        new = NodeKey.create(upcoming)
        transaction.declare("key", key=new.certificate)
    upcoming.replace(store.key_file)
    return new.fingerprint


def revoke_key(store: Store, by: Submitter, fingerprint: str) -> int:
    """Have peers refuse a key, sign again all that it signed, and say how many that was."""
    charter = store.charter()
    if fingerprint not in (good := [one for one in charter.keys if one not in charter.revoked]):
        raise PortalError(f"{fingerprint} is none of this node's good keys: {', '.join(good)}")
    if fingerprint == charter.signing_key:
        rotate_key(store, by)
    with store.writing(by) as transaction:
        transaction.declare("revocation", fingerprint=fingerprint)
        connection, renewed, columns = transaction.connection, 0, tables.versions.c
        everything = select(columns.hash, columns.record_id, columns.envelope, columns.signature)
        for hashes in batched(connection.scalars(select(columns.hash)).all()):
            ids = set()
            for key, record_id, envelope, signature in connection.execute(
                everything.where(columns.hash.in_(hashes))
            ).all():
                if is_signed_by(charter.keys[fingerprint], envelope, signature):
                    transaction.replace_signature(key, transaction.key.sign(envelope))
                    ids.add(record_id)
                    renewed += 1
            rows = Rows()
            transaction.log(rows, transaction.snapshot.records(ids).values())
            rows.store(connection)
    return renewed


def move_namespace(store: Store, by: Submitter, name: str, to: str) -> None:
    """Let another node continue a namespace's chains, which this one then can no longer do."""
    with store.writing(by) as transaction:
        connection = transaction.connection
        origin = transaction.claim(name)
        turn = len(origins.custody(origins.known_charters(connection), name, origin)) - 1
        transaction.declare("move", namespace=name, origin=origin, turn=turn, to=to)
        origins.set_origin(connection, name, origin, to)
