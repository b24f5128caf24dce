"""Lists of records for harvesters, feeds and sitemaps, mostly in order of their last change."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select, tuple_

from portal.model.amendments import amended_id
from portal.model.identifiers import OTHER_REGISTRIES, namespace_of
from portal.store.queries import IDS
from portal.store.snapshot import Snapshot
from portal.store.tables import heads, in_namespace, versions
from portal.store.takedowns import MASKED_IDS, incomplete_ids

_IN_CROSSWALK_COLLECTIONS = select(heads.c.record_id).where(
    heads.c.record_id.in_(IDS), heads.c.collection.in_(("entries", "link_decisions"))
)


class ListedRecord(NamedTuple):
    """A record, with the log position and the time of its last change."""

    position: int
    id: str
    collection: str
    stored_at: str


@dataclass(frozen=True)
class Scope:
    """Which records to list.

    An empty field sets no condition. `since` and `until` are moments, and both are inclusive.
    """

    namespace: str = ""
    collection: str = ""
    since: str = ""
    until: str = ""
    ids: Collection[str] = ()

    def conditions(self, hidden: Collection[str]) -> list[ColumnElement[bool]]:
        """Return the scope as SQL conditions on `heads`, leaving out what is `hidden`."""
        conditions = []
        if self.namespace:
            conditions.append(in_namespace(heads.c.record_id, self.namespace))
        if self.collection:
            conditions.append(heads.c.collection == self.collection)
        if self.since:
            conditions.append(heads.c.stored_at >= self.since)
        if self.until:
            conditions.append(heads.c.stored_at <= self.until)
        if self.ids:
            conditions.append(heads.c.record_id.in_(self.ids))
        if hidden:
            conditions += [heads.c.collection.not_in(hidden), heads.c.record_id.not_in(hidden)]
        return conditions


def list_records(
    snapshot: Snapshot,
    scope: Scope,
    after: tuple[int, str] = (0, ""),
    limit: int = 500,
    *,
    newest_first: bool = False,
) -> list[ListedRecord]:
    """List records in the order of their last change, past the (position, id) in `after`."""
    by_position = heads.c.position.desc() if newest_first else heads.c.position
    statement = (
        select(heads.c.position, heads.c.record_id, heads.c.collection, heads.c.stored_at)
        .where(
            tuple_(heads.c.position, heads.c.record_id) > after, *scope.conditions(snapshot.hidden)
        )
        .order_by(by_position, heads.c.record_id)
        .limit(limit)
    )
    return [ListedRecord(*row) for row in snapshot.connection.execute(statement)]


def list_by_id(snapshot: Snapshot, skip: int, limit: int) -> list[tuple[str, str]]:
    """List the records that have a page of their own, as (id, time of the last change)."""
    statement = (
        select(heads.c.record_id, heads.c.stored_at)
        .join(versions, versions.c.hash == heads.c.version_hash)
        .where(
            versions.c.action != "delete",
            heads.c.collection.not_in({*snapshot.hidden, "amendments"}),
            heads.c.record_id.not_in(snapshot.hidden),
            heads.c.record_id.not_in(MASKED_IDS),
        )
        .order_by(heads.c.record_id)
    )
    rows = snapshot.connection.execute(statement.offset(skip).limit(limit))
    return [(record_id, stored_at) for record_id, stored_at in rows]


def count_records(snapshot: Snapshot, scope: Scope) -> int:
    statement = select(func.count()).select_from(heads).where(*scope.conditions(snapshot.hidden))
    return snapshot.connection.scalar(statement) or 0


def totals_by_collection(snapshot: Snapshot, scope: Scope) -> dict[str, tuple[int, str]]:
    """Return the number of records and the time of the last change, where there are records."""
    statement = (
        select(heads.c.collection, func.count(), func.max(heads.c.stored_at))
        .where(*scope.conditions(snapshot.hidden))
        .group_by(heads.c.collection)
    )
    return {name: (size, time) for name, size, time in snapshot.connection.execute(statement)}


def count_live_records(snapshot: Snapshot, namespace: str) -> int:
    statement = (
        select(func.count())
        .select_from(heads)
        .join(versions, versions.c.hash == heads.c.version_hash)
        .where(versions.c.action != "delete")
        .where(*Scope(namespace).conditions({*snapshot.hidden, "releases"}))
    )
    return snapshot.connection.scalar(statement) or 0


def earliest_change(snapshot: Snapshot) -> str | None:
    """Return the earliest moment at which any record last changed, or None if there are none."""
    moment: str | None = snapshot.connection.scalar(select(func.min(heads.c.stored_at)))
    return moment


def unknown_to_first_release(snapshot: Snapshot, ids: Collection[str]) -> set[str]:
    """Return those of the ids whose namespace or collection release 1.0.0 does not know.

    An amendment goes with the record that it amends.
    """
    subject_ids = {record_id: amended_id(record_id) or record_id for record_id in ids}
    rows = snapshot.fetch_rows(_IN_CROSSWALK_COLLECTIONS, subject_ids.values())
    in_collections = {record_id for (record_id,) in rows}
    return {
        record_id
        for record_id, subject_id in subject_ids.items()
        if subject_id in in_collections or namespace_of(subject_id) in OTHER_REGISTRIES
    }


def shareable_ids(snapshot: Snapshot, ids: Collection[str]) -> list[str]:
    """Return these ids, except those whose chains cannot be given to others.

    They are hidden, amend what is hidden, or have been taken down here and so lack bodies.
    """
    withheld = snapshot.hidden | incomplete_ids(snapshot.connection)
    if snapshot.is_for_first_release:
        withheld |= unknown_to_first_release(snapshot, ids)
    ids = [record_id for record_id in ids if record_id not in withheld]
    subject_ids = {}
    for record_id in ids:
        if subject_id := amended_id(record_id):
            subject_ids[record_id] = subject_id
    if not snapshot.hidden or not subject_ids:
        return list(ids)

    visible_subjects = snapshot.records(subject_ids.values())
    return [
        record_id
        for record_id in ids
        if record_id not in subject_ids or subject_ids[record_id] in visible_subjects
    ]
