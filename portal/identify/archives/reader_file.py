"""Lends an archive's bytes to a library, as a file."""

import io
import os

from portal.identify.archives.limits import needs_too_much_memory
from portal.identify.byte_reader import ByteReader

_LINE_STEP = 512
_LEAST_COST = 32
"""What a short read counts as, since a library makes an object of each."""


class ReaderFile(io.BufferedIOBase):
    """A read-only file over a ByteReader, which gives out no more than its `allowance` of bytes.

    Libraries read a header into memory whatever length it claims, so this is what bounds them.
    """

    mode = "rb"

    def __init__(self, reader: ByteReader, allowance: int) -> None:
        self.allowance = allowance
        self._reader = reader
        self._position = 0

    def spend(self, cost: int) -> None:
        if cost > self.allowance:
            raise needs_too_much_memory()
        self.allowance -= cost

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._reader.size}
        self._position = origins[whence] + offset
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        length = max(0, self._reader.size - self._position)
        if size is not None and size >= 0:
            length = min(length, size)
        self.spend(max(length, _LEAST_COST))
        data = self._reader.read(self._position, length)
        self._position += len(data)
        return data

    def readline(self, size: int | None = -1) -> bytes:
        line = bytearray()
        while not line.endswith(b"\n") and len(line) != size:
            ahead = self._reader.read(self._position, _LINE_STEP)
            if not ahead:
                break
            length = ahead.find(b"\n") + 1 or len(ahead)
            if size is not None and size >= 0:
                length = min(length, size - len(line))
            line += self.read(length)
        return bytes(line)
