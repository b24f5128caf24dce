"""Reading the registry as it stands, or as it stood at a moment."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, Executable, func, select

from portal.model.amendments import amended_id, with_amended_ids
from portal.model.crosswalk.links import Crosswalk
from portal.model.definitions import Profiles, collection_of, profiles_with
from portal.model.identifiers import PUBLISHERS, is_record_id
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record, Version
from portal.store import queries as sql
from portal.store.amendments import states
from portal.store.reading import dependencies, links
from portal.store.reading.dependencies import Reads, Revision
from portal.store.reading.links import Backlink
from portal.store.reading.prepared import Prepared
from portal.store.state import read_state
from portal.store.tables import certificates, changes, heads, versions

BATCH = 500
_T = TypeVar("_T")


class Cursor(NamedTuple):
    """A place in the change log. It means nothing in a log of another epoch."""

    epoch: str
    position: int


def batched(items: Iterable[_T], size: int = BATCH) -> Iterator[list[_T]]:
    """Yield the items in lists of at most `size`."""
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


@dataclass(frozen=True)
class Snapshot:
    """A read-only view of the store.

    A record comes with its origin's amendment, those that `node` has accepted, and `node`'s own.
    `hidden` has names of collections and ids of records, which appear not to exist. `at` is a
    moment in UTC, or None for now; history and the log are the same at any moment. `origin_names`
    caches the names of nodes by fingerprint, since they never change. With
    `is_for_first_release`, nothing is shared that a node of release 1.0.0 would refuse. With
    `reads`, it notes there what it reads; see `noting`.
    """

    _connection: Connection
    node: str
    origin_names: dict[str, str]
    at: str | None = None
    hidden: frozenset[str] = frozenset()
    is_for_first_release: bool = False
    reads: Reads | None = None
    # The rows of the definitions at one revision, which a store's snapshots share.
    definitions: dict[Revision, Sequence[Any]] = field(default_factory=dict)
    # A cache by what is hidden, which copies of this frozen object share.
    _profiles: dict[frozenset[str], Profiles] = field(default_factory=dict)

    @property
    def connection(self) -> Connection:
        """The connection, for queries of one's own. What they read cannot be noted."""
        if self.reads:
            self.reads.is_complete = False
        return self._connection

    def noting(self, reads: Reads) -> "Snapshot":
        """Return a copy that notes what it reads, and reads each record and link only once."""
        return replace(self, reads=reads)

    def with_revision(self) -> "Snapshot":
        """Return a copy that reads the revision now, and does not ask for it again."""
        return self.noting(Reads(self.revision()))

    def note(self, dependencies: Iterable[str]) -> None:
        """Note that what is being read depends on these."""
        if self.reads:
            self.reads.dependencies.update(dependencies)

    @property
    def profiles(self) -> Profiles:
        """The profile of every collection, with what editors have defined, whatever `at` is."""
        if self.hidden not in self._profiles:
            rows = self._definition_rows()
            definitions = tuple((id_, body) for id_, body in rows if id_ not in self.hidden)
            self._profiles[self.hidden] = profiles_with(definitions)
        return self._profiles[self.hidden]

    def _definition_rows(self) -> Sequence[Any]:
        if self.reads is None:
            return sql.CURRENT_DEFINITIONS.rows(self._connection)
        revision = self.reads.revision
        rows = self.definitions.get(revision) if revision.definition_count else ()
        if rows is None:
            rows = sql.CURRENT_DEFINITIONS.rows(self._connection)
            self.definitions.clear()
            self.definitions[revision] = rows
        return rows

    @property
    def hidden_collections(self) -> frozenset[str]:
        return frozenset(name for name in self.hidden if not is_record_id(name))

    def reread_profiles(self) -> None:
        """Forget the cached profiles, after a definition may have changed."""
        self._profiles.clear()

    def as_of(self, at: str | None) -> "Snapshot":
        """Return a copy of the snapshot that reads at another moment."""
        return self if at == self.at else replace(self, at=at)

    def hiding(self, hidden: frozenset[str]) -> "Snapshot":
        """Return a copy of the snapshot that hides these collections and records, and no others."""
        return self if hidden == self.hidden else replace(self, hidden=hidden)

    def for_first_release(self) -> "Snapshot":
        return replace(self, is_for_first_release=True)

    def record(self, record_id: str) -> Record | None:
        """Return a record, which may be a deleted one, or None if there was none by this id."""
        return self.records([record_id]).get(record_id) if is_record_id(record_id) else None

    def records(self, ids: Iterable[str]) -> dict[str, Record]:
        """Return those of the records that exist, by id. Deleted records are included."""
        if self.reads is None:
            return states.records(self, ids)
        wanted = list(ids)
        self.note(wanted)
        known = self.reads.records.setdefault((self.at, self.hidden), {})
        if missing := [record_id for record_id in wanted if record_id not in known]:
            known |= dict.fromkeys(missing) | states.records(self, missing)
        return {record_id: record for record_id in wanted if (record := known[record_id])}

    def node_name(self, fingerprint: str) -> str:
        """Return the name of the node with this fingerprint, or nothing if it is unknown."""
        if fingerprint not in self.origin_names:
            rows = self._connection.execute(select(certificates.c.fingerprint, certificates.c.name))
            self.origin_names.update((row.fingerprint, row.name) for row in rows)
        return self.origin_names.get(fingerprint, "")

    def live_records(self, ids: Iterable[str]) -> dict[str, Record]:
        """Return those of the records that exist and have content, by id."""
        records = self.records(ids).values()
        return {record.id: record for record in records if record.body and not record.deleted}

    def by_key(self, keys: Iterable[str]) -> list[Record]:
        """Return the states that have these values of `Record.key`, in the same order."""
        self.note([dependencies.ANY_CHANGE])
        return states.by_key(self, keys)

    def timelines(self, ids: Iterable[str]) -> dict[str, list[TimelinePoint]]:
        """Return every state of each of these records, oldest first."""
        return states.timelines(self, ids)

    def history(self, record_id: str) -> list[Version]:
        """Return a record's own current chain, oldest first."""
        if not is_record_id(record_id):
            return []
        versions_held = self.chains([record_id]).get(record_id, [])
        return [version for version in versions_held if self.is_visible(version)]

    def version(self, record_id: str, name: int | str) -> Version | None:
        """Return a version, unamended, by its number in the current chain or its hash in any."""
        statement = sql.VERSION_BY_NUMBER if isinstance(name, int) else sql.VERSION_BY_HASH
        self.note([record_id])
        rows = statement.rows(self._connection, id=record_id, name=name)
        if not rows:
            return None
        version = Version(*rows[0], profiles=self.profiles)
        return version if self.is_visible(version) else None

    def state(self, record_id: str, name: str) -> Record | None:
        """Return the state that has this `Record.label` or `Record.key`."""
        return states.named(self, record_id, name)

    def backlinks(self, record_id: str) -> list[Backlink]:
        """List the links that point to a record."""
        return [
            backlink
            for backlink in links.links_to(self, [record_id])[record_id]
            if self.hidden.isdisjoint((backlink.collection, backlink.source))
        ]

    def read_ahead(self, record: Record, most: int) -> None:
        """Load a record's neighbours and its family in two queries, if reads are noted.

        Where more than `most` records link to one of them, those are left to be asked for.
        """
        if self.reads:
            self.records(links.neighbour_ids(self, record, most))

    def sources_of_links(
        self, targets: Iterable[str], path: str, collection: str = ""
    ) -> dict[str, list[str]]:
        """Return, for each target, the ids of the records that link to it by one field."""
        return links.sources_of_links(self, set(targets), path, collection)

    def lookup(
        self, keys: Iterable[tuple[str, str]], collection: str = ""
    ) -> dict[tuple[str, str], list[str]]:
        """Return the ids of the records that have each of these keys, hidden ones too.

        A key is a kind and a value, as `model.crosswalk.keys` gives them.
        """
        by_target = {sql.lookup_target(*key): key for key in keys}
        found = self.sources_of_links(by_target, sql.LOOKUP_PATH, collection)
        return {by_target[target]: ids for target, ids in found.items()}

    def crosswalks(self, format_ids: Iterable[str]) -> dict[str, Crosswalk]:
        """Return these formats' current links to other sources, for those that have had any."""
        format_ids = list(format_ids)
        self.note(map(dependencies.crosswalk_of, format_ids))
        return {
            format_id: Crosswalk.from_json(format_id, data).hiding(self.hidden)
            for format_id, data in self.fetch_rows(sql.CROSSWALKS, format_ids)
        }

    def changed_crosswalks(self, after: int, until: int) -> Sequence[str]:
        """Return the ids of the formats whose crosswalks last changed in a stretch of the log."""
        stretch = {"after": after, "until": until}
        return self.connection.scalars(sql.CHANGED_CROSSWALKS, stretch).all()

    def family_members(self, key: str) -> list[Record]:
        """Return the formats of a family, in order of id."""
        target = sql.family_target(key)
        member_ids = self.sources_of_links([target], sql.FAMILY_PATH).get(target, ())
        return list(self.live_records(member_ids).values())

    def collection(self, name: str, namespace: str | None = None) -> Iterator[Record]:
        """Yield the records of a collection in order of id. Deleted records are included."""
        # In ASCII, ";" follows ":", and "~" follows every character of an id.
        after = f"{namespace}:" if namespace else ""
        before = f"{namespace};" if namespace else "~"
        self.note([dependencies.members_of(name)])
        while rows := sql.MEMBER_IDS.rows(
            self._connection, name=name, after=after, before=before, limit=BATCH // 2
        ):
            yield from self.records(record_id for (record_id,) in rows).values()
            (after,) = rows[-1]

    def source_node_of(self, namespace: str) -> str:
        """Return the name of the node that writes in a namespace."""
        if self.reads:
            fingerprint = self.reads.revision.source_of(namespace)
        else:
            fingerprint = self._connection.scalar(sql.SOURCE_NODE, {"name": namespace})
        return self.node_name(fingerprint) if fingerprint else namespace

    def is_source_node_of(self, namespace: str) -> bool:
        """Tell whether a namespace is this node's own, or was moved to it. No publisher's is."""
        return namespace not in PUBLISHERS and self.source_node_of(namespace) == self.node

    def end_of_log(self) -> Cursor:
        if self.reads:
            self.reads.is_complete = False  # whoever asks goes on to read a follower of the log
            return Cursor(self.reads.revision.epoch, self.reads.revision.position)
        return Cursor(*sql.END_OF_LOG.rows(self.connection)[0])

    def first_moment(self) -> str | None:
        """Return the time of the earliest version here, or None if there is none."""
        moment: str | None = self.connection.scalar(select(func.min(versions.c.time)))
        return moment

    def revision(self) -> Revision:
        """Return the end of the log, and the node's own values that readers see."""
        return dependencies.read_revision(self.connection)

    def local_value(self, name: str) -> Any:
        """Return the node's policy or its mode."""
        if self.reads:
            return self.reads.revision.value_of(name)
        return read_state(self._connection, name)

    def changes(self, after: int, limit: int = BATCH) -> list[tuple[int, str]]:
        """Return the changes in the log after a position, as (position, record id)."""
        rows = self.connection.execute(sql.CHANGES, {"after": after, "limit": limit})
        return [(position, record_id) for position, record_id in rows]

    def last_change(
        self, collections: Iterable[str], until: int | None = None
    ) -> tuple[int, str] | None:
        """Return the position and time of the last change to these collections, up to `until`."""
        collection = select(versions.c.collection).where(versions.c.hash == changes.c.version_hash)
        statement = (
            select(changes.c.position, changes.c.stored_at)
            .where(collection.scalar_subquery().in_(collections))
            .where(changes.c.stored_at <= (self.at or "9"))  # "9" sorts after every moment
            .order_by(changes.c.position.desc())
            .limit(1)
        )
        if until is not None:
            statement = statement.where(changes.c.position <= until)
        row = self.connection.execute(statement).first()
        return (row.position, row.stored_at) if row else None

    def affected_ids(self, ids: Iterable[str]) -> set[str]:
        """Return these ids, with those of the records that they amend or define fields for."""
        affected_ids = with_amended_ids(ids)
        definitions = sql.CURRENT_DEFINITIONS.rows(self.connection)
        definition_ids = [record_id for record_id, _ in definitions if record_id in affected_ids]

        collections = set()
        for history in self.chains(definition_ids).values():
            for version in history:
                if version.published:
                    collections.add(collection_of(version.id, version.published))
        if not collections:
            return affected_ids

        members = select(heads.c.record_id).where(heads.c.collection.in_(collections))
        return affected_ids.union(self.connection.scalars(members))

    def is_visible(self, record: Record) -> bool:
        """Tell whether a record, and any record that it amends, is not hidden."""
        subject_id = amended_id(record.id) if self.hidden else None
        if subject_id:
            self.note([subject_id])
            collections = chain(*sql.COLLECTION_OF.rows(self._connection, id=subject_id))
            if self.hidden & {subject_id, *collections}:
                return False
        return record.collection not in self.hidden and record.id not in self.hidden

    def fetch_rows(self, statement: Prepared | Executable, ids: Iterable[str]) -> Iterator[Any]:
        """Run a statement for these ids, a batch at a time.

        Whoever runs a prepared one must note what it depends on.
        """
        for batch in batched(ids):
            if isinstance(statement, Prepared):
                yield from statement.rows(self._connection, ids=batch, at=self.at)
            else:
                yield from self.connection.execute(statement, {"ids": batch, "at": self.at}).all()

    def chains(self, ids: Iterable[str]) -> dict[str, list[Version]]:
        """Return the current chains of these records, by id, even if they are hidden."""
        ids = list(ids)
        self.note(ids)
        chains: dict[str, list[Version]] = {}
        for row in self.fetch_rows(sql.CHAINS, ids):
            version = Version(*row, profiles=self.profiles)
            chains.setdefault(version.id, []).append(version)
        return chains
