"""Reads ZIP archives, and so WACZ.

`zipfile` would hold the whole directory in memory, and unpack bzip2 and LZMA without bound.
"""

import lzma
import struct
import time
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from portal.identify.answers import Answer
from portal.identify.archives import codecs
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import (
    ENCRYPTED,
    UNKNOWN_METHOD,
    Content,
    Extent,
    Member,
    damaged,
    read_chunks,
    windows_time,
)
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.zips import Zip

_DETAILS = struct.Struct("<12xHHI8xHH14x")
_FLAG_ENCRYPTED = 1
_STORED = 0
_LZMA = 14
_DECODERS = {8: codecs.inflate, 9: codecs.inflate_64, 12: codecs.bunzip}
_EXTRA_NTFS = 0x000A
_EXTRA_UNIX_TIME = 0x5455
_EXTRA_UNICODE_PATH = 0x7075


class _Details(NamedTuple):
    """What the directory says of a file, beyond what matching a container needs."""

    path: str
    modified: float | None
    crc: int


def members(reader: ByteReader, _answer: Answer, budget: Budget) -> Iterator[Member]:
    archive = Zip(reader)
    unclaimed_bytes = reader.size
    for _, handle in archive.entries():
        budget.check_time()
        details = _read_details(reader, handle)
        if details.path.endswith(("/", "\\")):
            continue
        try:
            header, data_start = archive.locate(handle)
        except DamagedData as error:
            yield Member(details.path, error.message, modified=details.modified)
            continue

        extent = Extent(data_start, header.compressed_size)
        content: Content
        if header.flags & _FLAG_ENCRYPTED:
            content = ENCRYPTED
        elif extent.length > unclaimed_bytes:  # entries that overlap, as in a ZIP bomb
            content = damaged(data_start).message
        else:
            unclaimed_bytes -= extent.length
            content = _content(reader, extent, header.method, header.size, details.crc, budget)
        yield Member(details.path, content, header.size, details.modified)


def _content(
    reader: ByteReader, extent: Extent, method: int, size: int, crc: int, budget: Budget
) -> Content:
    if method == _STORED:
        if extent.length == size and _is_intact(reader, extent, crc):
            return extent
        return codecs.checked(read_chunks(reader, extent), crc)

    chunks = read_chunks(reader, extent, codecs.INPUT_CHUNK)
    if method == _LZMA:
        return codecs.checked(_unpack_lzma(chunks, size, budget), crc)
    if method in _DECODERS:
        return codecs.checked(_DECODERS[method](chunks), crc)
    return UNKNOWN_METHOD


def _is_intact(reader: ByteReader, extent: Extent, crc: int) -> bool:
    try:
        for _ in codecs.checked(read_chunks(reader, extent), crc):
            pass
    except DamagedData:
        return False
    return True


def _unpack_lzma(chunks: Iterator[bytes], size: int, budget: Budget) -> Iterator[bytes]:
    """Yield an LZMA entry, which starts with 4 bytes of version and length and 5 of properties."""
    start = next(chunks, b"")
    lzma_filter = codecs.lzma_filter(start[4:9], size)
    with budget.memory(lzma_filter["dict_size"]):
        decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[lzma_filter])
        yield from codecs.cut_at(size, codecs.decompress(decompressor, chain([start[9:]], chunks)))


def _read_details(reader: ByteReader, handle: int) -> _Details:
    fields = _DETAILS.unpack(reader.read(handle, _DETAILS.size))
    dos_time, dos_date, crc, name_length, extra_length = fields
    data = reader.read(handle + _DETAILS.size, name_length + extra_length)
    extras = dict(_extra_fields(data[name_length:]))
    return _Details(_path(data[:name_length], extras), _modified(dos_date, dos_time, extras), crc)


def _extra_fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset + 4 <= len(data):
        field_id, length = struct.unpack_from("<HH", data, offset)
        offset += 4 + length
        yield field_id, data[offset - length : offset]


def _path(name: bytes, extras: dict[int, bytes]) -> str:
    """Decode a name. Many programs write UTF-8 without saying so, and the rest a DOS code page."""
    unicode_path = extras.get(_EXTRA_UNICODE_PATH, b"")
    if unicode_path[1:5] == zlib.crc32(name).to_bytes(4, "little"):
        name = unicode_path[5:] or name
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp437")


def _modified(dos_date: int, dos_time: int, extras: dict[int, bytes]) -> float | None:
    """Return the time in UTC if the entry has it, and otherwise read its DOS time as local."""
    unix = extras.get(_EXTRA_UNIX_TIME, b"")
    if len(unix) >= 5 and unix[0] & 1:
        return int.from_bytes(unix[1:5], "little", signed=True)
    if ticks := int.from_bytes(extras.get(_EXTRA_NTFS, b"")[8:16], "little"):
        return windows_time(ticks)
    if not dos_date:
        return None
    date = (1980 + (dos_date >> 9), dos_date >> 5 & 15, dos_date & 31)
    return time.mktime((*date, dos_time >> 11, dos_time >> 5 & 63, (dos_time & 31) * 2, 0, 0, -1))
