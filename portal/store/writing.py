"""The one way in: check, merge, sign, append and log, within one transaction."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sqlalchemy import select, update

from portal.errors import PortalError
from portal.model import dates
from portal.model.amendments import amended_id
from portal.model.definitions import DEFINITIONS
from portal.model.fields import Content
from portal.model.identifiers import is_record_id, namespace_of
from portal.model.merge import Conflict, MergeConflict, merge
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord, without_blanks
from portal.model.versions import (
    CONTENT_SCHEMA,
    ENVELOPE_FORMAT,
    MAX_BODY_BYTES,
    REVIEW_LEVELS,
    Record,
    Submitter,
    canonical,
    sha256,
)
from portal.store import origins, tables
from portal.store.charters import Charter
from portal.store.keys import NodeKey
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched
from portal.store.state import REJOINING, read_state


class WriteRefused(PortalError):
    pass


class NotSourceNode(WriteRefused):
    def __init__(self, namespace: str) -> None:
        text = N_("This node is not the source of the namespace “%(name)s”.")
        self.message = Message(text, {"name": namespace})
        super().__init__(str(self.message))


class Rejoining(WriteRefused):
    def __init__(self, peers: list[str]) -> None:
        text = N_("This node was restored, and writes nothing until it has heard from %(peers)s.")
        self.message = Message(text, {"peers": ", ".join(peers)})
        super().__init__(str(self.message))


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

    def __init__(
        self, snapshot: Snapshot, key_of: Callable[[Charter], NodeKey], submitter: Submitter
    ) -> None:
        self.snapshot, self.connection = snapshot, snapshot.connection
        self._admin = {**asdict(submitter), "request": secrets.token_hex(8)}
        self.connection.execute(update(tables.node).values(position=tables.node.c.position))
        self._node = self.connection.execute(select(tables.node)).one()
        self._charter = origins.known_charters(self.connection)[self._node.fingerprint]
        self.key = key_of(self._charter)
        self._position: int = self._node.position
        self._time = dates.now()
        self._origins: dict[str, str] = {}

    def finish(self) -> None:
        """Stamp the changed records only now, so that no harvester can have seen a later time."""
        if self._position != self._node.position:
            changed = update(tables.heads).where(tables.heads.c.position > self._node.position)
            self.connection.execute(changed.values(stored_at=dates.now()))
            self.connection.execute(update(tables.node).values(position=self._position))

    def log(self, rows: Rows, records: Iterable[Record]) -> None:
        for record in records:
            self._position += 1
            rows.add_change(record, self._position, self._time)

    def new_epoch(self) -> None:
        """Make every follower of the log start again."""
        self.connection.execute(update(tables.node).values(epoch=secrets.token_hex(8)))

    def declare(self, kind: str, **said: object) -> None:
        """Add a statement to the node's charter."""
        self._charter = origins.learn(
            self.connection, self._charter.extended(self.key, kind, **said)
        )

    def replace_signature(self, version_hash: str, signature: bytes) -> None:
        renewal = update(tables.versions).filter_by(hash=version_hash).values(signature=signature)
        self.connection.execute(renewal)

    def append(self, writes: Iterable[Write], reason: str = "") -> list[Record]:
        """Append a version for each write that changes something, and return those versions."""
        if waiting := read_state(self.connection, REJOINING):
            raise Rejoining(waiting)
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
            if any(write.collection == DEFINITIONS for write in batch):
                self.snapshot.reread_profiles()
        return appended

    def _next_version(
        self, write: Write, head: Record | None, said: Content, rows: Rows
    ) -> Record | None:
        self._check_permitted(write, head)
        origin = self.claim(namespace_of(write.id))
        content = self._merged_content(write, head)
        if head and head.origin != origin:  # left from the namespace's earlier origin
            head = None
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
            "origin": origin,
            # A clock that is set back must not put a version before its predecessor.
            "time": max(self._time, head.time) if head else self._time,
            "action": _action(write, head),
            "review": write.review,
            "previous": head.hash if head else None,
            "content": sha256(body),
            "admin": sha256(admin),
        }
        if origin != self._node.fingerprint:
            envelope["source"] = self._node.fingerprint
        signed = canonical(envelope)
        record = Record(
            write.id, write.collection, envelope["origin"], envelope["number"], sha256(signed),
            envelope["time"], envelope["action"], write.review, body,
            profiles=self.snapshot.profiles,
        )  # fmt: skip
        rows.add_version(record, envelope, signed, self.key.sign(signed), admin)
        self.log(rows, [record])
        return record

    def _amended(self, record_id: str) -> str:
        return amended_id(record_id) or ""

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
        if write.collection not in self.snapshot.profiles:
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

    def claim(self, namespace: str) -> str:
        """The origin of a namespace in which this node may write, or WriteRefused."""
        if namespace not in self._origins:
            ours, known = self._node.fingerprint, origins.known_namespaces(self.connection)
            if namespace not in known and origins.may_originate(namespace, self._charter):
                origins.set_origin(self.connection, namespace, ours)
            elif namespace not in known or known[namespace].source != ours:
                raise NotSourceNode(namespace)
            self._origins[namespace] = known[namespace].origin if namespace in known else ours
        return self._origins[namespace]

    def _merged_content(self, write: Write, head: Record | None) -> Content | None:
        ours = None if write.content is None else self._checked(write, write.content)
        if head is None or head.number == write.base:
            return ours
        if write.action == "vet":
            raise WriteRefused(f"{write.id} has changed since the version that was vetted")
        started = self.snapshot.version(write.id, write.base)
        base = started.published if started else {}
        if ours is not None and not head.deleted:
            return self._checked(write, merge(head.profile, base, ours, head.published))
        if head.published == base:
            return ours
        if (ours or {}) in (base, head.published):
            return head.published or None
        raise MergeConflict([Conflict((), base, ours, head.published or None)])

    def _checked(self, write: Write, content: Content) -> Content:
        try:
            return self.snapshot.profiles[write.collection].check(content)
        except InvalidRecord as error:
            error.args = (f"{write.id}: {error}",)
            raise


def _action(write: Write, head: Record | None) -> str:
    if write.content is None:
        return "delete"
    return (write.action or "update") if head else "create"
