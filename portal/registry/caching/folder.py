"""The cache's folder, which a node's workers and commands share. It needs no database."""

import hashlib
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from portal import disk

FOLDER_NAME = "cache"
MAX_ENTRY_BYTES = 2_000_000
_ENTRIES_IN_A_SUBFOLDER = 128  # there are 256 subfolders
_WRITES_BETWEEN_PRUNINGS = 16
_HEADER_LINES = 5


class CacheEntry(NamedTuple):
    """`data` holds while `basis` is the same, and no change after `position` touches it.

    `mark` is that of the log at this position, and `tag` a hash of the data. `dependencies` has
    one name after another, with a tab between. Only `data` may hold a line break.
    """

    basis: str
    position: int
    mark: str
    tag: str
    dependencies: str
    data: bytes


class CacheFolder:
    """A file for each key. One that is missing, damaged or half written is simply not there."""

    def __init__(self, home: Path) -> None:
        self._folder = home / FOLDER_NAME
        self._prefix = f"{self._folder}{os.sep}"

    def get(self, key: str) -> CacheEntry | None:
        try:
            with open(self._path(key), "rb", buffering=0) as file:  # noqa: PTH123 - Path is slow
                *header, data = disk.without_checksum(file.read()).split(b"\n", _HEADER_LINES)
            basis, position, mark, tag, dependencies = map(bytes.decode, header)
            return CacheEntry(basis, int(position), mark, tag, dependencies, data)
        except (OSError, ValueError):
            return None

    def put(self, key: str, entry: CacheEntry) -> None:
        """Keep an entry. A disk that is full or read-only costs only speed."""
        header = "\n".join(map(str, entry[:-1])).encode(errors="replace")
        stored = disk.with_checksum(b"\n".join((header, entry.data)))
        if len(stored) > MAX_ENTRY_BYTES:
            return
        path = self._path(key)
        with suppress(OSError):
            try:
                _overwrite(path, stored)
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                self._make_way(Path(path))
                _overwrite(path, stored)
            if not secrets.randbelow(_WRITES_BETWEEN_PRUNINGS):
                _prune(Path(path).parent)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, key: str) -> str:
        name = hashlib.blake2b(key.encode(errors="surrogatepass"), digest_size=20).hexdigest()
        return f"{self._prefix}{name[:2]}{os.sep}{name[2:]}"

    def _make_way(self, path: Path) -> None:
        disk.make_folder(self._folder)
        disk.make_folder(path.parent)
        disk.make_way_for_file(path)


def _overwrite(path: str, data: bytes) -> None:
    """Write in place. Replacing or emptying a file first makes some file systems flush it."""
    flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
    with os.fdopen(os.open(path, flags, 0o600), "wb", buffering=0) as file:
        file.write(data)
        file.truncate()


def _prune(subfolder: Path) -> None:
    """Delete the oldest files of a subfolder that has too many."""
    files = list(os.scandir(subfolder))
    if len(files) > _ENTRIES_IN_A_SUBFOLDER:
        files.sort(key=lambda file: file.stat().st_mtime)
        for file in files[:-_ENTRIES_IN_A_SUBFOLDER]:
            Path(file).unlink(missing_ok=True)
