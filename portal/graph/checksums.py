"""Checksums of a triple store's files. The engine takes some damaged stores for smaller ones."""

import json
import zlib
from functools import lru_cache
from pathlib import Path

_FILE_NAME = "checksums.json"


def write_checksums(store: Path) -> None:
    """Record the checksums of a store that is closed."""
    names = (path.name for path in store.iterdir())
    data_files = [name for name in names if not name.startswith(("LOG", "LOCK", _FILE_NAME))]
    checksums = {name: _checksum(store / name) for name in data_files}
    (store / _FILE_NAME).write_text(json.dumps(checksums))


def is_intact(store: Path) -> bool:
    """Tell whether a store is as it was written. Only files that seem changed are read again."""
    try:
        checksums = dict(json.loads((store / _FILE_NAME).read_bytes()))
        return all(_checksum(store / name) == checksum for name, checksum in checksums.items())
    except (OSError, ValueError, TypeError):
        return False


def forget_checksums() -> None:
    """Make the next check read every file."""
    _read_checksum.cache_clear()


def _checksum(path: Path) -> int:
    status = path.stat()
    return _read_checksum(path, (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(1024)
def _read_checksum(path: Path, _stamp: tuple[int, int, int]) -> int:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    return checksum
