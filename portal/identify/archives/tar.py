"""Reads TAR archives."""

import re
import tarfile
from collections.abc import Iterator

from portal.identify.answers import Answer
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import (
    CHUNK,
    NOT_A_FILE,
    Extent,
    Member,
    damaged,
    read_chunks,
)
from portal.identify.archives.reader_file import ReaderFile
from portal.identify.byte_reader import ByteReader

_MAX_HEADER_BYTES = 1 << 22
_MAX_GLOBAL_HEADERS = 100
_LONG_NUMBER = re.compile(rb"(?<!\d)\d{256}")


class _HeaderFile(ReaderFile):
    """Refuses extended headers on which `tarfile` before Python 3.11.10 takes quadratic time."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) > tarfile.BLOCKSIZE and _LONG_NUMBER.search(data):
            raise damaged(self.tell() - len(data))
        return data


def members(reader: ByteReader, _answer: Answer, budget: Budget) -> Iterator[Member]:
    file = _HeaderFile(reader, _MAX_HEADER_BYTES)
    offset = 0
    try:
        archive = tarfile.TarFile(fileobj=file, encoding="utf-8", errors="backslashreplace")
        while entry := archive.next():
            budget.check_time()
            if archive.offset <= offset or entry.size < 0:
                raise damaged(offset)
            if len(archive.pax_headers) > _MAX_GLOBAL_HEADERS:
                raise damaged(offset)
            archive.members.clear()  # type: ignore[attr-defined]  # it would keep them all
            offset = archive.offset
            file.allowance = _MAX_HEADER_BYTES
            if not entry.isdir():
                yield _member(reader, entry)
            if entry.isreg() and offset >= reader.size + tarfile.BLOCKSIZE:
                return  # that member's row says that it is cut short
    except tarfile.TarError:
        raise damaged(min(offset, reader.size)) from None

    # `tarfile` takes a damaged header for the end, which is really marked by zeros.
    if any(reader.read(offset, tarfile.BLOCKSIZE)):
        raise damaged(offset)


def _member(reader: ByteReader, entry: tarfile.TarInfo) -> Member:
    if not entry.isreg():
        return Member(entry.name, NOT_A_FILE, 0, entry.mtime)
    if entry.issparse():
        return Member(entry.name, _sparse_chunks(reader, entry), entry.size, entry.mtime)
    return Member(entry.name, Extent(entry.offset_data, entry.size), entry.size, entry.mtime)


def _sparse_chunks(reader: ByteReader, entry: tarfile.TarInfo) -> Iterator[bytes]:
    """Yield a sparse file with its holes filled."""
    runs: list[tuple[int, int]] = entry.sparse  # type: ignore[assignment]
    position = 0
    data_offset = entry.offset_data
    for start, length in runs:
        if not length:
            continue
        if start < position or length < 0:
            raise damaged(entry.offset)
        yield from _zeros(start - position)
        yield from read_chunks(reader, Extent(data_offset, length))
        position = start + length
        data_offset += length
    yield from _zeros(entry.size - position)


def _zeros(length: int) -> Iterator[bytes]:
    for offset in range(0, length, CHUNK):
        yield bytes(min(CHUNK, length - offset))
