"""Copying the files that other nodes' records cite, as far as their access allows."""

import hashlib
import tempfile
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sqlalchemy import select

from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.versions import Record
from portal.model.vocabularies import RESTRICTED
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.records.copies import is_public
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.tables import versions
from portal.store.takedowns import ERASED_FILE, find_takedowns
from portal.sync.client import Client
from portal.sync.http_client import Unreachable
from portal.sync.tokens import Call

PEER_DEPOSITOR = "(a peer)"
"""Stands as the depositor of a copied file. No organisation here can have this name's rights."""


class FileReference(NamedTuple):
    """A file, as one record cites it. `role` says whether it is a copy or an attachment."""

    record_id: str
    sha256: str
    role: str


class CitedFile(NamedTuple):
    file: FileReference
    is_public: bool


def cited_files(snapshot: Snapshot, namespaces: Collection[str]) -> Iterator[CitedFile]:
    """Yield the files that the records of these namespaces cite, except those in escrow."""
    yield from _cited_copies(snapshot, namespaces)
    yield from _vetting_attachments(snapshot, namespaces)


def _cited_copies(snapshot: Snapshot, namespaces: Collection[str]) -> Iterator[CitedFile]:
    for profile in COLLECTIONS.values():
        if "copies" not in profile.by_name:
            continue
        for record in snapshot.collection(profile.name):
            for copy in record.content.get("copies", ()):
                is_in_scope = namespace_of(_citer_of(record, copy).id) in namespaces
                if is_in_scope and (is_public(copy) or copy["access"] == RESTRICTED):
                    file = FileReference(record.id, copy["sha256"], files.COPY)
                    yield CitedFile(file, is_public(copy))


def _citer_of(record: Record, copy: Content) -> Record:
    """Return the record, or the amendment of it, that lists a copy."""
    if copy in record.published.get("copies", ()):
        return record
    citers = (layer.amendment for layer in record.layers if "copies" in layer.changes)
    return next(citers, record)


def _vetting_attachments(snapshot: Snapshot, namespaces: Collection[str]) -> Iterator[CitedFile]:
    query = select(versions.c.record_id).where(versions.c.review == "vetted").distinct()
    vetted_ids = [
        record_id
        for record_id in snapshot.connection.scalars(query)
        if namespace_of(record_id) in namespaces
    ]
    for record_id, timeline in snapshot.timelines(snapshot.affected_ids(vetted_ids)).items():
        for version, _ in timeline:
            for attachment in version.admin.get("vetting", {}).get("attachments", ()):
                file = FileReference(record_id, attachment["sha256"], files.ATTACHMENT)
                yield CitedFile(file, is_public=True)


def is_deposited(snapshot: Snapshot, file: FileReference) -> bool:
    """Return whether this node has stored the file for that record."""
    return files.depositor(snapshot.connection, file.record_id, file.sha256, file.role) is not None


def copy_new_files(client: Client, namespaces: Collection[str]) -> int:
    """Copy from a peer the cited files that this node lacks, and return how many came."""
    with client.node.store.reading() as snapshot:
        citations = set(cited_files(snapshot, namespaces))
        erased = {
            takedown.hash for takedown in find_takedowns(snapshot.connection, kind=ERASED_FILE)
        }
        missing_files = [
            file
            for file, _ in citations
            if file.sha256 not in erased and not is_deposited(snapshot, file)
        ]
    return sum(copy_file(client, file) for file in sorted(missing_files))


def copy_file(client: Client, file: FileReference) -> bool:
    """Copy one file from a peer.

    Returns False if the peer lacks it, or refuses it, or sends something else.
    """
    node = client.node
    call = Call("GET", f"/records/{file.record_id}/files/{file.sha256}", b"")
    with tempfile.TemporaryFile(dir=node.settings.home) as download:
        try:
            client.fetch(call, download, MAX_BYTES)
        except Unreachable as error:
            if error.message.values.get("status") in ("401", "403", "404"):
                return False
            raise

        download.seek(0)
        if hashlib.file_digest(download, "sha256").hexdigest() != file.sha256:
            return False
        download.seek(0)
        node.files.add(download)

    with node.store.local() as connection:
        files.record_deposit(connection, file.record_id, file.sha256, file.role, PEER_DEPOSITOR)
    return True
