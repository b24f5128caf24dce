"""Reading the registry as it stands, or as it stood at a moment."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, Executable, bindparam, select

from portal.model.amendments import amended_id, amendment_id, with_amended
from portal.model.definitions import Profiles, collection_of, profiles_with
from portal.model.identifiers import PUBLISHERS, is_record_id
from portal.model.timeline import TimelinePoint, timeline
from portal.model.versions import Record, Version
from portal.store import queries as sql
from portal.store.tables import (
    certificates,
    changes,
    heads,
    links,
    versions,
)

BATCH = 500
STATE_NAME = re.compile("([0-9]{1,9})(?:a([0-9]{1,9}))?|([0-9a-f]{64})(?:-([0-9a-f]{64}))?")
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


@dataclass(frozen=True)
class Snapshot:
    """Records of `hidden` collections do not exist.

    A record comes with the amendment of `node` or, failing that, the one of its own origin.
    `names` remembers origins' names by fingerprint, which never change.
    `at` is a moment in UTC, or None for now. History and the log are the same at any moment.
    """

    connection: Connection
    node: str
    names: dict[str, str]
    at: str | None = None
    hidden: frozenset[str] = frozenset()
    _profiles: list[Profiles] = field(default_factory=list)

    @property
    def profiles(self) -> Profiles:
        """Every collection's, with what editors have defined. The same at any moment."""
        if not self._profiles:
            defined = self.connection.execute(sql.DEFINED)
            self._profiles.append(profiles_with(tuple((key, body) for key, body in defined)))
        return self._profiles[0]

    def reread_profiles(self) -> None:
        self._profiles.clear()

    def as_of(self, at: str | None) -> "Snapshot":
        return replace(self, at=at)

    def hiding(self, hidden: frozenset[str]) -> "Snapshot":
        return replace(self, hidden=hidden)

    def record(self, record_id: str) -> Record | None:
        """The record, which may be a tombstone, or None if there was none by this id."""
        return self.records([record_id]).get(record_id) if is_record_id(record_id) else None

    def records(self, ids: Iterable[str]) -> dict[str, Record]:
        """Those of the records that exist, tombstones included."""
        wanted = {one: amendment_id(self.node, one) for one in ids}
        rows = self._rows(sql.MANY_THEN if self.at else sql.MANY_NOW, {*wanted, *wanted.values()})
        found = {row[0]: Record(*row, profiles=self.profiles) for row in rows}
        shown = {key: found[key] for key in wanted if key in found and self._shows(found[key])}
        for key, record in shown.items():
            record.amendment = found.get(wanted[key])
        if theirs := self._of_origins(one for one in shown.values() if not one.amendment):
            for row in self._rows(sql.MANY_THEN if self.at else sql.MANY_NOW, theirs):
                shown[theirs[row[0]]].amendment = Record(*row)
        return shown

    def _of_origins(self, records: Iterable[Record]) -> dict[str, str]:
        """For records from other nodes, their ids by the id that their origin's amendment has."""
        named = ((self._name_of(one.origin), one.id) for one in records)
        return {amendment_id(name, key): key for name, key in named if name != self.node}

    def _name_of(self, origin: str) -> str:
        if origin not in self.names:
            known = select(certificates.c.fingerprint, certificates.c.name)
            self.names.update((key, name) for key, name in self.connection.execute(known))
        return self.names.get(origin, "")

    def living(self, ids: Iterable[str]) -> dict[str, Record]:
        """Those of the records that have content."""
        found = self.records(ids).items()
        return {key: record for key, record in found if record.body and not record.deleted}

    def by_key(self, keys: Iterable[str]) -> list[Record]:
        """These states of records, in the order asked for."""
        wanted = [key.partition("-") for key in keys]
        hashes = {one for first, _, second in wanted for one in (first, second) if one}
        found = {row[4]: row for row in self._rows(sql.BY_HASH, hashes)}
        states = (
            Record(
                *found[first],
                amendment=Record(*found[second]) if second in found else None,
                profiles=self.profiles,
            )
            for first, _, second in wanted
            if first in found
        )
        return list(filter(self._shows, states))

    def timelines(self, ids: Iterable[str]) -> dict[str, list[TimelinePoint]]:
        """Every state of each of these records, oldest first."""
        wanted = {one: amendment_id(self.node, one) for one in ids if is_record_id(one)}
        chains = self.chains({*wanted, *wanted.values()})
        bare = (chains[key][0] for key in wanted if key in chains and wanted[key] not in chains)
        if theirs := self._of_origins(bare):
            chains |= self.chains(theirs)
            wanted |= {key: amendment for amendment, key in theirs.items()}
        return {
            key: timeline(chains[key], chains.get(amendment, ()))
            for key, amendment in wanted.items()
            if key in chains and self._shows(chains[key][0])
        }

    def history(self, record_id: str) -> list[Version]:
        """The record's own current chain, oldest first."""
        chain = self.chains([record_id]).get(record_id, []) if is_record_id(record_id) else []
        return list(filter(self._shows, chain))

    def version(self, record_id: str, name: int | str) -> Version | None:
        """One version, unamended, by its number in the current chain or by its hash in any."""
        statement = sql.NUMBERED if isinstance(name, int) else sql.HASHED
        row = self.connection.execute(statement, {"id": record_id, "name": name}).first()
        return next(
            filter(self._shows, [Version(*row, profiles=self.profiles)] if row else ()), None
        )

    def state(self, record_id: str, name: str) -> Record | None:
        """The state that has this `Record.label` or `Record.key`."""
        found = STATE_NAME.fullmatch(name)
        if found is None or not is_record_id(record_id):
            return None
        first, second = (
            int(part) if part and len(part) < 64 else part
            for part in (found[1] or found[3], found[2] or found[4])
        )
        record = self.version(record_id, first)
        if record is not None and second is not None:
            whole = self.hiding(frozenset())
            ids = (amendment_id(self.node, record_id), *self._of_origins([record]))
            record.amendment = next(filter(None, (whole.version(one, second) for one in ids)), None)
            return record if record.amendment else None
        return record

    def backlinks(self, record_id: str) -> list[Backlink]:
        statement = sql.BACKLINKS_THEN if self.at else sql.BACKLINKS_NOW
        rows = self.connection.execute(statement, {"id": record_id, "at": self.at}).all()
        return [Backlink(*row) for row in rows if row[0] not in self.hidden]

    def sources_of_links(self, targets: Iterable[str], path: str) -> dict[str, list[str]]:
        """For each target, the records that link to it by one field."""
        statement = select(links.c.target, links.c.source).where(
            links.c.target.in_(sql.IDS),
            links.c.path == path,
            sql.LINKED_THEN if self.at else sql.LINKED_NOW,
        )
        found: dict[str, list[str]] = {}
        rows = self.connection.execute(statement, {"ids": list(targets), "at": self.at})
        for target, source in sorted(rows):
            found.setdefault(target, []).append(source)
        return found

    def collection(self, name: str, namespace: str | None = None) -> Iterator[Record]:
        """A collection's newest versions, tombstones included, in order of id."""
        after, before = (f"{namespace}:", f"{namespace};") if namespace else ("", "~")
        statement = (
            select(heads.c.record_id)
            .where(heads.c.collection == name, heads.c.record_id < before)
            .where(heads.c.record_id > bindparam("after"))
            .order_by(heads.c.record_id)
            .limit(BATCH // 2)
        )
        while ids := self.connection.scalars(statement, {"after": after}).all():
            yield from self.records(ids).values()
            after = ids[-1]

    def source_node_of(self, namespace: str) -> str:
        """The name of the node that writes in a namespace."""
        held = self.connection.scalar(sql.SOURCE, {"name": namespace})
        return self._name_of(held) if held else namespace

    def is_source_node_of(self, namespace: str) -> bool:
        """Whether a namespace is this node's own, or has been moved to it. No publisher's is."""
        return namespace not in PUBLISHERS and self.source_node_of(namespace) == self.node

    def end_of_log(self) -> Cursor:
        return Cursor(*self.connection.execute(sql.END).one())

    def changes(self, after: int, limit: int = BATCH) -> list[tuple[int, str]]:
        """The next entries of the change log, as (position, record id)."""
        rows = self.connection.execute(sql.CHANGES, {"after": after, "limit": limit})
        return [(position, record_id) for position, record_id in rows]

    def last_change(
        self, collections: Iterable[str], until: int | None = None
    ) -> tuple[int, str] | None:
        """The position and time of these collections' newest entry in the log, up to `until`."""
        collection = select(versions.c.collection).where(versions.c.hash == changes.c.version_hash)
        statement = (
            select(changes.c.position, changes.c.stored_at)
            .where(collection.scalar_subquery().in_(collections))
            .where(changes.c.stored_at <= (self.at or "9"))
            .order_by(changes.c.position.desc())
            .limit(1)
        )
        if until is not None:
            statement = statement.where(changes.c.position <= until)
        row = self.connection.execute(statement).first()
        return (row[0], row[1]) if row else None

    def affected(self, ids: Iterable[str]) -> set[str]:
        """These records, those that they amend, and those that they define fields for."""
        found = with_amended(ids)
        defining = [key for key, _ in self.connection.execute(sql.DEFINED) if key in found]
        versions = (one for chain in self.chains(defining).values() for one in chain)
        names = {collection_of(one.id, one.published) for one in versions if one.published}
        members = select(heads.c.record_id).where(heads.c.collection.in_(names))
        return found.union(self.connection.scalars(members)) if names else found

    def _shows(self, record: Record) -> bool:
        if self.hidden and (subject := amended_id(record.id)):
            holder = select(heads.c.collection).where(heads.c.record_id == subject)
            if self.connection.scalar(holder) in self.hidden:
                return False
        return record.collection not in self.hidden

    def _rows(self, statement: Executable, ids: Iterable[str]) -> Iterator[Any]:
        for batch in batched(ids):
            yield from self.connection.execute(statement, {"ids": batch, "at": self.at}).all()

    def chains(self, ids: Iterable[str]) -> dict[str, list[Version]]:
        """The current chains of these records, hidden ones too."""
        chains: dict[str, list[Version]] = {}
        for row in self._rows(sql.CHAINS, ids):
            chains.setdefault(row[0], []).append(Version(*row, profiles=self.profiles))
        return chains
