"""Keeps the formats of a release on disk between reading and storing them."""

import os
from dataclasses import dataclass
from typing import IO, Any

from portal.sources.statements import Statement


@dataclass(frozen=True, slots=True)
class _Extent:
    """Bytes that lie in a spool's file. Another process is sent the bytes themselves."""

    file: IO[bytes]
    start: int
    size: int

    def __bytes__(self) -> bytes:
        self.file.seek(self.start)
        return self.file.read(self.size)

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (bytes(self),)


class Spool:
    """Makes statements small enough to hold them all. They can be unpacked while `file` is open."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._last_by_id: dict[str, Statement] = {}

    def keep(self, statement: Statement) -> None:
        """Move a packed statement's content to the file, or else share it with the like before it.

        A report repeats each agent and document that it links to.
        """
        if statement.packed is not None:
            start = self._file.seek(0, os.SEEK_END)
            size = self._file.write(bytes(statement.packed))
            statement.packed = _Extent(self._file, start, size)
            return

        last = self._last_by_id.get(statement.id)
        if last and (last.content, last.fallback) == (statement.content, statement.fallback):
            statement.id = last.id
            statement.content = last.content
            statement.fallback = last.fallback
        self._last_by_id[statement.id] = statement
