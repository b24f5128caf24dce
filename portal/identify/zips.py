"""The files in a ZIP. Unlike `zipfile`, this holds nothing for an entry that is not wanted."""

import struct
import zlib
from collections.abc import Iterator

from portal.identify.byte_reader import BLOCK, ByteReader, DamagedData
from portal.model.messages import N_

MAX_INFLATED = 1 << 30
_DAMAGED = N_("The ZIP container is damaged.")
_END = struct.Struct("<12xII2x")
_END_64 = struct.Struct("<40xQQ")
_LOCATOR_BYTES = 20
_LISTED = struct.Struct("<4s4xHH8xIIHHH8xI")
_LOCAL = struct.Struct("<4s22xHH")
_SEE_EXTRA = 0xFFFFFFFF
_STORED, _DEFLATED, _ENCRYPTED = 0, 8, 1


class Zip:
    def __init__(self, source: ByteReader) -> None:
        self._source = source
        start = max(0, source.size - 0xFFFF - _END.size)
        tail = source.read(start, source.size - start)
        at = tail.rfind(b"PK\x05\x06", 0, max(0, len(tail) - _END.size + 4))
        if at < 0:
            raise DamagedData(_DAMAGED)
        size, offset = _END.unpack_from(tail, at)
        end = start + at
        wider = source.read(end - _LOCATOR_BYTES - _END_64.size, _END_64.size)
        if wider.startswith(b"PK\x06\x06"):
            (size, offset), end = _END_64.unpack(wider), end - _LOCATOR_BYTES - _END_64.size
        if size > end:
            raise DamagedData(_DAMAGED)
        self._directory = (end - size, end)
        self._shift = end - size - offset  # bytes put before the archive, as by a self-extractor

    def entries(self) -> Iterator[tuple[str, int]]:
        """Each path, with what `open` needs."""
        (at, end), block, start = self._directory, b"", 0
        while at + _LISTED.size <= end:
            if min(at + 0x20000, end) > start + len(block):
                block, start = self._source.read(at, min(BLOCK, end - at)), at
            name_at = at - start + _LISTED.size
            if name_at > len(block) or not block.startswith(b"PK\x01\x02", at - start):
                raise DamagedData(_DAMAGED)
            *_, name, extra, comment, _ = _LISTED.unpack_from(block, at - start)
            yield block[name_at : name_at + name].decode(errors="replace"), at
            at += _LISTED.size + name + extra + comment

    def open(self, entry: int) -> ByteReader:
        try:
            listed = _LISTED.unpack(self._source.read(entry, _LISTED.size))
            _, flags, method, packed, size, name, extra, _, offset = listed
            if _SEE_EXTRA in (size, packed, offset):
                fields = self._source.read(entry + _LISTED.size + name, extra)
                size, packed, offset = _widened(fields, size, packed, offset)
            magic, name, extra = _LOCAL.unpack(self._source.read(offset + self._shift, _LOCAL.size))
        except struct.error:
            raise DamagedData(_DAMAGED) from None
        if magic != b"PK\x03\x04":
            raise DamagedData(_DAMAGED)
        if flags & _ENCRYPTED or method not in (_STORED, _DEFLATED):
            raise DamagedData(
                N_("A file in the ZIP container is encrypted or unusually compressed.")
            )
        start = offset + self._shift + _LOCAL.size + name + extra
        if method == _STORED:
            return ByteReader(size, lambda at, length: self._source.read(start + at, length))
        return ByteReader(size, _Inflating(self._source, start).fetch)


def _widened(extra: bytes, *values: int) -> list[int]:
    at = 0
    while (field := struct.unpack_from("<HH", extra, at))[0] != 1:
        at += 4 + field[1]
    widened = []
    for value in values:
        if value == _SEE_EXTRA:
            (value,) = struct.unpack_from("<Q", extra, at + 4)
            at += 8
        widened.append(value)
    return widened


class _Inflating:
    """Keeps the last block that it inflated, and starts again to go further back than that."""

    def __init__(self, source: ByteReader, start: int) -> None:
        self._source, self._start, self._inflated = source, start, 0
        self._rewind()

    def _rewind(self) -> None:
        self._stream = zlib.decompressobj(-zlib.MAX_WBITS)
        self._next, self._kept, self._end = self._start, bytearray(), 0

    def fetch(self, offset: int, length: int) -> bytes:
        if offset < self._end - len(self._kept):
            self._rewind()
        while self._end < offset + length and not self._stream.eof:
            more = self._inflate(min(offset + length - self._end, BLOCK))
            self._kept += more
            self._end += len(more)
            del self._kept[: -(length + BLOCK)]
        at = offset - self._end + len(self._kept)
        return bytes(self._kept[at : at + length])

    def _inflate(self, most: int) -> bytes:
        if not (packed := self._stream.unconsumed_tail):
            packed = self._source.read(self._next, min(most + 64, 1 << 16))
            self._next += len(packed)
        try:
            more = self._stream.decompress(packed, most)
        except zlib.error:
            raise DamagedData(_DAMAGED) from None
        if not (more or packed):
            raise DamagedData(_DAMAGED)
        self._inflated += len(more)
        if self._inflated > MAX_INFLATED:
            raise DamagedData(N_("A file in the ZIP container unpacks to more than 1 GB."))
        return more
