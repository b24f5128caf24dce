"""What every kind of archive gives: its members, one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.model.messages import N_, Message

CHUNK = 1 << 20
MAX_PATH_LENGTH = 4096
_SECONDS_FROM_1601_TO_1970 = 11_644_473_600
ENCRYPTED = Message(N_("This is encrypted, and was not unpacked."))
UNKNOWN_METHOD = Message(N_("This is compressed by a method that cannot be unpacked here."))
NOT_A_FILE = Message(N_("This is not an ordinary file."))


class Extent(NamedTuple):
    """Bytes that lie in the archive as they are, and so need no copy."""

    offset: int
    length: int

    @property
    def end(self) -> int:
        return self.offset + self.length


Content = Extent | Iterator[bytes] | Message


class Member(NamedTuple):
    """A file in an archive.

    `content` is where it lies, or its bytes in chunks of bounded size, or why it cannot be read.
    Chunks are read before the next member is asked for, or never. `size` is what the archive
    states, if anything. `file_name` is needed only where the path does not end with it.
    """

    path: str
    content: Content
    size: int | None = None
    modified: float | None = None
    file_name: str | None = None


def damaged(offset: int | None = None) -> DamagedData:
    """Return the error for a fault in an archive, with its place if that is known."""
    if offset is None:
        return DamagedData(N_("The archive is damaged or cut short here."))
    return DamagedData(N_("The archive is damaged or cut short at byte %(offset)s."), offset=offset)


def read_chunks(reader: ByteReader, extent: Extent, chunk_size: int = CHUNK) -> Iterator[bytes]:
    """Yield the bytes of an extent, then raise DamagedData if the file ended before it did."""
    end = extent.end
    for offset in range(extent.offset, min(end, reader.size), chunk_size):
        yield reader.read(offset, min(chunk_size, end - offset))
    if end > reader.size:
        raise damaged(reader.size)


def windows_time(ticks: int) -> float:
    """Convert tenths of a microsecond since 1601 to seconds since 1970."""
    return ticks / 10_000_000 - _SECONDS_FROM_1601_TO_1970


def decode_name(name: bytes) -> str:
    """Decode a name of unknown encoding. Bytes that are not UTF-8 are shown as \\xNN."""
    return name.decode(errors="backslashreplace")
