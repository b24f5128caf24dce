"""Deposited files, stored by their SHA-256."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import IO

from sqlalchemy import Connection, insert, select

from portal.store.local_tables import deposits

COPY = "copy"
ATTACHMENT = "attachment"


class Files:
    """A folder of files, each named by its SHA-256."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def path(self, sha256: str) -> Path:
        return self._folder / sha256[:2] / sha256

    def paths(self) -> list[Path]:
        return sorted(self._folder.glob("??/*"))

    def add(self, stream: IO[bytes]) -> tuple[str, int]:
        """Store a file whole or not at all, and return its hash and size."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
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
            path.parent.mkdir(exist_ok=True)
            unfinished.replace(path)
        return path.name, size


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
