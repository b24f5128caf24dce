"""Holds an unpacked member while it is identified: in memory, or in a file without a name."""

import os
import tempfile
from typing import BinaryIO

from portal.identify.byte_reader import BLOCK, ByteReader


class Spool:
    """Bytes that are written once and then read. Close it to give the space back."""

    def __init__(self) -> None:
        self.size = 0
        self._start = bytearray()
        self._file: BinaryIO | None = None

    def write(self, chunk: bytes) -> None:
        if self._file is None and self.size + len(chunk) > BLOCK:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            self._file.write(self._start)
            self._start.clear()

        if self._file is None:
            self._start += chunk
        elif chunk == bytes(len(chunk)):
            self._file.seek(len(chunk), os.SEEK_CUR)  # a hole takes no room on most disks
        else:
            self._file.write(chunk)
        self.size += len(chunk)

    def reader(self) -> ByteReader:
        if self._file is None:
            return ByteReader.of_bytes(bytes(self._start))
        self._file.truncate(self.size)
        return ByteReader.of_file(self._file)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
