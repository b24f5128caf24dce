"""Reads gzip, bzip2 and xz files, each of which has one member."""

import bz2
import lzma
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial

from portal.identify.answers import Answer
from portal.identify.archives.codecs import INPUT_CHUNK, Decompressor, Inflater, decompress
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import Member, damaged, decode_name
from portal.identify.byte_reader import ByteReader

_GZIP_HEADER = struct.Struct("<3xBI2x")
_GZIP_HAS_EXTRA = 4
_GZIP_HAS_NAME = 8
_MAX_NAME_BYTES = 1024
_SUFFIXES = {
    **dict.fromkeys(("gz", "gzip", "z", "bz", "bz2", "bzip2", "xz"), ""),
    **dict.fromkeys(("tgz", "tbz", "tbz2", "txz"), ".tar"),
    "svgz": ".svg",
    "emz": ".emf",
    "wmz": ".wmf",
}


def gzip_members(reader: ByteReader, answer: Answer, _budget: Budget) -> Iterator[Member]:
    flags, modified = _GZIP_HEADER.unpack(reader.read(0, _GZIP_HEADER.size))
    name = _name_without_suffix(answer)
    if "." not in name and flags & _GZIP_HAS_NAME:
        name = _stored_name(reader, flags) or name
    chunks = _streams(reader, b"\x1f\x8b", partial(Inflater, zlib.MAX_WBITS | 16))
    yield Member(name, chunks, modified=modified or answer.modified)


def bzip2_members(reader: ByteReader, answer: Answer, _budget: Budget) -> Iterator[Member]:
    chunks = _streams(reader, b"BZh", bz2.BZ2Decompressor)
    yield Member(_name_without_suffix(answer), chunks, modified=answer.modified)


def xz_members(reader: ByteReader, answer: Answer, budget: Budget) -> Iterator[Member]:
    make = partial(lzma.LZMADecompressor, memlimit=budget.free_memory)
    chunks = _streams(reader, b"\xfd7zXZ", make)
    yield Member(_name_without_suffix(answer), chunks, modified=answer.modified)


def _streams(reader: ByteReader, magic: bytes, make: Callable[[], Decompressor]) -> Iterator[bytes]:
    """Yield all the streams that follow one another in a file. Zeros may pad them."""
    offset = 0

    def read_on() -> Iterator[bytes]:
        nonlocal offset
        while data := reader.read(offset, INPUT_CHUNK):
            offset += len(data)
            yield data

    while True:
        decompressor = make()
        yield from decompress(decompressor, read_on())
        if not decompressor.eof:
            raise damaged(offset)
        offset = _skip_zeros(reader, offset - len(decompressor.unused_data))
        if offset >= reader.size:
            return
        if reader.read(offset, len(magic)) != magic:
            raise damaged(offset)


def _skip_zeros(reader: ByteReader, offset: int) -> int:
    while data := reader.read(offset, INPUT_CHUNK):
        rest = data.lstrip(b"\0")
        offset += len(data) - len(rest)
        if rest:
            break
    return offset


def _name_without_suffix(answer: Answer) -> str:
    """Return the name that unpacking would give: a.tar for a.tar.gz or a.tgz."""
    if answer.extension not in _SUFFIXES:
        return answer.file_name or "-"
    return answer.file_name.rpartition(".")[0] + _SUFFIXES[answer.extension]


def _stored_name(reader: ByteReader, flags: int) -> str:
    offset = _GZIP_HEADER.size
    if flags & _GZIP_HAS_EXTRA:
        offset += 2 + int.from_bytes(reader.read(offset, 2), "little")
    return decode_name(reader.read(offset, _MAX_NAME_BYTES).partition(b"\0")[0])
