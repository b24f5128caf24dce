"""Deposited files, stored by their SHA-256."""

import hashlib
import os
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from sqlalchemy import Connection, insert, select

from portal import disk
from portal.store.local_tables import deposits

COPY = "copy"
ATTACHMENT = "attachment"
_LARGE_BYTES = 20_000_000
_TRUST_SECONDS = 600


class Files:
    """A folder of files, each named by its SHA-256."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._trusted: dict[str, tuple[disk.Stamp, float]] = {}

    def path(self, sha256: str) -> Path:
        return self._folder / sha256[:2] / sha256

    def paths(self) -> list[Path]:
        paths = self._folder.glob("??/*")
        return sorted(path for path in paths if re.fullmatch("[0-9a-f]{64}", path.name))

    def sound_path(self, sha256: str) -> Path:
        """Return the path of a file that is about to be read, or raise disk.DamagedFile.

        A large file that has not changed is hashed only every few minutes, since a download may
        ask for it in many parts.
        """
        path = self.path(sha256)
        stamp = disk.stamp_of(path)
        trusted_stamp, until = self._trusted.get(sha256, (None, 0.0))
        if stamp == trusted_stamp and time.monotonic() < until:
            return path

        if not self.verify(sha256):
            raise disk.DamagedFile(path)
        if stamp and stamp.size > _LARGE_BYTES:
            self._trusted[sha256] = (stamp, time.monotonic() + _TRUST_SECONDS)
        return path

    def verify(self, sha256: str) -> bool:
        """As `has_its_hash`, but also make every process that trusts a damaged file look again."""
        if self.has_its_hash(sha256):
            return True
        with suppress(OSError):
            path = self.path(sha256)
            status = path.stat()
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))  # this changes its stamp
        return False

    def has_its_hash(self, sha256: str) -> bool:
        """Tell whether a file is there, can be read, and is what its name says."""
        path = self.path(sha256)
        try:
            if not path.is_file():
                return False
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == sha256
        except OSError:
            return False

    def remove(self, sha256: str) -> None:
        """Delete a file, if there is one."""
        if self.path(sha256).is_file():
            self.path(sha256).unlink(missing_ok=True)

    def add(self, stream: IO[bytes]) -> tuple[str, int]:
        """Store a file whole or not at all, and return its hash and size."""
        disk.make_folder(self._folder)
        hasher = hashlib.sha256()
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            unfinished = Path(scratch, "file")
            with unfinished.open("wb") as file:
                while chunk := stream.read(1 << 20):
                    hasher.update(chunk)
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
                size = file.tell()
            path = self.path(hasher.hexdigest())
            disk.make_folder(path.parent)
            disk.make_way_for_file(path)
            unfinished.replace(path)
        return path.name, size


def deposited_hashes(connection: Connection) -> set[str]:
    """Return the hashes of all the files that this node should hold."""
    return set(connection.scalars(select(deposits.c.sha256)))


def depositor(connection: Connection, record_id: str, sha256: str, role: str) -> str | None:
    """Return the organisation that uploaded this file for this record, or None if none did."""
    query = select(deposits.c.owner).filter_by(record_id=record_id, sha256=sha256, role=role)
    owner: str | None = connection.scalar(query)
    return owner


def record_deposit(
    connection: Connection, record_id: str, sha256: str, role: str, owner: str
) -> None:
    """Record who uploaded a file for a record. If it was uploaded before, the first owner stays."""
    if depositor(connection, record_id, sha256, role) is None:
        row = {"record_id": record_id, "sha256": sha256, "role": role, "owner": owner}
        connection.execute(insert(deposits), row)
