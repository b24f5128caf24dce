"""Deposited copies of documents, and the attachments of vetting transcripts."""

from pathlib import Path
from typing import IO

from portal.model import dates
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.versions import Record
from portal.model.wording import N_
from portal.registry.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import EDITOR, USER, Actor, Forbidden, Refused
from portal.store import files
from portal.store.snapshot import Snapshot

MAX_BYTES = 500_000_000


def is_public(copy: Content) -> bool:
    """A date that is known only to the year or month opens a copy at its end."""
    ends = (dates.last_day(copy[name]) for name in ("opens_on", "triggered_on") if name in copy)
    return copy["access"] == terms.PUBLIC or any(day <= dates.today() for day in ends)


def may_download(snapshot: Snapshot, actor: Actor, record_id: str, copy: Content) -> bool:
    depositor = files.depositor(snapshot.connection, record_id, copy["sha256"], files.COPY)
    if depositor is None:
        return False
    is_depositor = EDITOR in actor.roles and depositor == actor.owner_key(snapshot.node)
    return (
        is_public(copy)
        or is_depositor
        or (USER in actor.roles and copy["access"] == terms.RESTRICTED)
    )


def deposit(
    node: Node, actor: Actor, head: Record, stream: IO[bytes], details: Content, reason: str
) -> Change:
    """Store the file, and give the change that would add it to the document."""
    actor.require_editing(head.collection)
    head.profile.check(head.content | {"copies": [{"sha256": "0" * 64, "size": 0, **details}]})
    sha256, size = node.files.add(stream)
    if size == 0:
        raise Refused(N_("The file is empty."), "file")
    with node.store.local() as connection:
        files.note_deposit(connection, head.id, sha256, files.COPY, actor.owner_key(node.name))
    others = [one for one in head.content.get("copies", ()) if one["sha256"] != sha256]
    content = head.content | {"copies": [*others, {"sha256": sha256, "size": size, **details}]}
    return Change(head.id, head.collection, content, head.key, reason)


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
