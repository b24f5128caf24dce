"""Telling that a file in a node's folder has changed or is damaged, and clearing its place."""

import logging
import os
import sqlite3
import zlib
from pathlib import Path
from typing import NamedTuple, TypeVar

from portal.errors import PortalError

RECHECK_SECONDS = 6 * 3600
"""Bytes can rot without a file's stamp changing, so no check of them holds for longer than this."""

_Bytes = TypeVar("_Bytes", bytes, memoryview)

_CHECKSUM_LINE_BYTES = 9
_SQLITE_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SQLITE_SURROUNDINGS = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
)

_log = logging.getLogger(__name__)


class DamagedFile(PortalError):
    """A deposited file is missing, or no longer has its hash."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"the deposited file {path} is damaged or missing. “gdfr audit --repair” fetches it "
            "from a peer; with no peer, copy it from a backup."
        )


class Stamp(NamedTuple):
    """What the file system says of a file. It changes when the file is written or replaced."""

    inode: int
    size: int
    modified: int
    changed: int


def stamp_of(path: Path) -> Stamp | None:
    """Return a file's stamp, or None if nothing is there.

    The file is not opened, since closing it would release this process's SQLite locks on it.
    """
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def inode_of(path: Path) -> int | None:
    stamp = stamp_of(path)
    return stamp.inode if stamp else None


def inode_if_filled(path: Path) -> int | None:
    """An empty file counts as none: a connection's cache would hide that it was emptied."""
    stamp = stamp_of(path)
    return stamp.inode if stamp and stamp.size else None


def make_way_for_file(path: Path) -> None:
    """If a folder is where a file belongs, move it aside."""
    if path.is_dir():
        _move_aside(path)


def make_folder(path: Path) -> None:
    """Make a private folder unless it exists. A file that is in its place is moved aside."""
    if path.is_file():
        _move_aside(path)
    path.mkdir(mode=0o700, exist_ok=True)


def _move_aside(path: Path) -> None:
    """Rename what is in the way. The node did not put it there, so it does not delete it."""
    new_path = path.with_name(f"{path.name}.misplaced-{os.urandom(4).hex()}")
    path.rename(new_path)
    _log.warning("%s was in the way, and has been moved to %s", path, new_path)


def with_checksum(data: bytes) -> bytes:
    """Put a line with a checksum before the data."""
    return b"%08x\n" % zlib.crc32(data) + data


def without_checksum(stored: _Bytes) -> _Bytes:
    """Return the data that `with_checksum` was given, or raise ValueError if it has changed."""
    data = stored[_CHECKSUM_LINE_BYTES:]
    if stored[:_CHECKSUM_LINE_BYTES] != b"%08x\n" % zlib.crc32(data):
        raise ValueError("it fails its checksum")
    return data


def is_sqlite_damage(error: BaseException) -> bool:
    """Tell whether an error of SQLite can only mean that its file is damaged."""
    if _primary_code(error) in _SQLITE_DAMAGE:
        return True
    return isinstance(error, sqlite3.Error) and str(error).startswith(
        ("Could not decode to UTF-8", "unsupported file format")
    )


def is_about_surroundings(error: BaseException) -> bool:
    """Tell whether an error of SQLite is about a lock, a permission or the disk, not the file."""
    return _primary_code(error) in _SQLITE_SURROUNDINGS


def _primary_code(error: BaseException) -> int:
    code: int = getattr(error, "sqlite_errorcode", 0)
    return code & 0xFF
