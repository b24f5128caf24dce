"""Copying the files that other nodes' records cite, as far as their access allows."""

import hashlib
import tempfile
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sqlalchemy import select

from portal.model.collections import COLLECTIONS
from portal.model.identifiers import namespace_of
from portal.model.vocabularies import RESTRICTED
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.node import Node
from portal.registry.records.copies import is_public
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.tables import versions
from portal.sync.client import Client
from portal.sync.http_client import Unreachable
from portal.sync.tokens import Call

ELSEWHERE = "(a peer)"
"""Stands as the depositor of a copied file. No organisation here can have this name's rights."""


class Cited(NamedTuple):
    record_id: str
    sha256: str
    role: str
    is_public: bool


def cited_files(snapshot: Snapshot, namespaces: Collection[str]) -> Iterator[Cited]:
    """All but those in escrow."""
    for profile in COLLECTIONS.values():
        for record in snapshot.collection(profile.name) if "copies" in profile.by_name else ():
            for copy in record.content.get("copies", ()):
                is_theirs = namespace_of(record.reviewed.id) in namespaces
                if is_theirs and (is_public(copy) or copy["access"] == RESTRICTED):
                    yield Cited(record.id, copy["sha256"], files.COPY, is_public(copy))
    vetted = select(versions.c.record_id).where(versions.c.review == "vetted").distinct()
    ids = [one for one in snapshot.connection.scalars(vetted) if namespace_of(one) in namespaces]
    for record_id, moments in snapshot.timelines(snapshot.affected(ids)).items():
        for cause, _ in moments:
            for one in cause.admin.get("vetting", {}).get("attachments", ()):
                yield Cited(record_id, one["sha256"], files.ATTACHMENT, True)


def is_intact(node: Node, sha256: str) -> bool:
    try:
        with node.files.path(sha256).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == sha256
    except FileNotFoundError:
        return False


def copy_new_files(client: Client, namespaces: Collection[str]) -> int:
    with client.node.store.reading() as snapshot:
        cited = set(cited_files(snapshot, namespaces))
        lacking = [one for one in cited if files.depositor(snapshot.connection, *one[:3]) is None]
    return sum(copy_file(client, *one[:3]) for one in sorted(lacking))


def copy_file(client: Client, record_id: str, sha256: str, role: str) -> bool:
    """False if the peer lacks it, or will not give it, or gives something else."""
    node, call = client.node, Call("GET", f"/records/{record_id}/files/{sha256}", b"")
    with tempfile.TemporaryFile(dir=node.settings.home) as copy:
        try:
            client.fetch(call, copy, MAX_BYTES)
        except Unreachable as error:
            if error.message.values.get("status") in ("401", "403", "404"):
                return False
            raise
        copy.seek(0)
        if hashlib.file_digest(copy, "sha256").hexdigest() != sha256:
            return False
        copy.seek(0)
        node.files.add(copy)
    with node.store.local() as connection:
        files.note_deposit(connection, record_id, sha256, role, ELSEWHERE)
    return True
