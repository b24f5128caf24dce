"""Reads and searches bytes of any size, with only one bounded block in memory."""

import os
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import BinaryIO, Self

from portal.identify.patterns import Piece
from portal.model.messages import ValidationError

BLOCK = 1 << 22
_LEAST_READ = 1 << 12
_LONG_SEARCH = 1 << 11
_LONG_SEARCHES_KEPT = 256


class DamagedData(ValidationError):
    """The bytes cannot be read as what they claim to be, or not within the limits."""


class ByteReader:
    """Random access to the bytes of a file, or of a file inside a container.

    `fetch(offset, length)` must return that many bytes, and fewer only at the end. `block` is any
    start of the bytes that is already in memory.

    `on_unpack`, if set, is told a number of bytes before they are unpacked from a container that
    this reader holds. It may refuse with DamagedData.
    """

    on_unpack: Callable[[int], None] | None = None

    def __init__(self, size: int, fetch: Callable[[int, int], bytes], block: bytes = b"") -> None:
        self.size = size
        self._fetch = fetch
        self._block = block
        self._block_start = 0
        self._is_in_memory = len(block) == size
        self._long_searches: dict[tuple[bytes, bytes, int, int], int] = {}

    @classmethod
    def of_bytes(cls, data: bytes) -> Self:
        return cls(len(data), lambda offset, length: data[offset : offset + length], data)

    @classmethod
    def of_file(cls, file: BinaryIO) -> Self:
        """Make a reader for the whole of a file that can seek."""

        def fetch(offset: int, length: int) -> bytes:
            file.seek(offset)
            return file.read(length)

        size = file.seek(0, os.SEEK_END)
        return cls.of_bytes(fetch(0, size)) if size <= BLOCK else cls(size, fetch)

    def read(self, offset: int, length: int) -> bytes:
        """Return up to `length` bytes. There are none at an offset outside the file."""
        index = offset - self._block_start
        if index >= 0 and (self._is_in_memory or index + length <= len(self._block)):
            return self._block[index : index + length]
        length = min(length, self.size - offset)
        return self._fetch(offset, length) if length > 0 and offset >= 0 else b""

    def blocks(self, overlap: int = 0) -> Iterator[bytes]:
        """Yield all the bytes in blocks, each of which runs `overlap` bytes into the next."""
        for offset in range(0, self.size, BLOCK):
            yield self.read(offset, BLOCK + overlap)

    def find(self, piece: Piece, low: int, high: int) -> int:
        """Return the first offset from `low` to `high` at which the piece starts, or -1."""
        if high - low >= _LONG_SEARCH:
            return self._find_once(piece, low, high)
        if not self._is_in_memory or low > high:
            return self._search(piece, low, high)
        if not piece.regex:
            return self._block.find(piece.example, low, high + piece.width)
        match = _compile_regex(piece.regex).search(self._block, low, high + piece.width)
        return match.start() if match else -1

    def _find_once(self, piece: Piece, low: int, high: int) -> int:
        """Remember a long search, because the signatures of a family repeat one another's."""
        key = (piece.regex, piece.example, low, high)
        if key not in self._long_searches:
            if len(self._long_searches) >= _LONG_SEARCHES_KEPT:
                self._long_searches.clear()
            self._long_searches[key] = self._search(piece, low, high)
        return self._long_searches[key]

    def _search(self, piece: Piece, low: int, high: int) -> int:
        width = piece.width
        read_length = _LEAST_READ
        while low <= high:
            start = self._block_start
            block = self._block
            if low < start or low + width > start + len(block):
                if self._is_in_memory:
                    break
                start = low
                block = self._fetch(low, min(read_length + width, self.size - low))
                self._block_start = start
                self._block = block
                if len(block) < width:
                    break

            if piece.regex:
                match = _compile_regex(piece.regex).search(block, low - start, high - start + width)
                index = match.start() if match else -1
            else:
                index = block.find(piece.example, low - start, high - start + width)
            if index >= 0:
                return start + index

            low = start + len(block) - width + 1
            read_length = min(read_length * 8, BLOCK)
        return -1


@lru_cache(8192)
def _compile_regex(regex: bytes) -> re.Pattern[bytes]:
    return re.compile(regex, re.DOTALL)
