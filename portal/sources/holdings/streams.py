"""Opens a report that can be read only once: looks at its start, and unpacks any gzip."""

import gzip
import io
import zlib
from collections.abc import Callable
from typing import IO, Any

from portal.model.messages import N_
from portal.sources.files import MAX_UNPACKED_BYTES, TOO_LARGE, UNREADABLE, SourceError

CHUNK_SIZE = 1 << 16
MAX_LINE_BYTES = 1_000_000
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 16_000_000
"""So much may be unpacked whatever the ratio, since a short report can be very repetitive."""


class ReportStream(io.RawIOBase):
    """The whole of a file, whose `start` can be looked at first.

    It refuses an endless line if `has_lines` is set.
    """

    closed = False  # asked for at every line, and slow to look up if inherited

    def __init__(self, read: Callable[[int], bytes], place: str) -> None:
        self.start = read(CHUNK_SIZE)
        self.has_lines = False
        self.bytes_read = 0
        self._unread_start = io.BytesIO(self.start)
        self._read = read
        self._place = place
        self._line_length = 0

    def readable(self) -> bool:
        return True

    def close(self) -> None:
        """Close this reader only. The file under it is the caller's to close."""
        self.closed = True

    def readinto(self, buffer: Any) -> int:
        data = self._unread_start.read(len(buffer)) or self._read(len(buffer))
        self.bytes_read += len(data)
        if b"\n" in data or b"\r" in data:
            self._line_length = 0
        else:
            self._line_length += len(data)
        if self.has_lines and self._line_length > MAX_LINE_BYTES:
            text = N_("has a line of more than %(limit)s bytes")
            raise SourceError(self._place, text, limit=MAX_LINE_BYTES)

        buffer[: len(data)] = data
        return len(data)


def open_report(file: IO[bytes], place: str) -> ReportStream:
    stream = ReportStream(file.read, place)
    if stream.start.startswith(b"\x1f\x8b"):
        return ReportStream(_Unpacker(stream, place).read, place)
    return stream


class _Unpacker:
    def __init__(self, packed: ReportStream, place: str) -> None:
        self._packed = packed
        self._file = gzip.GzipFile(fileobj=io.BufferedReader(packed), mode="rb")
        self._place = place
        self._size = 0

    def read(self, size: int) -> bytes:
        try:
            data = self._file.read(size)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise SourceError(self._place, UNREADABLE, cause=f"gzip: {error}") from None

        self._size += len(data)
        if self._size > MAX_UNPACKED_BYTES:
            raise SourceError(self._place, TOO_LARGE, limit=MAX_UNPACKED_BYTES)
        if self._size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self._packed.bytes_read):
            text = N_("unpacks to more than %(limit)s times its size; unpack it first")
            raise SourceError(self._place, text, limit=MAX_EXPANSION)
        return data
