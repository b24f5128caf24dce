"""Comparing holdings by hashes that are salted anew each time, so that none can be kept ready."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping

from portal.model.versions import Version
from portal.store import record_lists
from portal.store.chains import chain_of
from portal.store.snapshot import Snapshot
from portal.store.verification import removed_bodies

BUCKETS = 64
Votes = dict[str, tuple[str, str]]
"""For each record, its collection and the salted hash of its chain."""


def held_chains(snapshot: Snapshot, namespace: str = "") -> Iterator[list[Version]]:
    after, scope = (0, ""), record_lists.Scope(namespace)
    while found := record_lists.listed(snapshot, scope, after):
        after = found[-1][:2]
        ids = record_lists.without_secrets(snapshot, [one.id for one in found])
        yield from snapshot.chains(ids).values()


def votes(snapshot: Snapshot, namespace: str, origin: str, nonce: str) -> Votes:
    return {
        chain[0].id: (chain[0].collection, _salted(nonce, chain))
        for chain in held_chains(snapshot, namespace)
        if chain[0].origin == origin
    }


def _salted(nonce: str, versions: list[Version]) -> str:
    """Over the bodies themselves. Signatures may be renewed, so each node checks its own."""
    digest, chain = hashlib.sha256(nonce.encode()), chain_of(versions)
    removed = removed_bodies(chain)
    for one in chain:
        digest.update(one.envelope)
        for name, body in (("content", one.content), ("admin", one.admin)):
            if not (removed and one.said.get(name) in removed):
                digest.update(body or b"")
    return digest.hexdigest()[:32]


def bucket_of(record_id: str) -> int:
    return zlib.crc32(record_id.encode()) % BUCKETS


def bucket_hashes(found: Mapping[str, tuple[str, str]]) -> list[str]:
    digests = [hashlib.sha256() for _ in range(BUCKETS)]
    for record_id, (_, salted) in sorted(found.items()):
        digests[bucket_of(record_id)].update(f"{record_id} {salted}\n".encode())
    return [one.hexdigest()[:32] for one in digests]
