"""Records in the order in which this node last stored a change to each."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select, tuple_

from portal.model.amendments import amended_id
from portal.store.snapshot import Snapshot
from portal.store.tables import heads, in_namespace, versions

_h = heads.c


class ListedRecord(NamedTuple):
    position: int
    id: str
    collection: str
    stored_at: str


@dataclass(frozen=True)
class Scope:
    """An empty field sets no condition. `since` and `until` are inclusive moments."""

    namespace: str = ""
    collection: str = ""
    since: str = ""
    until: str = ""
    ids: Collection[str] = ()

    def conditions(self, hidden: Collection[str]) -> list[ColumnElement[bool]]:
        within = in_namespace(_h.record_id, self.namespace)
        possible = (
            (self.namespace, within),
            (self.collection, _h.collection == self.collection),
            (self.since, _h.stored_at >= self.since),
            (self.until, _h.stored_at <= self.until),
            (self.ids, _h.record_id.in_(self.ids)),
            (hidden, _h.collection.not_in(hidden)),
        )
        return [condition for wanted, condition in possible if wanted]


def listed(
    snapshot: Snapshot,
    scope: Scope,
    after: tuple[int, str] = (0, ""),
    limit: int = 500,
    *,
    newest_first: bool = False,
) -> list[ListedRecord]:
    order = (_h.position.desc(), _h.record_id) if newest_first else (_h.position, _h.record_id)
    statement = (
        select(_h.position, _h.record_id, _h.collection, _h.stored_at)
        .where(tuple_(_h.position, _h.record_id) > after, *scope.conditions(snapshot.hidden))
        .order_by(*order)
        .limit(limit)
    )
    return [ListedRecord(*row) for row in snapshot.connection.execute(statement)]


def in_order_of_id(snapshot: Snapshot, skip: int, limit: int) -> list[tuple[str, str]]:
    """The records that have a page of their own, and when each last changed."""
    statement = (
        select(_h.record_id, _h.stored_at)
        .join(versions, versions.c.hash == _h.version_hash)
        .where(
            versions.c.action != "delete", _h.collection.not_in({*snapshot.hidden, "amendments"})
        )
        .order_by(_h.record_id)
    )
    return [
        (key, time)
        for key, time in snapshot.connection.execute(statement.offset(skip).limit(limit))
    ]


def count(snapshot: Snapshot, scope: Scope) -> int:
    statement = select(func.count()).select_from(heads).where(*scope.conditions(snapshot.hidden))
    return snapshot.connection.scalar(statement) or 0


def earliest(snapshot: Snapshot) -> str | None:
    found: str | None = snapshot.connection.scalar(select(func.min(_h.stored_at)))
    return found


def without_secrets(snapshot: Snapshot, ids: Collection[str]) -> list[str]:
    """These ids, but for amendments that would show a record of a hidden collection."""
    subjects = {one: subject for one in ids if (subject := amended_id(one))}
    if not (snapshot.hidden and subjects):
        return list(ids)
    shown = snapshot.records(subjects.values())
    return [one for one in ids if one not in subjects or subjects[one] in shown]
