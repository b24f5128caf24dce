"""Reading the registry as it stands, or as it stood at a moment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import BindParameter, Connection, Executable, and_, bindparam, func, or_, select

from portal.model.identifiers import is_record_id
from portal.model.versions import Record, Version
from portal.store.tables import bodies, changes, heads, links, node, versions

BATCH = 500
_T = TypeVar("_T")


class Cursor(NamedTuple):
    """A place in the change log. It means nothing in a log of another epoch."""

    epoch: str
    position: int


class Backlink(NamedTuple):
    collection: str
    path: str
    source: str


def batched(items: Iterable[_T], size: int = BATCH) -> Iterator[list[_T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


# Statements are built once: building one costs more than running it.
_v = versions.c
_IDS: BindParameter[Any] = bindparam("ids", expanding=True)
_RECORDS = select(
    _v.record_id, _v.collection, _v.origin, _v.number, _v.hash, _v.time, _v.action, _v.review,
    bodies.c.data,
).join_from(versions, bodies, bodies.c.hash == _v.content_hash)  # fmt: skip
_admin = bodies.alias()
_VERSIONS = _RECORDS.add_columns(_v.envelope, _v.signature, _admin.c.data).join(
    _admin, _admin.c.hash == _v.admin_hash
)
_IN_CURRENT_CHAIN = and_(heads.c.record_id == _v.record_id, heads.c.origin == _v.origin)
_CURRENT = _RECORDS.join(heads, heads.c.version_hash == _v.hash)
_earlier = versions.alias()
_NEWEST_THEN = select(func.max(_earlier.c.number)).where(
    _earlier.c.record_id == heads.c.record_id,
    _earlier.c.origin == heads.c.origin,
    _earlier.c.time <= bindparam("at"),
)
_CHAINS = _RECORDS.join(heads, _IN_CURRENT_CHAIN).where(heads.c.record_id.in_(_IDS))
_MANY_THEN = _CHAINS.where(_v.number == _NEWEST_THEN.correlate(heads).scalar_subquery())
_MANY_NOW = _CURRENT.where(heads.c.record_id.in_(_IDS))
_ONE_NOW = _CURRENT.where(heads.c.record_id == bindparam("id"))
_BY_HASH = _RECORDS.where(_v.hash.in_(_IDS))
_OF_RECORD = _VERSIONS.where(_v.record_id == bindparam("id"))
_HISTORY = _OF_RECORD.join(heads, _IN_CURRENT_CHAIN).order_by(_v.number)
_NUMBERED = _HISTORY.where(_v.number == bindparam("number"))
_HASHED = _OF_RECORD.where(_v.hash == bindparam("hash"))
_BACKLINKS = (
    select(links.c.collection, links.c.path, links.c.source)
    .where(links.c.target == bindparam("id"))
    .order_by(links.c.collection, links.c.path, links.c.source)
)
_LINKED_NOW = links.c.until.is_(None)
_LINKED_THEN = and_(
    links.c.since <= bindparam("at"), or_(_LINKED_NOW, links.c.until > bindparam("at"))
)
_BACKLINKS_NOW = _BACKLINKS.where(_LINKED_NOW)
_BACKLINKS_THEN = _BACKLINKS.where(_LINKED_THEN)
_END = select(node.c.epoch, node.c.position)
_CHANGES = (
    select(changes.c.position, changes.c.record_id)
    .where(changes.c.position > bindparam("after"))
    .order_by(changes.c.position)
    .limit(bindparam("limit"))
)


@dataclass(frozen=True)
class Snapshot:
    """`at` is a moment in UTC, or None for now. History and the log are the same at any moment."""

    connection: Connection
    at: str | None = None

    def as_of(self, at: str | None) -> "Snapshot":
        return Snapshot(self.connection, at)

    def record(self, record_id: str) -> Record | None:
        """The record, which may be a tombstone, or None if there was none by this id."""
        if not is_record_id(record_id):
            return None
        if self.at:
            return self.records([record_id]).get(record_id)
        row = self.connection.execute(_ONE_NOW, {"id": record_id}).first()
        return Record(*row) if row else None

    def records(self, ids: Iterable[str]) -> dict[str, Record]:
        """Those of the records that exist, tombstones included."""
        statement = _MANY_THEN if self.at else _MANY_NOW
        return {record.id: record for record in self._fetch(statement, ids)}

    def living(self, ids: Iterable[str]) -> dict[str, Record]:
        return {key: record for key, record in self.records(ids).items() if not record.deleted}

    def by_hash(self, hashes: Iterable[str]) -> list[Record]:
        """These versions, in the order asked for."""
        wanted = list(hashes)
        found = {record.hash: record for record in self._fetch(_BY_HASH, wanted)}
        return [found[one] for one in wanted if one in found]

    def chains(self, ids: Iterable[str]) -> dict[str, list[Record]]:
        """Every version of each of these records, oldest first."""
        found: dict[str, list[Record]] = {}
        for record in sorted(self._fetch(_CHAINS, ids), key=lambda record: record.number):
            found.setdefault(record.id, []).append(record)
        return found

    def history(self, record_id: str) -> list[Version]:
        """The current chain, oldest first."""
        return self._versions(_HISTORY, record_id)

    def version(self, record_id: str, name: int | str) -> Version | None:
        """One version, by its number in the current chain or by its hash in any."""
        if isinstance(name, int):
            return next(iter(self._versions(_NUMBERED, record_id, number=name)), None)
        return next(iter(self._versions(_HASHED, record_id, hash=name)), None)

    def backlinks(self, record_id: str) -> list[Backlink]:
        statement = _BACKLINKS_THEN if self.at else _BACKLINKS_NOW
        rows = self.connection.execute(statement, {"id": record_id, "at": self.at}).all()
        return [Backlink(*row) for row in rows]

    def sources_of_links(self, targets: Iterable[str], path: str) -> dict[str, list[str]]:
        """For each target, the records that link to it by one field."""
        statement = select(links.c.target, links.c.source).where(
            links.c.target.in_(_IDS), links.c.path == path, _LINKED_THEN if self.at else _LINKED_NOW
        )
        found: dict[str, list[str]] = {}
        rows = self.connection.execute(statement, {"ids": list(targets), "at": self.at})
        for target, source in sorted(rows):
            found.setdefault(target, []).append(source)
        return found

    def collection(self, name: str, namespace: str | None = None) -> Iterator[Record]:
        """A collection's newest versions, tombstones included, in order of id."""
        after, before = (f"{namespace}:", f"{namespace};") if namespace else ("", "~")
        statement = _CURRENT.where(
            heads.c.collection == name,
            heads.c.record_id > bindparam("after"),
            heads.c.record_id < before,
        ).order_by(heads.c.record_id)
        while rows := self.connection.execute(statement.limit(BATCH), {"after": after}).all():
            yield from (Record(*row) for row in rows)
            after = rows[-1][0]

    def end_of_log(self) -> Cursor:
        return Cursor(*self.connection.execute(_END).one())

    def changes(self, after: int, limit: int = BATCH) -> list[tuple[int, str]]:
        """The next entries of the change log, as (position, record id)."""
        rows = self.connection.execute(_CHANGES, {"after": after, "limit": limit})
        return [(position, record_id) for position, record_id in rows]

    def _fetch(self, statement: Executable, ids: Iterable[str]) -> Iterator[Record]:
        for batch in batched(ids):
            for row in self.connection.execute(statement, {"ids": batch, "at": self.at}).all():
                yield Record(*row)

    def _versions(self, statement: Executable, record_id: str, **values: object) -> list[Version]:
        if not is_record_id(record_id):
            return []
        rows = self.connection.execute(statement, {"id": record_id, **values})
        return [Version(*row) for row in rows]
