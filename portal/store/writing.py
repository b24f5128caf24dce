"""Writing to the log: check, merge, sign and append, all within one transaction."""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace

from sqlalchemy import select, update

from portal.model import dates
from portal.model.amendments import amended_id, with_amended_ids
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
from portal.store import guards, origins, tables
from portal.store.appending.writes import PreparedWrite, Write
from portal.store.chains import WRITTEN_AT, signer_in
from portal.store.charters import Charter
from portal.store.guards import Rejoining, WriteRefused
from portal.store.keys import NodeKey
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched

__all__ = ["NotSourceNode", "Rejoining", "Transaction", "Write", "WriteRefused"]

_EXPLICIT_ACTIONS = ("revert", "vet", "redact", "date")


class NotSourceNode(WriteRefused):
    def __init__(self, namespace: str) -> None:
        text = N_("This node is not the source of the namespace “%(name)s”.")
        self.message = Message(text, {"name": namespace})
        super().__init__(str(self.message))


class Transaction:
    """Appends versions to the log.

    It holds the log's lock from its start, so what it reads stays true until it commits.
    """

    def __init__(
        self, snapshot: Snapshot, load_key: Callable[[Charter], NodeKey], submitter: Submitter
    ) -> None:
        self.snapshot = snapshot
        self.connection = snapshot.connection
        self._admin = {**asdict(submitter), "request": secrets.token_hex(8)}

        # This update changes nothing, but it takes the lock on both SQLite and PostgreSQL.
        self.connection.execute(update(tables.node).values(position=tables.node.c.position))
        self._node = self.connection.execute(select(tables.node)).one()
        self.fingerprint: str = self._node.fingerprint
        self.charter = origins.known_charters(self.connection)[self.fingerprint]
        self._load_key = load_key
        self._position: int = self._node.position
        self._time = dates.now()
        self._origins: dict[str, str] = {}
        self._last_written = ""

    @property
    def key(self) -> NodeKey:
        """The signing key. A transaction that only stores others' versions needs none."""
        return self._load_key(self.charter)

    def finish(self, followers: Iterable[Callable[[Snapshot], None]] = ()) -> None:
        """Save the log's new position, run the followers and stamp the changed records.

        They are stamped just before the commit, so that no harvester can have seen a later time.
        """
        if self._position != self._node.position:
            self.connection.execute(update(tables.node).values(position=self._position))
            for follow in followers:
                follow(self.snapshot)
            changed = update(tables.heads).where(tables.heads.c.position > self._node.position)
            self.connection.execute(changed.values(stored_at=dates.now()))
        if self._last_written:
            guards.note_write(self.connection, self._last_written, self._time)

    def log(self, rows: Rows, records: Iterable[Record]) -> None:
        """Give each of these versions the next position in the change log."""
        for record in records:
            self._position += 1
            rows.add_change(record, self._position, self._time)

    def new_epoch(self) -> None:
        """Make every follower of the log start again."""
        self.connection.execute(update(tables.node).values(epoch=secrets.token_hex(8)))

    def announce(self, record_ids: Iterable[str]) -> None:
        """Log these records as changed, so that followers and peers read them again."""
        for batch in batched(record_ids):
            rows = Rows()
            self.log(rows, self.snapshot.records(batch).values())
            rows.store(self.connection)

    def declare(self, kind: str, *, is_urgent: bool = False, **details: object) -> None:
        """Add a statement to the node's charter. An urgent one is made even after an alarm."""
        if not is_urgent:
            guards.check_may_sign(self.connection)
        self.use_charter(self.charter.with_statement(self.key, kind, **details))

    def use_charter(self, charter: Charter) -> None:
        origins.save_charter(self.connection, charter)
        self.charter = charter

    def replace_signature(self, version_hash: str, signature: bytes) -> None:
        renewal = update(tables.versions).filter_by(hash=version_hash).values(signature=signature)
        self.connection.execute(renewal)

    def append(self, writes: Iterable[Write], reason: str = "") -> list[Record]:
        """Append a version for each write that changes something, and return those versions."""
        guards.check_may_sign(self.connection)
        appended = []
        admin = without_blanks({**self._admin, "reason": reason})
        for batch in batched(writes):
            heads = self._load_heads(batch)
            rows = Rows()
            for write in batch:
                if record := self._next_version(write, heads.get(write.id), admin, rows):
                    self._advance_head(heads, write, record, rows)
                    appended.append(record)
            rows.store(self.connection)
            if any(write.collection == DEFINITIONS for write in batch):
                self.snapshot.reread_profiles()
        return appended

    def _load_heads(self, writes: list[Write]) -> dict[str, Record]:
        """Load the records that these writes are to, and the records that those amend."""
        ids = with_amended_ids(write.id for write in writes)
        return self.snapshot.records(filter(is_record_id, ids))

    def _next_version(
        self, write: Write, head: Record | None, shared_admin: Content, rows: Rows
    ) -> Record | None:
        """Sign the version that a write makes and add it to `rows`, unless it changes nothing."""
        self._check_permitted(write, head)
        origin = self.claim(namespace_of(write.id))
        content = self._merge_with_head(write, head)
        if head and head.origin != origin:  # left from the namespace's earlier origin
            head = None

        if isinstance(write, PreparedWrite) and content is write.content:
            body = write.body
        else:
            body = canonical(content or {})
        if head and head.body == body and not self._changes_more_than_content(write, head):
            return None
        admin = {**shared_admin, **write.admin, "salt": secrets.token_hex(16)}
        if head and head.time > self._time and head.time > dates.after(guards.CLOCK_SLACK):
            admin[WRITTEN_AT] = self._time
            self._sign_future_versions_again(head.id)
        admin_body = canonical(admin)
        if max(len(body), len(admin_body)) > MAX_BODY_BYTES:
            raise WriteRefused(f"{write.id} is larger than {MAX_BODY_BYTES:,} bytes")

        envelope = self._build_envelope(write, head, origin, body, admin_body)
        envelope_bytes = canonical(envelope)
        record = Record(
            id=write.id,
            collection=write.collection,
            origin=origin,
            number=envelope["number"],
            hash=sha256(envelope_bytes),
            time=envelope["time"],
            action=envelope["action"],
            review=write.review,
            body=body,
            profiles=self.snapshot.profiles,
        )
        signature = self.key.sign(envelope_bytes)
        rows.add_version(record, envelope, envelope_bytes, signature, admin_body)
        self.log(rows, [record])
        self._last_written = record.hash
        return record

    def _sign_future_versions_again(self, record_id: str) -> None:
        """A signature that was made while the clock was ahead is not valid until then."""
        for version in self.snapshot.history(record_id):
            if version.time > self._time and signer_in(version.envelope) == self.fingerprint:
                self.replace_signature(version.hash, self.key.sign(version.envelope))

    def _build_envelope(
        self, write: Write, head: Record | None, origin: str, body: bytes, admin_body: bytes
    ) -> Content:
        envelope: Content = {
            "format": ENVELOPE_FORMAT,
            "schema": CONTENT_SCHEMA,
            "id": write.id,
            "collection": write.collection,
            "number": head.number + 1 if head else 1,
            "origin": origin,
            # A clock that is set back must not put a version before its predecessor.
            "time": max(self._time, head.time) if head else self._time,
            "action": _action_of(write, head),
            "review": write.review,
            "previous": head.hash if head else None,
            "content": sha256(body),
            "admin": sha256(admin_body),
        }
        if origin != self._node.fingerprint:
            envelope["source"] = self._node.fingerprint
        return envelope

    def _advance_head(
        self, heads: dict[str, Record], write: Write, record: Record, rows: Rows
    ) -> None:
        """Note a new head, and the links that begin or end with it or with what it amends."""
        previous = heads.get(record.id)
        record.amendment = previous.amendment if previous else None
        if previous is None and isinstance(write, PreparedWrite) and record.body is write.body:
            rows.start_links(record, write.links, self._position, record.time)
        else:
            rows.add_links(record, previous, self._position, record.time)
        heads[record.id] = record

        subject_id = amended_id(record.id)
        if subject_id and subject_id in heads:
            subject = heads[subject_id]
            amended_subject = replace(subject, amendment=record)
            rows.add_links(amended_subject, subject, self._position, record.time)
            heads[subject_id] = amended_subject

    def _changes_more_than_content(self, write: Write, head: Record) -> bool:
        """Tell whether a write needs a version even if it leaves the content as it is."""
        if write.action in ("redact", "date"):
            return True
        if write.action != "vet":
            return False
        head_version = self.snapshot.version(head.id, head.hash)
        vetting = head_version.admin.get("vetting") if head_version else None
        return head.review != write.review or vetting != write.admin.get("vetting")

    def _check_permitted(self, write: Write, head: Record | None) -> None:
        if not is_record_id(write.id):
            raise WriteRefused(f"“{write.id}” is not an id of the form namespace:local")
        if write.collection not in self.snapshot.profiles:
            raise WriteRefused(f"{write.id}: there is no collection “{write.collection}”")
        if head and head.collection != write.collection:
            raise WriteRefused(f"{write.id} belongs to {head.collection}, not {write.collection}")
        is_known_action = write.action is None or write.action in _EXPLICIT_ACTIONS
        if write.review not in REVIEW_LEVELS or not is_known_action:
            raise WriteRefused(f"{write.id}: unknown review level or action")
        head_number = head.number if head else 0
        if not 0 <= write.base <= head_number:
            raise WriteRefused(f"{write.id} has no version {write.base}")
        if head is None and write.content is None:
            raise WriteRefused(f"{write.id} does not exist")

    def claim(self, namespace: str) -> str:
        """Check that this node may write in a namespace, and return the namespace's origin.

        If it has no origin yet, this node becomes its origin if it may. Raise NotSourceNode if not.
        """
        if namespace not in self._origins:
            self._origins[namespace] = self._find_or_set_origin(namespace)
        return self._origins[namespace]

    def _find_or_set_origin(self, name: str) -> str:
        fingerprint: str = self._node.fingerprint
        namespace = origins.known_namespaces(self.connection).get(name)
        if namespace is None and origins.may_originate(name, self.charter):
            origins.set_origin(self.connection, name, fingerprint)
            return fingerprint
        if namespace is None or namespace.source != fingerprint:
            raise NotSourceNode(name)
        return namespace.origin

    def _merge_with_head(self, write: Write, head: Record | None) -> Content | None:
        """Return a write's checked content, merged with any versions that came after its base."""
        ours = None if write.content is None else self._check_content(write, write.content)
        if head is None or head.number == write.base:
            return ours
        if write.action == "vet":
            raise WriteRefused(f"{write.id} has changed since the version that was vetted")

        base_version = self.snapshot.version(write.id, write.base)
        base = base_version.published if base_version else {}
        theirs = head.published
        if ours is not None and not head.deleted:
            return self._check_content(write, merge(head.profile, base, ours, theirs))

        # One side deletes the record, so the whole record is merged as a single value.
        if theirs == base:
            return ours
        if (ours or {}) in (base, theirs):
            return theirs or None
        raise MergeConflict([Conflict((), base, ours, theirs or None)])

    def _check_content(self, write: Write, content: Content) -> Content:
        """Check content against its profile, and name the record in any error."""
        try:
            return self.snapshot.profiles[write.collection].check(content)
        except InvalidRecord as error:
            error.args = (f"{write.id}: {error}",)
            raise


def _action_of(write: Write, head: Record | None) -> str:
    if write.content is None:
        return "delete"
    if head is None:
        return "create"
    return "update" if write.action in (None, "date") else str(write.action)
