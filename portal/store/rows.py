"""Turning new versions into rows of the log and of the tables derived from it."""

from importlib import import_module
from typing import Any

from sqlalchemy import Connection, Table, bindparam, insert, update

from portal.model.fields import Content
from portal.model.versions import Record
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


class Rows:
    """The rows for a batch of versions, stored with one statement for each table."""

    def __init__(self) -> None:
        self._new: dict[Table, list[dict[str, Any]]] = {
            table: [] for table in (tables.versions, tables.changes, tables.links)
        }
        self._bodies: dict[str, bytes | None] = {}
        self._heads: dict[str, dict[str, Any]] = {}
        self._ended_links: list[dict[str, Any]] = []

    def add_version(
        self, record: Record, envelope: Content, signed: bytes, signature: bytes, admin: bytes
    ) -> None:
        self._bodies |= {envelope["content"]: record.body, envelope["admin"]: admin}
        chain = {"record_id": record.id, "origin": record.origin, "collection": record.collection}
        self._heads[record.id] = {**chain, "version_hash": record.hash}
        self._new[tables.versions].append(
            {
                **chain,
                **{name: envelope[name] for name in ("number", "time", "action", "review")},
                "hash": record.hash,
                "content_hash": envelope["content"],
                "admin_hash": envelope["admin"],
                "envelope": signed,
                "signature": signature,
            }
        )

    def add_change(self, record: Record, position: int, time: str) -> None:
        self._new[tables.changes].append(
            {
                "position": position,
                "record_id": record.id,
                "version_hash": record.hash,
                "stored_at": time,
            }
        )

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
        if not self._heads:
            return
        upsert = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert
        connection.execute(
            upsert(tables.bodies).on_conflict_do_nothing(),
            [{"hash": name, "data": data} for name, data in self._bodies.items()],
        )
        for table, rows in self._new.items():
            if rows:
                connection.execute(insert(table), rows)
        if self._ended_links:
            connection.execute(_END_LINK, self._ended_links)
        head = upsert(tables.heads)
        connection.execute(
            head.on_conflict_do_update(
                index_elements=["record_id"], set_={"version_hash": head.excluded.version_hash}
            ),
            list(self._heads.values()),
        )
