"""The newest changes, for feeds, and all changes in order, for programs that keep up."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from portal.model.messages import N_
from portal.registry.permissions import Refused
from portal.registry.records.history import HistoryStep, steps_of
from portal.store.record_lists import Scope, listed, without_secrets
from portal.store.snapshot import Snapshot

MOST_IN_A_FEED = 50


class RecentChange(NamedTuple):
    """`title` is the record's last, so that a deletion has one too."""

    step: HistoryStep
    title: str


class StaleCursor(Refused):
    pass


def newest_in(snapshot: Snapshot, collection: str = "") -> list[str]:
    scope = Scope(collection=collection)
    found = listed(snapshot, scope, limit=2 * MOST_IN_A_FEED, newest_first=True)
    return [one.id for one in found if collection or one.collection != "amendments"][
        :MOST_IN_A_FEED
    ]


def recent_changes_of(snapshot: Snapshot, ids: Iterable[str], each: int = 1) -> list[RecentChange]:
    """The last `each` changes to these records, newest first."""
    found = []
    for moments in snapshot.timelines(ids).values():
        title = next(
            (m.state.title for m in reversed(moments) if m.state.content), moments[0].state.id
        )
        found += [
            RecentChange(step, title) for step in reversed(steps_of(moments[-each - 1 :])[-each:])
        ]
    return sorted(found, key=lambda one: one.step.version.time, reverse=True)


def changes_after(snapshot: Snapshot, cursor: str, limit: int) -> tuple[list[str], str, bool]:
    """The ids of records changed since a cursor, the next cursor, and whether more are waiting."""
    end = snapshot.end_of_log()
    found = re.fullmatch(
        r"([0-9a-f]+)\.([0-9]{1,15})\.([\w:~-]*)", cursor or f"{end.epoch}.0.", re.A
    )
    if found is None:
        raise Refused(N_("This is not in the expected form."), "cursor")
    if found[1] != end.epoch or int(found[2]) > end.position:
        raise StaleCursor(N_("The log has been renumbered. Start again with no cursor."), "cursor")
    items = listed(snapshot, Scope(), (int(found[2]), found[3]), limit + 1)
    last = items[:limit][-1][:2] if items else (found[2], found[3])
    ids = without_secrets(snapshot, [one.id for one in items[:limit]])
    return ids, f"{end.epoch}.{last[0]}.{last[1]}", len(items) > limit
