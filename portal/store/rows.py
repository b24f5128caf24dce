"""Turning new versions into rows of the log and of the tables derived from it."""

from importlib import import_module
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Executable, Table, bindparam, insert, update

from portal.model.amendments import amended_id
from portal.model.crosswalk.keys import lookup_keys
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.versions import Record, Version
from portal.store import tables
from portal.store.queries import FAMILY_PATH, LOOKUP_PATH, family_target, lookup_target

Links = set[tuple[str, str]]
"""Links, as (dotted path, target)."""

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
    """The rows for a batch of versions, stored with one statement for each table."""

    def __init__(self) -> None:
        self._inserts: dict[Table, list[dict[str, Any]]] = {
            table: [] for table in (tables.versions, tables.changes, tables.links)
        }
        self._bodies: dict[str, bytes] = {}
        self._heads: dict[str, dict[str, Any]] = {}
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
        self._inserts[tables.versions].append(
            {
                "hash": record.hash,
                "record_id": record.id,
                "origin": envelope["origin"],
                "number": envelope["number"],
                "collection": envelope["collection"],
                "time": envelope["time"],
                "action": envelope["action"],
                "review": envelope["review"],
                "content_hash": envelope["content"],
                "admin_hash": envelope["admin"],
                "envelope": envelope_bytes,
                "signature": signature,
            }
        )

    def add_received(self, version: Version) -> None:
        """Add the rows for a version that was signed elsewhere."""
        envelope = from_json(version.envelope)
        self.add_version(version, envelope, version.envelope, version.signature, version.admin_body)

    def add_change(self, record: Record, position: int, time: str) -> None:
        """Add a version to the change log, and make it the head of its record."""
        change = {
            "record_id": record.id,
            "version_hash": record.hash,
            "position": position,
            "stored_at": time,
        }
        self._inserts[tables.changes].append(change)
        self._heads[record.id] = {
            **change,
            "origin": record.origin,
            "collection": record.collection,
        }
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
        for path, target in links:
            self._inserts[tables.links].append(
                {
                    "source": record.id,
                    "path": path,
                    "target": target,
                    "collection": record.collection,
                    "position": position,
                    "since": time,
                }
            )

    def store(self, connection: Connection) -> None:
        """Write all the collected rows to the database."""
        # Each dialect has its own `insert` with ON CONFLICT. Only the one in use is imported.
        upsert = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert
        insert_body = upsert(tables.bodies).on_conflict_do_nothing()
        insert_head = upsert(tables.heads)
        new_values = {column.key: insert_head.excluded[column.key] for column in tables.heads.c}
        set_head = insert_head.on_conflict_do_update(index_elements=["record_id"], set_=new_values)
        bodies = [{"hash": body_hash, "data": body} for body_hash, body in self._bodies.items()]

        _execute_many(connection, insert_body, bodies)
        for table, rows in self._inserts.items():
            _execute_many(connection, insert(table), rows)
        _execute_many(connection, _END_LINK, self._ended_links)
        _execute_many(connection, set_head, list(self._heads.values()))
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
