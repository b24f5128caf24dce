"""Keeps the search index in step with the change log."""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from filelock import FileLock

from portal.errors import PortalError
from portal.model.crosswalk.links import EMPTY
from portal.model.timeline import TimelinePoint
from portal.model.versions import DamagedRecord
from portal.search.backend import Backend, DamagedIndex, IndexWriter, SearchUnavailable
from portal.search.documents import build_documents
from portal.store.ratings import assessments_of
from portal.store.snapshot import Cursor
from portal.store.store import Store

_BATCH_SIZE = 2_000
_log = logging.getLogger(__name__)

ProgressCallback = Callable[[int, int], None]
"""A progress callback, given how many changes have been read and how many there are."""


def no_progress(_done: int, _total: int) -> None:
    """Ignore a report of progress."""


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
                self._follow(self._backend, cursor, report)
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
                changes = snapshot.changes(position, _BATCH_SIZE)
                if not changes:
                    return
                affected_ids = snapshot.affected_ids(record_id for _, record_id in changes)
                affected_ids.update(snapshot.changed_crosswalks(position, changes[-1][0]))
                timelines = snapshot.timelines(affected_ids)
                timelines |= snapshot.timelines(_subjects_of(timelines.values()) - timelines.keys())
                assessments = assessments_of(snapshot, timelines)
                crosswalks = snapshot.crosswalks(timelines)
                total = snapshot.end_of_log().position - start.position

            position, _ = changes[-1]
            documents = {
                record_id: build_documents(
                    timeline,
                    snapshot.node,
                    assessments.get(record_id, ()),
                    crosswalks.get(record_id, EMPTY),
                )
                for record_id, timeline in timelines.items()
            }
            index.store(documents, Cursor(start.epoch, position))
            report(position - start.position, total)


def _subjects_of(timelines: Iterable[Sequence[TimelinePoint]]) -> set[str]:
    """Return all that these assessments are or once were about, whose documents they feed."""
    return {
        subject_id
        for timeline in timelines
        for _, state in timeline
        if state.collection == "assessments"
        for subject_id in state.content.get("subjects", ())
    }
