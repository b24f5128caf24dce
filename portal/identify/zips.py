"""Reads the files in a ZIP. Unlike `zipfile`, this keeps nothing for a file that is not opened."""

import bz2
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from portal.identify.byte_reader import BLOCK, ByteReader, DamagedData
from portal.model.messages import N_

MAX_INFLATED = 1 << 30
MAX_FROM_BZIP2 = 1 << 26
"""Lower, because bzip2 is slow and can make a gigabyte of a kilobyte."""
_UNUSUAL = N_("A file in the ZIP container is encrypted or unusually compressed.")
_DAMAGED = N_("The ZIP container is damaged.")
_END_RECORD = struct.Struct("<12xII2x")
_ZIP64_END_RECORD = struct.Struct("<40xQQ")
_ZIP64_END_MAGIC = b"PK\x06\x06"
_ZIP64_UNCOUNTED_BYTES = 12
"""The length that a ZIP64 end record states leaves out its magic and that length itself."""
_MAX_ZIP64_END_BYTES = 1 << 20
_ZIP64_LOCATOR_BYTES = 20
_CENTRAL_HEADER = struct.Struct("<4s4xHH8xIIHHH8xI")
_CENTRAL_LENGTHS = struct.Struct("<4s24xHHH12x")
"""Only the magic of a central header, and the lengths of what follows it."""
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_MAX_COMMENT_BYTES = 0xFFFF
_LOOKAHEAD_BYTES = 0x20000
"""Enough for a central header and the longest name."""
_ZIP64_EXTRA_ID = 1
_IN_ZIP64_EXTRA = 0xFFFFFFFF
"""Stands for a size or an offset whose real value is in the ZIP64 extra field."""
_METHOD_STORED = 0
_METHOD_DEFLATED = 8
_METHOD_BZIP2 = 12
_FLAG_ENCRYPTED = 1


class _CentralHeader(NamedTuple):
    """What the central directory says about one file."""

    magic: bytes
    flags: int
    method: int
    compressed_size: int
    size: int
    name_length: int
    extra_length: int
    comment_length: int
    local_header_offset: int


class Zip:
    """A ZIP container. Any method raises DamagedData if it meets a fault."""

    def __init__(self, reader: ByteReader) -> None:
        tail_start = max(0, reader.size - _MAX_COMMENT_BYTES - _END_RECORD.size)
        tail = reader.read(tail_start, reader.size - tail_start)
        index = tail.rfind(b"PK\x05\x06", 0, max(0, len(tail) - _END_RECORD.size + 4))
        if index < 0:
            raise DamagedData(_DAMAGED)
        directory_size, stated_start = _END_RECORD.unpack_from(tail, index)
        directory_end = tail_start + index

        zip64_offset = _find_zip64_end_record(reader, directory_end - _ZIP64_LOCATOR_BYTES)
        if zip64_offset is not None:
            zip64_record = reader.read(zip64_offset, _ZIP64_END_RECORD.size)
            directory_size, stated_start = _ZIP64_END_RECORD.unpack(zip64_record)
            directory_end = zip64_offset
        if directory_size > directory_end:
            raise DamagedData(_DAMAGED)

        self._reader = reader
        self._directory_start = directory_end - directory_size
        self._directory_end = directory_end
        # Stated offsets leave out any bytes put before the archive, as by a self-extractor.
        self._prefix_length = self._directory_start - stated_start

    def entries(self) -> Iterator[tuple[str, int]]:
        """Yield each path, with the handle that `open` takes."""
        offset = self._directory_start
        end = self._directory_end
        header_size = _CENTRAL_HEADER.size
        while offset + header_size <= end:
            block = self._reader.read(offset, min(BLOCK, end - offset))
            block_start = offset
            is_last_block = block_start + len(block) >= end
            last_offset = end - header_size
            if not is_last_block:
                last_offset = max(offset, block_start + len(block) - _LOOKAHEAD_BYTES)

            while offset <= last_offset:
                index = offset - block_start
                if index + header_size > len(block):
                    raise DamagedData(_DAMAGED)
                magic, name_length, extra_length, comment_length = _CENTRAL_LENGTHS.unpack_from(
                    block, index
                )
                if magic != b"PK\x01\x02":
                    raise DamagedData(_DAMAGED)
                index += header_size
                yield block[index : index + name_length].decode("utf-8", "replace"), offset
                offset += header_size + name_length + extra_length + comment_length

    def locate(self, handle: int) -> tuple[_CentralHeader, int]:
        """Return a file's header, and the offset at which its data starts."""
        try:
            header = self._read_central_header(handle)
            local_offset = header.local_header_offset + self._prefix_length
            local_header = self._reader.read(local_offset, _LOCAL_HEADER.size)
            magic, name_length, extra_length = _LOCAL_HEADER.unpack(local_header)
        except struct.error:
            raise DamagedData(_DAMAGED) from None
        if magic != b"PK\x03\x04":
            raise DamagedData(_DAMAGED)
        return header, local_offset + _LOCAL_HEADER.size + name_length + extra_length

    def open(self, handle: int) -> ByteReader:
        """Return a reader for a file, which inflates it as far as it is read."""
        header, data_start = self.locate(handle)
        is_encrypted = header.flags & _FLAG_ENCRYPTED
        if is_encrypted or header.method not in (_METHOD_STORED, _METHOD_DEFLATED, _METHOD_BZIP2):
            raise DamagedData(_UNUSUAL)

        if header.method == _METHOD_DEFLATED:
            return ByteReader(header.size, _Inflater(self._reader, data_start).fetch)
        if header.method == _METHOD_BZIP2:
            return ByteReader(header.size, _Bzip2Inflater(self._reader, data_start).fetch)
        return ByteReader(
            header.size, lambda offset, length: self._reader.read(data_start + offset, length)
        )

    def _read_central_header(self, offset: int) -> _CentralHeader:
        """Read a file's header, with the real values of any fields that need ZIP64."""
        data = self._reader.read(offset, _CENTRAL_HEADER.size)
        header = _CentralHeader._make(_CENTRAL_HEADER.unpack(data))
        values = (header.size, header.compressed_size, header.local_header_offset)
        if _IN_ZIP64_EXTRA not in values:
            return header

        extra_offset = offset + _CENTRAL_HEADER.size + header.name_length
        extra = self._reader.read(extra_offset, header.extra_length)
        size, compressed_size, local_header_offset = _resolve_zip64_values(extra, values)
        return header._replace(
            size=size, compressed_size=compressed_size, local_header_offset=local_header_offset
        )


def _find_zip64_end_record(reader: ByteReader, locator_offset: int) -> int | None:
    """Return the offset of the ZIP64 end record before this locator, or None if there is none.

    The record may end with extensible data. The offset that the locator states is of no use,
    because it leaves out any bytes put before the archive.
    """
    usual_offset = locator_offset - _ZIP64_END_RECORD.size
    if reader.read(usual_offset, 4) == _ZIP64_END_MAGIC:
        return usual_offset
    if usual_offset < 0 or reader.read(locator_offset, 4) != b"PK\x06\x07":
        return None

    start = max(0, locator_offset - _MAX_ZIP64_END_BYTES)
    data = reader.read(start, locator_offset - start)
    index = usual_offset - start
    while (index := data.rfind(_ZIP64_END_MAGIC, 0, index + 3)) >= 0:
        counted_from = index + _ZIP64_UNCOUNTED_BYTES
        if counted_from + int.from_bytes(data[index + 4 : counted_from], "little") == len(data):
            return start + index
    return None


def _resolve_zip64_values(extra: bytes, values: tuple[int, ...]) -> list[int]:
    """Replace each placeholder among `values` by the next number in the ZIP64 extra field."""
    index = 0
    while True:
        field_id, field_length = struct.unpack_from("<HH", extra, index)
        index += 4
        if field_id == _ZIP64_EXTRA_ID:
            break
        index += field_length

    real_values = []
    for value in values:
        if value == _IN_ZIP64_EXTRA:
            (value,) = struct.unpack_from("<Q", extra, index)
            index += 8
        real_values.append(value)
    return real_values


class _Inflater:
    """Gives random access to a deflated file.

    It keeps the last block that it inflated, and starts again to go further back than that.
    """

    def __init__(self, reader: ByteReader, data_start: int) -> None:
        self._reader = reader
        self._data_start = data_start
        self._total_inflated = 0
        self._announced = 0
        self._rewind()

    def _rewind(self) -> None:
        self._start_stream()
        self._input_offset = self._data_start
        self._buffer = bytearray()
        self._buffer_end = 0

    def _start_stream(self) -> None:
        self._decompressor = zlib.decompressobj(-zlib.MAX_WBITS)

    def _is_finished(self) -> bool:
        return self._decompressor.eof

    def fetch(self, offset: int, length: int) -> bytes:
        if offset < self._buffer_end - len(self._buffer):
            self._rewind()

        end = offset + length
        while self._buffer_end < end and not self._is_finished():
            wanted = min(end - self._buffer_end, BLOCK)
            self._announce(wanted)
            data = self._inflate(wanted)
            self._announced -= len(data)
            self._buffer += data
            self._buffer_end += len(data)
            del self._buffer[: -(length + BLOCK)]

        index = offset - self._buffer_end + len(self._buffer)
        return bytes(self._buffer[index : index + length])

    def _announce(self, length: int) -> None:
        """Tell the reader's `on_unpack` of bytes to come, but for those that it was told of."""
        if self._reader.on_unpack and length > self._announced:
            self._reader.on_unpack(length - self._announced)
            self._announced = length

    def _inflate(self, max_length: int) -> bytes:
        compressed = self._decompressor.unconsumed_tail
        if not compressed:
            compressed = self._reader.read(self._input_offset, min(max_length + 64, 1 << 16))
            self._input_offset += len(compressed)

        try:
            data = self._decompressor.decompress(compressed, max_length)
        except zlib.error:
            raise DamagedData(_DAMAGED) from None
        if not (data or compressed):
            raise DamagedData(_DAMAGED)

        self._total_inflated += len(data)
        if self._total_inflated > MAX_INFLATED:
            raise DamagedData(N_("A file in the ZIP container unpacks to more than 1 GB."))
        return data


class _Bzip2Inflater(_Inflater):
    """Gives the same access to a file that is compressed with bzip2."""

    def _start_stream(self) -> None:
        self._bzip2 = bz2.BZ2Decompressor()

    def _is_finished(self) -> bool:
        return self._bzip2.eof

    def _inflate(self, max_length: int) -> bytes:
        compressed = b""
        if self._bzip2.needs_input:
            compressed = self._reader.read(self._input_offset, 1 << 16)
            self._input_offset += len(compressed)
            if not compressed:
                raise DamagedData(_DAMAGED)

        try:
            data = self._bzip2.decompress(compressed, max_length)
        except (OSError, ValueError):  # the second, on being used again after the first
            raise DamagedData(_DAMAGED) from None

        self._total_inflated += len(data)
        if self._total_inflated > MAX_FROM_BZIP2:
            raise DamagedData(_UNUSUAL)
        return data
