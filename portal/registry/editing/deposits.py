"""Deposited copies of documents, and the attachments of vetting transcripts."""

from pathlib import Path
from typing import IO

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.editing.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.records.copies import may_download
from portal.store import files
from portal.store.snapshot import Snapshot

MAX_BYTES = 500_000_000


def deposit(
    node: Node, actor: Actor, head: Record, stream: IO[bytes], details: Content, reason: str
) -> Change:
    """Store the file, and give the change that would add it to the document."""
    actor.require_editing(head.collection)
    head.profile.check(head.content | {"copies": [{"sha256": "0" * 64, "size": 0, **details}]})
    copy = keep(node, actor, head.id, stream) | details
    others = [one for one in head.content.get("copies", ()) if one["sha256"] != copy["sha256"]]
    content = head.content | {"copies": [*others, copy]}
    return Change(head.id, head.collection, content, head.key, reason)


def keep(node: Node, actor: Actor, record_id: str, stream: IO[bytes]) -> Content:
    sha256, size = node.files.add(stream)
    if size == 0:
        raise Refused(N_("The file is empty."), "file")
    with node.store.local() as connection:
        files.note_deposit(connection, record_id, sha256, files.COPY, actor.owner_key(node.name))
    return {"sha256": sha256, "size": size}


def file_of(
    node: Node, snapshot: Snapshot, actor: Actor, head: Record, sha256: str
) -> tuple[Path, str] | None:
    """A file's path and name. Access is that of the newest version, whichever one is being read."""
    for copy in head.content.get("copies", ()):
        if copy["sha256"] == sha256:
            if not may_download(snapshot, actor, head.id, copy):
                raise Forbidden(N_("This copy is not open to you."))
            return node.files.path(sha256), copy["name"]
    if files.depositor(snapshot.connection, head.id, sha256, files.ATTACHMENT) is not None:
        for moment in snapshot.timelines([head.id])[head.id]:
            for attachment in moment.cause.admin.get("vetting", {}).get("attachments", ()):
                if attachment["sha256"] == sha256:
                    return node.files.path(sha256), attachment["name"]
    return None
