"""The counters behind every rate limit, which all of a node's workers share."""

import logging
import sqlite3
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_LOCK_WAIT_SECONDS = 5
_PRUNE_EVERY_SECONDS = 60
_SCHEMA = """
    PRAGMA journal_mode = MEMORY;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS attempts (key TEXT PRIMARY KEY, count INTEGER, ends REAL);
"""
_ADD = """
    INSERT INTO attempts VALUES (:key, 1, :now + :seconds)
    ON CONFLICT (key) DO UPDATE SET
        count = CASE WHEN ends > :now THEN count + 1 ELSE 1 END,
        ends = CASE WHEN ends > :now THEN ends ELSE excluded.ends END
    RETURNING count, ends - :now
"""

_log = logging.getLogger(__name__)


class Window(NamedTuple):
    """The attempts since the first of a period, and how long that period still lasts."""

    attempts: int
    seconds_left: float


class AttemptCounter:
    """Counts attempts in a small SQLite file in the node's folder.

    They are kept out of the store, so that a count never waits for an import and a reader never
    writes to the database. The file is written for speed, not for safety. If it fails, as on a full
    disk or after a power cut, this process counts in memory, and a damaged file is deleted.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._is_in_memory = False
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._next_pruning = 0.0

    def add(self, key: str, seconds: int) -> Window:
        """Count an attempt. If no period is running for this key, one of `seconds` begins."""
        now = time.time()
        if now >= self._next_pruning:
            self._next_pruning = now + _PRUNE_EVERY_SECONDS
            self._execute("DELETE FROM attempts WHERE ends <= :now", now=now)
        (row,) = self._execute(_ADD, key=key, now=now, seconds=seconds)
        return Window(*row)

    def reset(self, key: str) -> None:
        self._execute("DELETE FROM attempts WHERE key = :key", key=key)

    def close(self) -> None:
        """Release the file. It is opened again if the counter is used further."""
        with self._lock:
            self._disconnect()

    def _execute(self, statement: str, **parameters: object) -> list[tuple[int, float]]:
        with self._lock:
            try:
                return self._connect().execute(statement, parameters).fetchall()
            except sqlite3.DatabaseError as error:
                _log.warning("Rate limits now count in this process alone: %s", error)
                self._disconnect()
                self._is_in_memory = True
                if not isinstance(error, sqlite3.OperationalError):
                    with suppress(OSError):
                        self._path.unlink()
                return self._connect().execute(statement, parameters).fetchall()

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            location = ":memory:" if self._is_in_memory else self._path
            self._connection = sqlite3.connect(
                location, _LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            self._connection.executescript(_SCHEMA)
        return self._connection

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
