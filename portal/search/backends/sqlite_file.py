"""The SQLite index's file: connecting to it, checking it, and deleting it if it is damaged."""

import logging
import sqlite3
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock
from pyroaring import BitMap

from portal import disk
from portal.search.backend import LAYOUT, DamagedIndex, SearchUnavailable
from portal.search.backends.sqlite_state import read_contents

ERRORS_OF_BAD_DATA = (ValueError, TypeError, LookupError, OverflowError, MemoryError)
"""What Python may raise when SQLite hands it damaged values without noticing."""

_TERM_COUNTS = """
    SELECT
        (SELECT count(*) FROM terms),
        (SELECT coalesce(sum(json_array_length(terms)), 0) FROM documents),
        (SELECT count(*) FROM documents CROSS JOIN json_each(documents.terms) AS listed
            CROSS JOIN terms ON term = +listed.value AND terms.doc = documents.doc)
"""

_READERS_CACHE_KB = 2_000
"""SQLite's default. Every thread that searches has a connection, and so a cache, of its own."""
_WRITERS_CACHE_KB = 8_000
_log = logging.getLogger(__name__)


class _Connection(sqlite3.Connection):
    """A connection that knows which file it opened, since another process may replace that."""

    inode: int | None = None


class IndexFile:
    """The file of an index. Once found damaged it is deleted, and the follower builds another."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._idle_connections: list[_Connection] = []
        self._sound_stamp: disk.Stamp | None = None
        self._next_check = 0.0

    @contextmanager
    def transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        """Run a transaction. Its connection is reused after success, and closed after failure."""
        inode = disk.inode_if_filled(self._path)
        connection = None
        try:
            connection = self._take_connection(inode)
            inode = connection.inode
            is_write = begin != "BEGIN"
            if is_write:
                connection.execute(f"PRAGMA cache_size = -{_WRITERS_CACHE_KB}")
            connection.execute(begin)
            yield connection
            connection.commit()
            if is_write:
                connection.execute(f"PRAGMA cache_size = -{_READERS_CACHE_KB}")
            self._idle_connections.append(connection)
            connection = None
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            if connection:
                connection.close()
            if disk.is_sqlite_damage(error):
                raise self._discard(inode, str(error)) from error
            if not disk.is_about_surroundings(error):
                self.check()
            raise self._unavailable(error) from error
        finally:
            if connection:
                connection.close()

    def check(self, *, again: bool = False) -> None:
        """Read the whole file, and raise DamagedIndex if it is damaged.

        A file that was lately found sound and has not changed is read only if `again` is true.
        """
        stamp = disk.stamp_of(self._path)
        is_known = stamp == self._sound_stamp and time.monotonic() < self._next_check
        if stamp is None or not stamp.size or (is_known and not again):
            return

        try:
            # A new connection, because the others have sound pages in their caches.
            with closing(self._connect()) as connection:
                fault = _find_fault(connection)
        except (sqlite3.DatabaseError, *ERRORS_OF_BAD_DATA) as error:
            if disk.is_about_surroundings(error):
                raise self._unavailable(error) from error
            fault = str(error) or type(error).__name__
        if fault:
            raise self._discard(stamp.inode, fault)
        self._sound_stamp = stamp
        self._next_check = time.monotonic() + disk.RECHECK_SECONDS

    def close(self) -> None:
        while connection := self._pop_idle_connection():
            connection.close()

    def _pop_idle_connection(self) -> _Connection | None:
        try:
            return self._idle_connections.pop()
        except IndexError:
            return None

    def _take_connection(self, inode: int | None) -> _Connection:
        while connection := self._pop_idle_connection():
            if connection.inode == inode:
                return connection
            connection.close()
        return self._connect()

    def _connect(self) -> _Connection:
        with self._changing_files():
            for path in self._paths():
                disk.make_way_for_file(path)
            if disk.inode_if_filled(self._path) is None:
                self._delete_files()  # another process may still be using the old log
            connection = sqlite3.connect(
                self._path, 60, isolation_level=None, check_same_thread=False, factory=_Connection
            )
            connection.inode = disk.inode_of(self._path)
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                # What is lost is read again from the log.
                connection.execute("PRAGMA synchronous = NORMAL")
            except BaseException:
                connection.close()
                raise
        return connection

    def _discard(self, inode: int | None, fault: str) -> DamagedIndex:
        """Delete the damaged file, unless it has been replaced already, and return the error."""
        fault = " ".join(fault.split())[:200]
        error = DamagedIndex(f"the search index {self._path} is damaged: {fault}")
        self.close()
        with self._changing_files():
            if disk.inode_of(self._path) == inode:
                _log.warning("The search index %s is damaged: %s", self._path, fault)
                self._delete_files()
        return error

    def _delete_files(self) -> None:
        for path in self._paths():
            path.unlink(missing_ok=True)

    def _paths(self) -> list[Path]:
        return [Path(f"{self._path}{suffix}") for suffix in ("", "-wal", "-shm")]

    @contextmanager
    def _changing_files(self) -> Iterator[None]:
        """Keep other processes from opening the files while only some of them are there."""
        try:
            with FileLock(self._path.with_suffix(".lock")):
                yield
        except OSError as error:
            raise self._unavailable(error) from error

    def _unavailable(self, error: BaseException) -> SearchUnavailable:
        return SearchUnavailable(f"the search index {self._path} cannot be used: {error}")


def row_checksum(values: Sequence[object]) -> int:
    """Return the checksum that ends a row of `documents`. SQLite keeps none of its own."""
    return zlib.crc32("\0".join(map(str, values)).encode())


def _find_fault(connection: sqlite3.Connection) -> str:
    """Say what is wrong with an index, or return "" if nothing is."""
    connection.execute("BEGIN")
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        return str(verdict)
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        return ""
    if connection.execute("SELECT layout FROM state").fetchone()[0] != LAYOUT:
        return ""  # it is about to be rebuilt

    doc_ids = BitMap(doc_id for (doc_id,) in connection.execute("SELECT doc FROM documents"))
    if doc_ids != read_contents(connection).doc_ids:
        return "its documents are not those that it lists"
    for *values, checksum in connection.execute("SELECT * FROM documents"):
        if row_checksum(values) != checksum:
            return "a document fails its checksum"
    if len(set(connection.execute(_TERM_COUNTS).fetchone())) != 1:
        return "its terms are not those of its documents"
    connection.rollback()

    # FTS5's own check counts as a write. It is left for next time if a writer is at work.
    connection.execute("PRAGMA busy_timeout = 1000")
    try:
        connection.execute("INSERT INTO words (words) VALUES ('integrity-check')")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
    return ""
