"""The one way in: check, merge, sign, append and log, within one transaction."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, insert, select, update

from portal.errors import PortalError
from portal.model import dates
from portal.model.amendments import amended_id
from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.identifiers import PUBLISHERS, is_record_id, namespace_of
from portal.model.merge import Conflict, MergeConflict, merge
from portal.model.profiles import InvalidRecord, without_blanks
from portal.model.versions import (
    CONTENT_SCHEMA,
    ENVELOPE_FORMAT,
    REVIEW_LEVELS,
    Record,
    Submitter,
    canonical,
    sha256,
)
from portal.store import tables
from portal.store.keys import NodeKey
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched

MAX_BODY_BYTES = 4_000_000


class WriteRefused(PortalError):
    pass


@dataclass(frozen=True)
class Write:
    """New content for a record, or None to delete it.

    `base` is the number of the version that the writer started from, and 0 for a new record.
    `action` is only needed for `revert` and `vet`; the others follow from the content.
    `admin` adds to the version's admin data: its `owner`, say, or its `vetting`.
    """

    id: str
    collection: str
    content: Content | None
    base: int = 0
    review: str = "unvetted"
    action: str | None = None
    admin: Mapping[str, Any] = field(default_factory=dict)


class Transaction:
    """Holds the log's lock from its start, so what it reads stays true until it commits."""

    def __init__(self, connection: Connection, key: NodeKey, submitter: Submitter) -> None:
        self.connection = connection
        self._key = key
        self._admin = {**asdict(submitter), "request": secrets.token_hex(8)}
        connection.execute(update(tables.node).values(position=tables.node.c.position))
        self._node = connection.execute(select(tables.node)).one()
        self.snapshot = Snapshot(connection, self._node.name)
        self._position: int = self._node.position
        self._time = dates.now()
        self._writable: set[str] = set()

    def append(self, writes: Iterable[Write], reason: str = "") -> list[Record]:
        """Append a version for each write that changes something, and return those versions."""
        appended = []
        admin = without_blanks({**self._admin, "reason": reason})
        for batch in batched(writes):
            ids = (one for write in batch for one in (write.id, self._amended(write.id)))
            heads = self.snapshot.records(one for one in ids if is_record_id(one))
            rows = Rows()
            for write in batch:
                if record := self._next_version(write, heads.get(write.id), admin, rows):
                    self._advance(heads, record, rows)
                    appended.append(record)
            rows.store(self.connection)
        self.connection.execute(update(tables.node).values(position=self._position))
        return appended

    def _next_version(
        self, write: Write, head: Record | None, said: Content, rows: Rows
    ) -> Record | None:
        self._check_permitted(write, head)
        content = self._merged_content(write, head)
        body = canonical(content or {})
        if head and head.body == body and not self._says_more(write, head):
            return None
        admin = canonical({**said, **write.admin, "salt": secrets.token_hex(16)})
        if max(len(body), len(admin)) > MAX_BODY_BYTES:
            raise WriteRefused(f"{write.id} is larger than {MAX_BODY_BYTES:,} bytes")
        envelope: dict[str, Any] = {
            "format": ENVELOPE_FORMAT,
            "schema": CONTENT_SCHEMA,
            "id": write.id,
            "collection": write.collection,
            "number": head.number + 1 if head else 1,
            "origin": self._key.fingerprint,
            # A clock that is set back must not put a version before its predecessor.
            "time": max(self._time, head.time) if head else self._time,
            "action": _action(write, head),
            "review": write.review,
            "previous": head.hash if head else None,
            "content": sha256(body),
            "admin": sha256(admin),
        }
        signed = canonical(envelope)
        record = Record(
            write.id, write.collection, envelope["origin"], envelope["number"], sha256(signed),
            envelope["time"], envelope["action"], write.review, body,
        )  # fmt: skip
        self._position += 1
        rows.add_version(record, envelope, signed, self._key.sign(signed), admin)
        rows.add_change(record, self._position, self._time)
        return record

    def _amended(self, record_id: str) -> str:
        return amended_id(self._node.name, record_id) or ""

    def _advance(self, heads: dict[str, Record], record: Record, rows: Rows) -> None:
        """Note a new head, and the links that begin or end with it or with what it amends."""
        before = heads.get(record.id)
        record.amendment = before.amendment if before else None
        moved = [(record, before)]
        if subject := heads.get(self._amended(record.id)):
            moved.append((replace(subject, amendment=record), subject))
        for new, old in moved:
            rows.add_links(new, old, self._position, record.time)
            heads[new.id] = new

    def _says_more(self, write: Write, head: Record) -> bool:
        """Whether a write is worth a version although it leaves the content as it is."""
        if write.action != "vet":
            return write.action == "redact"
        newest = self.snapshot.version(head.id, head.hash)
        vetting = newest.admin.get("vetting") if newest else None
        return (head.review, vetting) != (write.review, write.admin.get("vetting"))

    def _check_permitted(self, write: Write, head: Record | None) -> None:
        if not is_record_id(write.id):
            raise WriteRefused(f"“{write.id}” is not an id of the form namespace:local")
        if write.collection not in COLLECTIONS:
            raise WriteRefused(f"{write.id}: there is no collection “{write.collection}”")
        if head and head.collection != write.collection:
            raise WriteRefused(f"{write.id} belongs to {head.collection}, not {write.collection}")
        if write.review not in REVIEW_LEVELS or write.action not in (
            None,
            "revert",
            "vet",
            "redact",
        ):
            raise WriteRefused(f"{write.id}: unknown review level or action")
        if not 0 <= write.base <= (head.number if head else 0):
            raise WriteRefused(f"{write.id} has no version {write.base}")
        if head is None and write.content is None:
            raise WriteRefused(f"{write.id} does not exist")
        self._claim(namespace_of(write.id))

    def _claim(self, namespace: str) -> None:
        if namespace in self._writable:
            return
        known = tables.namespaces.c
        origin = self.connection.scalar(select(known.origin).where(known.name == namespace))
        if origin is None and namespace in {*PUBLISHERS, self._node.name}:
            origin = self._key.fingerprint
            self.connection.execute(
                insert(tables.namespaces), {"name": namespace, "origin": origin}
            )
        if origin != self._key.fingerprint:
            raise WriteRefused(f"this node is not the origin of the namespace “{namespace}”")
        self._writable.add(namespace)

    def _merged_content(self, write: Write, head: Record | None) -> Content | None:
        ours = None if write.content is None else _checked(write, write.content)
        if head is None or head.number == write.base:
            return ours
        if write.action == "vet":
            raise WriteRefused(f"{write.id} has changed since the version that was vetted")
        started = self.snapshot.version(write.id, write.base)
        base = started.published if started else {}
        if ours is not None and not head.deleted:
            return _checked(write, merge(head.profile, base, ours, head.published))
        if head.published == base:
            return ours
        if (ours or {}) in (base, head.published):
            return head.published or None
        raise MergeConflict([Conflict((), base, ours, head.published or None)])


def _checked(write: Write, content: Content) -> Content:
    try:
        return COLLECTIONS[write.collection].check(content)
    except InvalidRecord as error:
        error.args = (f"{write.id}: {error}",)
        raise


def _action(write: Write, head: Record | None) -> str:
    if write.content is None:
        return "delete"
    return (write.action or "update") if head else "create"
