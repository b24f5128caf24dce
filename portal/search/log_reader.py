"""Reads from the change log what the index needs, in portions of a bounded size."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import select

from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record
from portal.search.backend import IndexDocument
from portal.search.documents import build_documents
from portal.store.queries import IDS
from portal.store.ratings import assessments_of
from portal.store.snapshot import Snapshot, batched
from portal.store.store import Store
from portal.store.tables import changes, heads

PORTION = 125
# A head also moves when it is amended, and then the change at its position is not its own.
_POSITIONS = (
    select(heads.c.record_id, heads.c.position)
    .join(changes, changes.c.position == heads.c.position)
    .where(heads.c.record_id.in_(IDS), changes.c.record_id == heads.c.record_id)
)


class Portion(NamedTuple):
    """Some records, and the position that the index has reached once it has them."""

    position: int
    node: str
    timelines: dict[str, list[TimelinePoint]]
    assessments: dict[str, list[Record]]
    crosswalks: dict[str, Crosswalk]


class Indexed(NamedTuple):
    """The documents of a portion, by record."""

    position: int
    documents: dict[str, list[IndexDocument]]


def documents_of(portion: Portion) -> Indexed:
    documents = {
        record_id: build_documents(
            timeline,
            portion.node,
            portion.assessments.get(record_id, ()),
            portion.crosswalks.get(record_id, EMPTY),
        )
        for record_id, timeline in portion.timelines.items()
    }
    return Indexed(portion.position, documents)


def read_portions(store: Store, start: int, end: int) -> Iterator[Portion]:
    """Yield the records whose documents the log changes after `start` and up to `end`.

    Records are read as they are now. So one that has a change of its own in this stretch is not
    read again for the changes of others that bear on it.
    """
    position = start
    while position < end:
        with store.reading() as snapshot:
            logged = snapshot.changes(position, min(PORTION, end - position))
            reached = logged[-1][0] if logged else end
            changed_ids = {record_id for _, record_id in logged}
            timelines = snapshot.timelines(changed_ids)
            other_ids = snapshot.affected_ids(changed_ids) | _subjects_of(timelines.values())
            other_ids.update(snapshot.changed_crosswalks(position, reached))
            other_ids -= changed_ids
            other_ids.difference_update(_last_changed_in(snapshot, other_ids, start, end))
            changed = _portion(snapshot, timelines, reached)

        yield from _other_portions(store, other_ids, position)
        yield changed
        position = reached


def _other_portions(store: Store, ids: set[str], position: int) -> Iterator[Portion]:
    """Yield records that others' changes bear on, and what any assessments among them are about."""
    subject_ids = set()
    for batch in batched(sorted(ids), PORTION):
        with store.reading() as snapshot:
            portion = _portion(snapshot, snapshot.timelines(batch), position)
        subject_ids |= _subjects_of(portion.timelines.values())
        yield portion
    for batch in batched(sorted(subject_ids - ids), PORTION):
        with store.reading() as snapshot:
            portion = _portion(snapshot, snapshot.timelines(batch), position)
        yield portion


def _portion(
    snapshot: Snapshot, timelines: dict[str, list[TimelinePoint]], position: int
) -> Portion:
    assessments = assessments_of(snapshot, timelines)
    return Portion(position, snapshot.node, timelines, assessments, snapshot.crosswalks(timelines))


def _last_changed_in(snapshot: Snapshot, ids: Iterable[str], start: int, end: int) -> list[str]:
    """Return those of the records whose own newest version is logged in a stretch of the log."""
    rows = snapshot.fetch_rows(_POSITIONS, ids)
    return [record_id for record_id, position in rows if start < position <= end]


def _subjects_of(timelines: Iterable[Sequence[TimelinePoint]]) -> set[str]:
    """Return all that these assessments are or once were about, whose documents they feed."""
    return {
        subject_id
        for timeline in timelines
        for _, state in timeline
        if state.collection == "assessments"
        for subject_id in state.content.get("subjects", ())
    }
