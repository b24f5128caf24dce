"""Deposited copies of documents, and the attachments of vetting transcripts."""

from pathlib import Path
from typing import IO

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.editing.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Forbidden, Refused
from portal.registry.records.copies import is_taken_down, may_download
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.takedowns import ERASED_FILE, find_takedowns

MAX_BYTES = 500_000_000


def deposit(
    node: Node, actor: Actor, head: Record, stream: IO[bytes], details: Content, reason: str
) -> Change:
    """Store a file, and return the change that would add it to the document."""
    actor.require_editing(head.collection)
    # The details are checked first, so that no file is stored for a form that is refused.
    placeholder = {"sha256": "0" * 64, "size": 0, **details}
    head.profile.check(head.content | {"copies": [placeholder]})

    new_copy = store_copy(node, actor, head.id, stream) | details
    old_copies = head.content.get("copies", ())
    other_copies = [copy for copy in old_copies if copy["sha256"] != new_copy["sha256"]]
    content = head.content | {"copies": [*other_copies, new_copy]}
    return Change(head.id, head.collection, content, head.key, reason)


def store_copy(node: Node, actor: Actor, record_id: str, stream: IO[bytes]) -> Content:
    """Store a file as a copy that the actor's organisation deposited. Return its hash and size."""
    sha256, size = node.files.add(stream)
    if size == 0:
        raise Refused(N_("The file is empty."), "file")
    with node.store.local() as connection:
        if find_takedowns(connection, hash=sha256, kind=ERASED_FILE):
            node.files.remove(sha256)
            raise Forbidden(N_("An administrator has erased this file, and it cannot come back."))
        files.record_deposit(connection, record_id, sha256, files.COPY, actor.owner_key(node.name))
    return {"sha256": sha256, "size": size}


def file_of(
    node: Node, snapshot: Snapshot, actor: Actor, head: Record, sha256: str
) -> tuple[Path, str] | None:
    """Return the path and the name of a record's copy or attachment, or None if there is none.

    The newest version decides who may have a copy, whichever version is being read. A file that
    fails its hash raises DamagedFile.
    """
    for copy in head.content.get("copies", ()):
        if copy["sha256"] == sha256:
            if not may_download(snapshot, actor, head.id, copy):
                raise Forbidden(N_("This copy is not open to you."))
            return node.files.sound_path(sha256), copy["name"]

    if files.depositor(snapshot.connection, head.id, sha256, files.ATTACHMENT) is None:
        return None
    if is_taken_down(snapshot, head.id, sha256) and ADMINISTRATOR not in actor.roles:
        raise Forbidden(N_("This copy is not open to you."))
    for point in snapshot.timelines([head.id])[head.id]:
        vetting = point.cause.admin.get("vetting", {})
        for attachment in vetting.get("attachments", ()):
            if attachment["sha256"] == sha256:
                return node.files.sound_path(sha256), attachment["name"]
    return None
