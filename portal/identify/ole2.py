"""The streams of an OLE2 compound file. Unlike `olefile`, this reads only the sectors asked for."""

import struct
import sys
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.model.messages import N_

MAX_ENTRIES = 200_000
MAX_PATH = 2_000
MAGIC = bytes.fromhex("D0CF11E0A1B11AE1")
_DAMAGED = N_("The OLE2 container is damaged.")
_HEADER = struct.Struct("<8s22xHH10xII4xII4xI4x")
_ENTRY = struct.Struct("<64sHBxIII36xIQ")
_LAST_SECTOR = 0xFFFFFFFA
_STORAGE, _STREAM = 1, 2
_TRIMMED = "".join(map(chr, range(0x21)))
_TABLES_KEPT = 256


class Ole2:
    def __init__(self, source: ByteReader) -> None:
        self._source, header = source, source.read(0, 512)
        if len(header) < 512 or not header.startswith(MAGIC):
            raise DamagedData(_DAMAGED)
        _, shift, mini_shift, _, directory, self._cutoff, self._mini_table, self._more_tables = (
            _HEADER.unpack_from(header)
        )
        if shift not in (9, 12) or mini_shift != 6:
            raise DamagedData(_DAMAGED)
        self._sector = 1 << shift
        self._table_sectors = _numbers(header[_HEADER.size :])
        self._tables: dict[int, array[int]] = {}
        self._directory = self._chain(directory, source.size)

    def entries(self) -> Iterator[tuple[str, int]]:
        """Each path, of storages too, with what `open` needs."""
        waiting, seen = [("", self._entry(0)[5])], {0}
        while waiting:
            folder, number = waiting.pop()
            if number > _LAST_SECTOR or number in seen:
                continue
            seen.add(number)
            raw, length, kind, left, right, child, _, _ = self._entry(number)
            path = folder + raw[: max(length - 2, 0)].decode("utf-16-le", "replace").strip(_TRIMMED)
            if len(seen) > MAX_ENTRIES or len(path) > MAX_PATH:
                raise DamagedData(_DAMAGED)
            waiting += ((folder, left), (folder, right))
            if kind == _STORAGE:
                waiting.append((f"{path}/", child))
            yield path, number

    def open(self, entry: int) -> ByteReader:
        _, _, kind, *_, first, size = self._entry(entry)
        if kind != _STREAM:
            return ByteReader.of_bytes(b"")
        # Old writers leave rubbish in the upper half of the size.
        size = min(size & 0xFFFFFFFF if self._sector == 512 else size, self._source.size)
        if size >= self._cutoff:
            return ByteReader(size, self._chain(first, size).read)
        table, sectors = self._mini

        def following(sector: int) -> int:
            return int.from_bytes(table.read(sector * 4, 4), "little")

        return ByteReader(size, _Chain(first, size, 64, following, sectors.read).read)

    @cached_property
    def _mini(self) -> tuple["_Chain", "_Chain"]:
        size = self._source.size
        return self._chain(self._mini_table, size), self._chain(self._entry(0)[6], size)

    def _entry(self, number: int) -> tuple[bytes, int, int, int, int, int, int, int]:
        return _ENTRY.unpack(self._directory.read(number * _ENTRY.size, _ENTRY.size))

    def _chain(self, first: int, size: int) -> "_Chain":
        return _Chain(first, size, self._sector, self._following, self._read)

    def _read(self, offset: int, length: int) -> bytes:
        return self._source.read(self._sector + offset, length)

    def _following(self, sector: int) -> int:
        index, within = divmod(sector, self._sector // 4)
        if index not in self._tables:
            while index >= len(self._table_sectors):
                more = self._table(self._more_tables)
                self._more_tables = more.pop()
                self._table_sectors += more
            if len(self._tables) >= _TABLES_KEPT:
                self._tables.clear()
            self._tables[index] = self._table(self._table_sectors[index])
        return int(self._tables[index][within])

    def _table(self, sector: int) -> "array[int]":
        data = self._read(sector * self._sector, self._sector)
        if not data:
            raise DamagedData(_DAMAGED)
        return _numbers(data.ljust(self._sector, b"\xff"))


def _numbers(data: bytes) -> "array[int]":
    numbers = array("I", data)
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


class _Chain:
    """Linked sectors as one run of bytes. `size` ends a chain that loops."""

    def __init__(
        self,
        first: int,
        size: int,
        sector: int,
        following: Callable[[int], int],
        read: Callable[[int, int], bytes],
    ) -> None:
        self._sectors, self._size, self._sector = array("I", [first]), size, sector
        self._following, self._read = following, read

    def read(self, offset: int, length: int) -> bytes:
        """Exactly these bytes."""
        sectors, sector, pieces, end = self._sectors, self._sector, [], offset + length
        if end > self._size:
            raise DamagedData(_DAMAGED)
        while offset < end:
            index, within = divmod(offset, sector)
            while index >= len(sectors):
                if sectors[-1] > _LAST_SECTOR:
                    raise DamagedData(_DAMAGED)
                sectors.append(self._following(sectors[-1]))
            wanted = min(sector - within, end - offset)
            pieces.append(self._read(sectors[index] * sector + within, wanted))
            if len(pieces[-1]) < wanted:
                raise DamagedData(_DAMAGED)
            offset += wanted
        return b"".join(pieces)
