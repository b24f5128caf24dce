"""The newest changes, for feeds, and all changes in order, for programs that keep up."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.permissions import Refused
from portal.registry.records.history import HistoryStep, steps_of
from portal.store.record_lists import Scope, list_records, shareable_ids
from portal.store.snapshot import Snapshot

MAX_FEED_ITEMS = 50
_CURSOR = re.compile(
    r"(?P<epoch>[0-9a-f]+)\.(?P<position>[0-9]{1,15})\.(?P<record_id>[\w:~-]*)", re.ASCII
)


class RecentChange(NamedTuple):
    """One item of a feed. `title` is the record's last title, so that a deletion has one too."""

    step: HistoryStep
    title: str


class ChangedIds(NamedTuple):
    """One page of the ids of changed records, and the cursor at which the next page starts."""

    ids: list[str]
    cursor: str
    has_more: bool


class StaleCursor(Refused):
    """The change log has been renumbered since the cursor was given out."""


def newest_ids(snapshot: Snapshot, collection: str = "") -> list[str]:
    """Return the ids of the records that changed last, in one collection or in all.

    Amendments are left out unless they are the collection that is asked for.
    """
    scope = Scope(collection=collection)
    records = list_records(snapshot, scope, limit=2 * MAX_FEED_ITEMS, newest_first=True)
    if not collection:
        records = [record for record in records if record.collection != "amendments"]
    return [record.id for record in records[:MAX_FEED_ITEMS]]


def recent_changes_of(
    snapshot: Snapshot, ids: Iterable[str], per_record: int = 1
) -> list[RecentChange]:
    """Return the last `per_record` changes to each of these records, newest first."""
    changes = []
    for timeline in snapshot.timelines(ids).values():
        titles = (point.state.title for point in reversed(timeline) if point.state.content)
        title = next(titles, timeline[0].state.id)
        # One more point is needed, to compare the oldest of these steps with.
        steps = steps_of(timeline[-per_record - 1 :])[-per_record:]
        changes += [RecentChange(step, title) for step in reversed(steps)]
    return _newest_first(changes)


def record_feed(snapshot: Snapshot, head: Record) -> tuple[str, list[RecentChange]]:
    """Return the title and the items of a record's feed. A package's has its members' changes."""
    own_changes = recent_changes_of(snapshot, [head.id], MAX_FEED_ITEMS)
    member_changes = recent_changes_of(snapshot, head.content.get("members", ()))
    return own_changes[0].title, _newest_first(own_changes + member_changes)[:MAX_FEED_ITEMS]


def _newest_first(changes: Iterable[RecentChange]) -> list[RecentChange]:
    return sorted(changes, key=lambda change: change.step.version.time, reverse=True)


def changes_after(snapshot: Snapshot, cursor: str, limit: int) -> ChangedIds:
    """List the records that have changed since a cursor. An empty cursor is the log's start."""
    end = snapshot.end_of_log()
    match = _CURSOR.fullmatch(cursor or f"{end.epoch}.0.")
    if match is None:
        raise Refused(N_("This is not in the expected form."), "cursor")
    position = int(match["position"])
    if match["epoch"] != end.epoch or position > end.position:
        raise StaleCursor(N_("The log has been renumbered. Start again with no cursor."), "cursor")

    records = list_records(snapshot, Scope(), (position, match["record_id"]), limit + 1)
    page = records[:limit]
    next_cursor = f"{end.epoch}.{page[-1].position}.{page[-1].id}" if page else match[0]
    ids = shareable_ids(snapshot, [record.id for record in page])
    return ChangedIds(ids, next_cursor, has_more=len(records) > limit)
