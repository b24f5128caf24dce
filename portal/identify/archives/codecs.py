"""Decompresses streams in chunks of bounded size, whatever they unpack to."""

import bz2
import lzma
import struct
import zlib
from collections.abc import Iterator
from typing import Any, Protocol

from portal.identify.archives.limits import needs_too_much_memory
from portal.identify.archives.members import CHUNK, damaged

INPUT_CHUNK = 1 << 14
"""Small, because a decompressor copies what it has not used at each step."""
_DEFLATE64_INPUT = 512
"""Its library cannot be told to stop, and a byte may unpack to 20 KB."""
_LEAST_DICTIONARY = 4096
_LZMA_PROPERTIES = struct.Struct("<BI")


class Decompressor(Protocol):
    """The interface that the decompressors of `bz2` and `lzma` share."""

    @property
    def eof(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class Inflater:
    """Gives zlib the interface of the other decompressors, which keep their unread input."""

    def __init__(self, window_bits: int = -zlib.MAX_WBITS) -> None:
        self._zlib = zlib.decompressobj(window_bits)

    @property
    def eof(self) -> bool:
        return self._zlib.eof

    @property
    def unused_data(self) -> bytes:
        return self._zlib.unused_data

    def decompress(self, data: bytes, max_length: int) -> bytes:
        return self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)


def decompress(decompressor: Decompressor, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield one stream, until it or the input ends.

    Input that gives no output yields an empty chunk, so that the caller can watch the time.
    """
    for data in chunks:
        while True:
            try:
                output = decompressor.decompress(data, CHUNK)
            except (zlib.error, lzma.LZMAError, OSError) as error:
                if "Memory usage limit" in str(error):
                    raise needs_too_much_memory() from None
                raise damaged() from None
            yield output
            if decompressor.eof:
                return
            if len(output) < CHUNK:
                break
            data = b""


def inflate(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return decompress(Inflater(), chunks)


def bunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return decompress(bz2.BZ2Decompressor(), chunks)


def inflate_64(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield a Deflate64 stream, which Windows writes for large files."""
    import inflate64  # slow to import, and seldom needed

    inflater = inflate64.Inflater()
    for data in chunks:
        for start in range(0, len(data), _DEFLATE64_INPUT):
            yield inflater.inflate(data[start : start + _DEFLATE64_INPUT])
            if inflater.eof:
                return


def lzma_filter(properties: bytes, size: int) -> dict[str, Any]:
    """Return the filter that 5 bytes of LZMA properties, or 1 of LZMA2, describe.

    No stream needs a dictionary larger than its unpacked `size`, whatever it asks for.
    """
    if len(properties) == 1:
        dictionary = (2 | properties[0] & 1) << (properties[0] // 2 + 11)
        options = {"id": lzma.FILTER_LZMA2}
    else:
        bits, dictionary = _LZMA_PROPERTIES.unpack(properties)
        options = {"id": lzma.FILTER_LZMA1, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    return options | {"dict_size": max(_LEAST_DICTIONARY, min(dictionary, size))}


def cut_at(size: int, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the first `size` bytes of a stream that may have no mark at its end."""
    while size > 0 and (chunk := next(chunks, None)) is not None:
        yield chunk[:size]
        size -= len(chunk)


def checked(chunks: Iterator[bytes], expected_crc: int | None) -> Iterator[bytes]:
    """Yield a stream, then raise DamagedData if its checksum is wrong."""
    crc = 0
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
        yield chunk
    if expected_crc not in (crc, None):
        raise damaged()
