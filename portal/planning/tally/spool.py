"""Keeps a long list on disk, so that memory does not grow with it."""

import marshal
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

_PLAIN_VERSION = 2
"""Later versions of marshal's format look for repeated objects, which takes most of the time."""


class Spool:
    """Batches of columns in a temporary file, which has no name and goes when the spool does."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by the finalizer
        self._lengths: list[int] = []
        weakref.finalize(self, self._file.close)

    def add(self, *columns: Any) -> None:
        self._lengths.append(self._file.write(marshal.dumps(columns, _PLAIN_VERSION)))

    def __iter__(self) -> Iterator[Any]:
        """Yield the columns of each batch."""
        offset = 0
        for length in self._lengths:
            self._file.seek(offset)
            offset += length
            yield marshal.loads(self._file.read(length))
