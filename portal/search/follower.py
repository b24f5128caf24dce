"""Keeps the search index in step with the change log."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from portal.search.backend import Backend, Index, SearchUnavailable
from portal.search.documents import documents
from portal.store.snapshot import Cursor
from portal.store.store import Store

_STEP = 2_000
_log = logging.getLogger(__name__)

Report = Callable[[int, int], None]
"""Is told how many entries of the log have been read, and how many there are."""


def quietly(_done: int, _total: int) -> None:
    return


class IndexFollower:
    def __init__(self, store: Store, backend: Backend, lock_file: Path) -> None:
        self._store = store
        self._backend = backend
        self._lock_file = lock_file
        self._reached: Cursor | None = None
        self._worker: threading.Thread | None = None
        self._starting = threading.Lock()

    def catch_up(self, report: Report = quietly) -> None:
        """Return once the index shows everything that was committed before the call."""
        with FileLock(self._lock_file):
            cursor, end = self._backend.cursor(), self._end()
            if cursor is None or cursor.epoch != end.epoch or cursor.position > end.position:
                self._rebuild(report)
            elif cursor != end:
                self._follow(self._backend, cursor, report)

    def rebuild(self, report: Report = quietly) -> None:
        with FileLock(self._lock_file):
            self._rebuild(report)

    def is_current(self, end: Cursor, patience: float) -> bool:
        """Whether the index has reached `end`. If not, catch up, waiting that many seconds."""
        if self._reached == end:
            return True
        self._reached = self._backend.cursor()
        if self._reached != end:
            self._running_worker().join(patience)
            self._reached = self._backend.cursor()
        reached = self._reached
        return reached is not None and reached.epoch == end.epoch and reached >= end

    def doubt(self) -> None:
        """After a failure the index may be gone, so ask it again where it stands."""
        self._reached = None

    def _running_worker(self) -> threading.Thread:
        """Under the lock, no request can see a worker that another has yet to start."""
        with self._starting:
            if self._worker is None or not self._worker.is_alive():
                self._worker = threading.Thread(target=self._catch_up_or_log, daemon=True)
                self._worker.start()
            return self._worker

    def _catch_up_or_log(self) -> None:
        try:
            self.catch_up()
        except SearchUnavailable as error:
            _log.warning("The search index could not catch up: %s", error)

    def _end(self) -> Cursor:
        with self._store.reading() as snapshot:
            return snapshot.end_of_log()

    def _rebuild(self, report: Report) -> None:
        with self._backend.rebuilding() as index:
            start = Cursor(self._end().epoch, 0)
            index.store({}, start)
            self._follow(index, start, report)

    def _follow(self, index: Index, start: Cursor, report: Report) -> None:
        position = start.position
        while True:
            with self._store.reading() as snapshot:
                changes = snapshot.changes(position, _STEP)
                if not changes:
                    return
                chains = snapshot.timelines(
                    snapshot.affected(record_id for _, record_id in changes)
                )
                total = snapshot.end_of_log().position - start.position
            position = changes[-1][0]
            indexed = {record_id: documents(chain) for record_id, chain in chains.items()}
            index.store(indexed, Cursor(start.epoch, position))
            report(position - start.position, total)
