"""Bytes of any size, searched through a block of bounded size."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import BinaryIO, Self

from portal.identify.patterns import Piece
from portal.model.messages import ValidationError

BLOCK = 1 << 22
_LEAST_READ = 1 << 12


class DamagedData(ValidationError):
    """The bytes cannot be read as what they claim to be, or not within the limits."""


class ByteReader:
    """`fetch(offset, length)` gives bytes, and fewer only at their end."""

    def __init__(self, size: int, fetch: Callable[[int, int], bytes], block: bytes = b"") -> None:
        self.size, self._fetch = size, fetch
        self._block, self._start = block, 0

    @classmethod
    def of_bytes(cls, data: bytes) -> Self:
        return cls(len(data), lambda offset, length: data[offset : offset + length], data)

    @classmethod
    def of_file(cls, file: BinaryIO) -> Self:
        """The whole of a file that can seek."""

        def fetch(offset: int, length: int) -> bytes:
            file.seek(offset)
            return file.read(length)

        size = file.seek(0, 2)
        return cls.of_bytes(fetch(0, size)) if size <= BLOCK else cls(size, fetch)

    def read(self, offset: int, length: int) -> bytes:
        at = offset - self._start
        if at >= 0 and at + length <= len(self._block):
            return self._block[at : at + length]
        length = min(length, self.size - offset)
        return self._fetch(offset, length) if length > 0 and offset >= 0 else b""

    def blocks(self, overlap: int = 0) -> Iterator[bytes]:
        for offset in range(0, self.size, BLOCK):
            yield self.read(offset, BLOCK + overlap)

    def find(self, piece: Piece, low: int, high: int) -> int:
        """The first offset from `low` to `high` at which the piece starts, or -1."""
        width, length = piece.width, _LEAST_READ
        while low <= high:
            start, block = self._start, self._block
            if low < start or low + width > start + len(block):
                start = self._start = low
                block = self._block = self._fetch(low, min(length + width, self.size - low))
                if len(block) < width:
                    break
            if not piece.regex:
                at = block.find(piece.example, low - start, high - start + width)
            else:
                found = _compiled(piece.regex).search(block, low - start, high - start + width)
                at = found.start() if found else -1
            if at >= 0:
                return start + at
            low, length = start + len(block) - width + 1, min(length * 8, BLOCK)
        return -1


@lru_cache(8192)
def _compiled(regex: bytes) -> re.Pattern[bytes]:
    return re.compile(regex, re.DOTALL)
