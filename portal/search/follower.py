"""Keeps the search index in step with the change log."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from sqlalchemy import select

from portal.errors import PortalError
from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.timeline import TimelinePoint
from portal.model.versions import DamagedRecord, Record
from portal.parallel import in_parallel
from portal.search.backend import (
    Backend,
    DamagedIndex,
    IndexDocument,
    IndexWriter,
    SearchUnavailable,
)
from portal.search.documents import build_documents
from portal.store.queries import IDS
from portal.store.ratings import assessments_of
from portal.store.snapshot import Cursor, Snapshot, batched
from portal.store.store import Store
from portal.store.tables import changes, heads

_MAX_RECORDS_IN_A_WRITE = 2_000
_WRITES_IN_A_LOG = 10
_PORTION = 125
# A head also moves when it is amended, and then the change at its position is not its own.
_POSITIONS = (
    select(heads.c.record_id, heads.c.position)
    .join(changes, changes.c.position == heads.c.position)
    .where(heads.c.record_id.in_(IDS), changes.c.record_id == heads.c.record_id)
)
_log = logging.getLogger(__name__)

ProgressCallback = Callable[[int, int], None]
"""A progress callback, given how many changes have been read and how many there are."""


def no_progress(_done: int, _total: int) -> None:
    """Ignore a report of progress."""


class _Portion(NamedTuple):
    """Some records, and the position that the index has reached once it has them."""

    position: int
    node: str
    timelines: dict[str, list[TimelinePoint]]
    assessments: dict[str, list[Record]]
    crosswalks: dict[str, Crosswalk]


class _Indexed(NamedTuple):
    """The documents of a portion, by record."""

    position: int
    documents: dict[str, list[IndexDocument]]


class IndexFollower:
    """Indexes new versions from the change log. A lock file allows one writer at a time."""

    def __init__(self, store: Store, backend: Backend, lock_file: Path) -> None:
        self._store = store
        self._backend = backend
        self._lock_file = lock_file
        self._known_cursor: Cursor | None = None
        self._worker: threading.Thread | None = None
        self._worker_lock = threading.Lock()

    def catch_up(self, report: ProgressCallback = no_progress) -> None:
        """Index new changes, and return once all that was committed before the call is indexed.

        An index that is missing or damaged, or that followed a different log, is rebuilt.
        """
        with FileLock(self._lock_file):
            try:
                self._catch_up(report)
            except DamagedRecord as error:
                raise SearchUnavailable(str(error)) from None

    def _catch_up(self, report: ProgressCallback) -> None:
        cursor = self._backend.cursor()
        end = self._end_of_log()
        if cursor is None or cursor.epoch != end.epoch or cursor.position > end.position:
            self._rebuild(report)
        elif cursor != end:
            try:
                with self._backend.update() as index:
                    self._follow(index, cursor, report)
            except DamagedIndex:
                self._rebuild(report)

    def check(self) -> None:
        """Raise DamagedIndex if the index is damaged. The next catching up then rebuilds it."""
        try:
            self._backend.check()
        except DamagedIndex:
            self.forget_cursor()
            raise

    def rebuild(self, report: ProgressCallback = no_progress) -> None:
        with FileLock(self._lock_file):
            self._rebuild(report)

    def is_current(self, end: Cursor, timeout: float) -> bool:
        """Return whether the index has reached `end`.

        If it is behind, catch up in the background and wait up to `timeout` seconds for that.
        """
        if self._known_cursor == end:
            return True
        self._known_cursor = self._backend.cursor()
        if self._known_cursor != end:
            self._ensure_worker().join(timeout)
            self._known_cursor = self._backend.cursor()
        reached = self._known_cursor
        return reached is not None and reached.epoch == end.epoch and reached >= end

    def forget_cursor(self) -> None:
        """Make the next check ask the index where it stands: after a failure it may be gone."""
        self._known_cursor = None

    def _ensure_worker(self) -> threading.Thread:
        """Return the thread that is catching up, starting one if needed.

        The lock keeps a request from seeing a thread that another request has yet to start.
        """
        with self._worker_lock:
            if self._worker is None or not self._worker.is_alive():
                self._worker = threading.Thread(target=self._catch_up_or_log, daemon=True)
                self._worker.start()
            return self._worker

    def _catch_up_or_log(self) -> None:
        try:
            self.catch_up()
        except (PortalError, OSError) as error:
            _log.warning("The search index could not catch up: %s", error)

    def _end_of_log(self) -> Cursor:
        with self._store.reading() as snapshot:
            return snapshot.end_of_log()

    def _rebuild(self, report: ProgressCallback) -> None:
        with self._backend.rebuild() as index:
            start = Cursor(self._end_of_log().epoch, 0)
            index.store({}, start)
            self._follow(index, start, report)

    def _follow(self, index: IndexWriter, start: Cursor, report: ProgressCallback) -> None:
        """Index the log in batches, from `start` to its end."""
        position = start.position
        while True:
            with self._store.reading() as snapshot:
                end = snapshot.end_of_log().position
                if end <= position:
                    return
                profiles = snapshot.profiles

            # A large index takes larger writes, each of which costs it a commit or a refresh.
            size = min(end // _WRITES_IN_A_LOG, _MAX_RECORDS_IN_A_WRITE)
            portions = _read_portions(self._store, position, end)
            with in_parallel(_documents_of, portions, profiles.values()) as results:
                for reached, documents in _joined(results, max(size, 2 * _PORTION)):
                    index.store(documents, Cursor(start.epoch, reached))
                    report(reached - start.position, end - start.position)
            position = end


def _joined(portions: Iterable[_Indexed], size: int) -> Iterator[_Indexed]:
    """Join portions until they have `size` records."""
    documents: dict[str, list[IndexDocument]] = {}
    waiting = None
    for portion in portions:
        documents |= portion.documents
        waiting = _Indexed(portion.position, documents)
        if len(documents) >= size:
            yield waiting
            documents = {}
            waiting = None
    if waiting:
        yield waiting


def _documents_of(portion: _Portion) -> _Indexed:
    documents = {
        record_id: build_documents(
            timeline,
            portion.node,
            portion.assessments.get(record_id, ()),
            portion.crosswalks.get(record_id, EMPTY),
        )
        for record_id, timeline in portion.timelines.items()
    }
    return _Indexed(portion.position, documents)


def _read_portions(store: Store, start: int, end: int) -> Iterator[_Portion]:
    """Yield the records whose documents the log changes after `start` and up to `end`.

    Records are read as they are now. So one that has a change of its own in this stretch is not
    read again for the changes of others that bear on it.
    """
    position = start
    while position < end:
        with store.reading() as snapshot:
            logged = snapshot.changes(position, min(_PORTION, end - position))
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


def _other_portions(store: Store, ids: set[str], position: int) -> Iterator[_Portion]:
    """Yield records that others' changes bear on, and what any assessments among them are about."""
    subject_ids = set()
    for batch in batched(sorted(ids), _PORTION):
        with store.reading() as snapshot:
            portion = _portion(snapshot, snapshot.timelines(batch), position)
        subject_ids |= _subjects_of(portion.timelines.values())
        yield portion
    for batch in batched(sorted(subject_ids - ids), _PORTION):
        with store.reading() as snapshot:
            portion = _portion(snapshot, snapshot.timelines(batch), position)
        yield portion


def _portion(
    snapshot: Snapshot, timelines: dict[str, list[TimelinePoint]], position: int
) -> _Portion:
    assessments = assessments_of(snapshot, timelines)
    return _Portion(position, snapshot.node, timelines, assessments, snapshot.crosswalks(timelines))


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
