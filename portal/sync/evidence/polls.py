"""The hashes by which two nodes compare their copies of a namespace in an audit.

Each poll salts them anew, so that a node cannot keep them ready in place of the records. Records
are grouped in buckets, and only the buckets whose hashes differ are compared record by record.
"""

import hashlib
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from portal.model.versions import Version
from portal.store import record_lists
from portal.store.chains import chain_of
from portal.store.snapshot import Snapshot
from portal.store.verification import removed_bodies

BUCKETS = 64


class Vote(NamedTuple):
    """What a node has of one record. It is sent as a JSON list, so the order of fields is fixed."""

    collection: str
    salted_hash: str


Votes = dict[str, Vote]
"""A node's votes, by record id."""


def cast_votes(snapshot: Snapshot, namespace: str, origin: str, nonce: str) -> Votes:
    """Return this node's vote on each record that `origin` began in a namespace."""
    return {
        versions[0].id: Vote(versions[0].collection, _salted_hash(nonce, versions))
        for versions in _stored_chains(snapshot, namespace)
        if versions[0].origin == origin
    }


def _stored_chains(snapshot: Snapshot, namespace: str) -> Iterator[list[Version]]:
    scope = record_lists.Scope(namespace)
    after = (0, "")
    while page := record_lists.list_records(snapshot, scope, after):
        after = (page[-1].position, page[-1].id)
        record_ids = record_lists.shareable_ids(snapshot, [record.id for record in page])
        yield from snapshot.chains(record_ids).values()


def _salted_hash(nonce: str, versions: list[Version]) -> str:
    """Hash a chain's envelopes and the bodies themselves, except those that are redacted.

    OpenPGP signatures are left out. They may be renewed, so each node checks its own.
    """
    chain = chain_of(versions)
    removed_hashes = removed_bodies(chain)
    hasher = hashlib.sha256(nonce.encode())
    for version in chain:
        hasher.update(version.envelope)
        for name, body in (("content", version.content), ("admin", version.admin)):
            is_removed = removed_hashes and version.envelope_fields.get(name) in removed_hashes
            if not is_removed:
                hasher.update(body or b"")
    return hasher.hexdigest()[:32]


def bucket_of(record_id: str) -> int:
    return zlib.crc32(record_id.encode()) % BUCKETS


def bucket_hashes(votes: Votes) -> list[str]:
    """Return, for each bucket in order, one hash of all the votes in it."""
    hashers = [hashlib.sha256() for _ in range(BUCKETS)]
    for record_id, vote in sorted(votes.items()):
        hashers[bucket_of(record_id)].update(f"{record_id} {vote.salted_hash}\n".encode())
    return [hasher.hexdigest()[:32] for hasher in hashers]
