"""Turning new versions into rows of the log and of the tables derived from it."""

from importlib import import_module
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Table, bindparam, insert, update

from portal.model.amendments import amended_id
from portal.model.fields import Content
from portal.model.versions import Record, Version
from portal.store import tables

_END_LINK = (
    update(tables.links)
    .where(
        tables.links.c.source == bindparam("of"),
        tables.links.c.path == bindparam("by"),
        tables.links.c.target == bindparam("to"),
        tables.links.c.position < bindparam("before"),
        tables.links.c.until.is_(None),
    )
    .values(until=bindparam("at"))
)
_MOVE_SUBJECT = (
    update(tables.heads)
    .where(tables.heads.c.record_id == bindparam("id"), tables.heads.c.position < bindparam("to"))
    .values(position=bindparam("to"))
)


class Rows:
    """The rows for a batch of versions, stored with one statement for each table."""

    def __init__(self) -> None:
        self._new: dict[Table, list[dict[str, Any]]] = {
            table: [] for table in (tables.versions, tables.changes, tables.links)
        }
        self._bodies: dict[str, bytes] = {}
        self._heads: dict[str, dict[str, Any]] = {}
        self._amended: list[dict[str, Any]] = []
        self._ended_links: list[dict[str, Any]] = []

    def add_version(
        self,
        record: Record,
        envelope: Content,
        signed: bytes,
        signature: bytes,
        admin: bytes | None,
    ) -> None:
        bodies = {envelope["content"]: record.body, envelope["admin"]: admin}
        self._bodies |= {name: body for name, body in bodies.items() if body is not None}
        self._new[tables.versions].append(
            {
                **{name: envelope[name] for name in ("origin", "collection", "number", "time")},
                **{name: envelope[name] for name in ("action", "review")},
                "record_id": record.id,
                "hash": record.hash,
                "content_hash": envelope["content"],
                "admin_hash": envelope["admin"],
                "envelope": signed,
                "signature": signature,
            }
        )

    def add_received(self, one: Version) -> None:
        self.add_version(one, from_json(one.envelope), one.envelope, one.signature, one.admin_body)

    def add_change(self, record: Record, position: int, time: str) -> None:
        """Log a version, and make it its record's newest."""
        change = {
            "record_id": record.id,
            "version_hash": record.hash,
            "position": position,
            "stored_at": time,
        }
        self._new[tables.changes].append(change)
        self._heads[record.id] = {
            **change,
            "origin": record.origin,
            "collection": record.collection,
        }
        if subject := amended_id(record.id):
            self._amended.append({"id": subject, "to": position})

    def add_links(self, record: Record, previous: Record | None, position: int, time: str) -> None:
        before = record.profile.links(previous.content) if previous else set()
        after = record.profile.links(record.content)
        self._ended_links += (
            {"of": record.id, "by": path, "to": target, "before": position, "at": time}
            for path, target in before - after
        )
        begun = {
            "source": record.id,
            "collection": record.collection,
            "position": position,
            "since": time,
        }
        self._new[tables.links] += (
            {**begun, "path": path, "target": target} for path, target in after - before
        )

    def store(self, connection: Connection) -> None:
        upsert = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert
        head = upsert(tables.heads)
        moved = {name: head.excluded[name] for name in tables.heads.c.keys()}  # noqa: SIM118
        bodies = [{"hash": name, "data": data} for name, data in self._bodies.items()]
        for statement, rows in (
            (upsert(tables.bodies).on_conflict_do_nothing(), bodies),
            *((insert(table), rows) for table, rows in self._new.items()),
            (_END_LINK, self._ended_links),
            (
                head.on_conflict_do_update(index_elements=["record_id"], set_=moved),
                [*self._heads.values()],
            ),
            (_MOVE_SUBJECT, self._amended),
        ):
            if rows:
                connection.execute(statement, rows)
