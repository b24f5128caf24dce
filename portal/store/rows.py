"""Turning new versions into rows of the log and of the tables derived from it."""

from operator import itemgetter
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Executable, bindparam, update

from portal.model.amendments import amended_id
from portal.model.crosswalk.keys import lookup_keys
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.versions import Record, Version
from portal.store import tables
from portal.store.appending.bulk import insert_rows
from portal.store.queries import FAMILY_PATH, LOOKUP_PATH, family_target, lookup_target

Links = set[tuple[str, str]]
"""Links, as (dotted path, target)."""

_VERSION_COLUMNS = itemgetter(
    "origin", "number", "collection", "time", "action", "review", "content", "admin"
)
# In an UPDATE, SQLAlchemy does not allow a parameter to have the name of a column.
_END_LINK = (
    update(tables.links)
    .where(
        tables.links.c.source == bindparam("referrer_id"),
        tables.links.c.path == bindparam("link_path"),
        tables.links.c.target == bindparam("target_id"),
        tables.links.c.position < bindparam("before"),
        tables.links.c.until.is_(None),
    )
    .values(until=bindparam("at"))
)
# A change to an amendment counts as a change to the record that it amends.
_MOVE_SUBJECT = (
    update(tables.heads)
    .where(tables.heads.c.record_id == bindparam("id"), tables.heads.c.position < bindparam("to"))
    .values(position=bindparam("to"))
)


class Rows:
    """The rows for a batch of versions, stored with one statement for each table.

    A row is a tuple in the order of its table's columns.
    """

    def __init__(self) -> None:
        self._versions: list[tuple[Any, ...]] = []
        self._changes: list[tuple[Any, ...]] = []
        self._links: list[tuple[Any, ...]] = []
        self._bodies: dict[str, bytes] = {}
        self._heads: dict[str, tuple[Any, ...]] = {}
        self._amended_subjects: list[dict[str, Any]] = []
        self._ended_links: list[dict[str, Any]] = []

    def add_version(
        self,
        record: Record,
        envelope: Content,
        envelope_bytes: bytes,
        signature: bytes,
        admin_body: bytes | None,
    ) -> None:
        """Add the rows for a version, and for those of its bodies that are present."""
        bodies = {envelope["content"]: record.body, envelope["admin"]: admin_body}
        self._bodies |= {body_hash: body for body_hash, body in bodies.items() if body is not None}
        self._versions.append(
            (record.hash, record.id, *_VERSION_COLUMNS(envelope), envelope_bytes, signature)
        )

    def add_received(self, version: Version) -> None:
        """Add the rows for a version that was signed elsewhere."""
        envelope = from_json(version.envelope)
        self.add_version(version, envelope, version.envelope, version.signature, version.admin_body)

    def add_change(self, record: Record, position: int, time: str) -> None:
        """Add a version to the change log, and make it the head of its record."""
        self._changes.append((position, record.id, record.hash, time))
        head = (record.id, record.origin, record.collection, record.hash, position, time)
        self._heads[record.id] = head
        if subject := amended_id(record.id):
            self._amended_subjects.append({"id": subject, "to": position})

    def add_links(self, record: Record, previous: Record | None, position: int, time: str) -> None:
        """Start the links that a record has gained since `previous`, and end those it has lost."""
        if previous and record.underlay is None:  # a version that has only just been signed
            record.underlay = previous.underlay
        old_links = links_of(previous, record.profile) if previous else set()
        new_links = links_of(record, record.profile)
        for path, target in old_links - new_links:
            self._ended_links.append(
                {
                    "referrer_id": record.id,
                    "link_path": path,
                    "target_id": target,
                    "before": position,
                    "at": time,
                }
            )
        self.start_links(record, new_links - old_links, position, time)

    def start_links(self, record: Record, links: Links, position: int, time: str) -> None:
        self._links += [
            (record.id, path, target, position, record.collection, time) for path, target in links
        ]

    def store(self, connection: Connection) -> None:
        """Write all the collected rows to the database."""
        insert_rows(connection, tables.bodies, list(self._bodies.items()), "keep")
        insert_rows(connection, tables.versions, self._versions)
        insert_rows(connection, tables.changes, self._changes)
        insert_rows(connection, tables.links, self._links)
        _execute_many(connection, _END_LINK, self._ended_links)
        insert_rows(connection, tables.heads, list(self._heads.values()), "replace")
        _execute_many(connection, _MOVE_SUBJECT, self._amended_subjects)


def links_of(record: Record, profile: Profile) -> Links:
    """Return a record's links, with those to its family and its keys, by which it is found."""
    links = profile.links(record.content)
    for kind, value in lookup_keys(record.collection, record.content):
        links.add((LOOKUP_PATH, lookup_target(kind, value)))
    if family := record.family:
        links.add((FAMILY_PATH, family_target(family.key)))
    return links


def _execute_many(
    connection: Connection, statement: Executable, rows: list[dict[str, Any]]
) -> None:
    if rows:
        connection.execute(statement, rows)
