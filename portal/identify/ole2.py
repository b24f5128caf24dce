"""Reads the streams of an OLE2 compound file.

Unlike `olefile`, this reads only the sectors that are asked for. The names of the structures are
those of Microsoft's specification: the FAT gives the sector that follows each sector, the DIFAT
lists the FAT's own sectors, and small streams are in mini sectors, which have a FAT of their own.
"""

import struct
import sys
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.model.messages import N_

MAX_DIRECTORY_ENTRIES = 200_000
MAX_PATH_LENGTH = 2_000
MAGIC = bytes.fromhex("D0CF11E0A1B11AE1")

_DAMAGED = N_("The OLE2 container is damaged.")
_HEADER_BYTES = 512
_HEADER = struct.Struct("<8s22xHH10xII4xII4xI4x")
_DIRECTORY_ENTRY = struct.Struct("<64sHBxIII36xIQ")
_MAX_REGULAR_NUMBER = 0xFFFFFFFA
"""Higher numbers of sectors and directory entries are markers, such as the end of a chain."""
_MINI_SECTOR_BYTES = 64
_ROOT = 0
_STORAGE = 1
_STREAM = 2
_CONTROLS_AND_SPACE = "".join(map(chr, range(0x21)))
_MAX_CACHED_FAT_SECTORS = 256


class _Header(NamedTuple):
    magic: bytes
    sector_shift: int
    mini_sector_shift: int
    fat_sector_count: int
    first_directory_sector: int
    mini_stream_cutoff: int
    first_mini_fat_sector: int
    first_difat_sector: int


class _DirectoryEntry(NamedTuple):
    """A stream or a storage, which is a folder. Siblings are linked as a binary tree."""

    raw_name: bytes
    name_length: int
    kind: int
    left_sibling: int
    right_sibling: int
    child: int
    first_sector: int
    size: int

    @property
    def name(self) -> str:
        without_terminator = self.raw_name[: max(self.name_length - 2, 0)]
        return without_terminator.decode("utf-16-le", "replace").strip(_CONTROLS_AND_SPACE)


class Ole2:
    """An OLE2 container. Any method raises DamagedData if it meets a fault."""

    def __init__(self, reader: ByteReader) -> None:
        data = reader.read(0, _HEADER_BYTES)
        if len(data) < _HEADER_BYTES or not data.startswith(MAGIC):
            raise DamagedData(_DAMAGED)
        header = _Header._make(_HEADER.unpack_from(data))
        if header.sector_shift not in (9, 12) or header.mini_sector_shift != 6:
            raise DamagedData(_DAMAGED)

        self._reader = reader
        self._header = header
        self._sectors = _Sectors(reader, header, data[_HEADER.size :])
        self._directory = self._sectors.chain(header.first_directory_sector, reader.size)

    def entries(self) -> Iterator[tuple[str, int]]:
        """Yield the path of each stream and storage, with the handle that `open` takes."""
        stack = [("", self._directory_entry(_ROOT).child)]
        visited = {_ROOT}
        while stack:
            folder, number = stack.pop()
            if number > _MAX_REGULAR_NUMBER or number in visited:
                continue
            visited.add(number)

            member = self._directory_entry(number)
            path = folder + member.name
            if len(visited) > MAX_DIRECTORY_ENTRIES or len(path) > MAX_PATH_LENGTH:
                raise DamagedData(_DAMAGED)

            stack += ((folder, member.left_sibling), (folder, member.right_sibling))
            if member.kind == _STORAGE:
                stack.append((f"{path}/", member.child))
            yield path, number

    def open(self, handle: int) -> ByteReader:
        """Return a reader for a stream. A storage reads as empty."""
        member = self._directory_entry(handle)
        if member.kind != _STREAM:
            return ByteReader.of_bytes(b"")

        size = member.size
        if self._header.sector_shift == 9:
            size &= 0xFFFFFFFF  # old writers leave rubbish in the upper half
        size = min(size, self._reader.size)
        if size >= self._header.mini_stream_cutoff:
            return ByteReader(size, self._sectors.chain(member.first_sector, size).read)

        chain = _SectorChain(
            member.first_sector,
            size,
            _MINI_SECTOR_BYTES,
            self._next_mini_sector,
            self._mini_stream.read,
        )
        return ByteReader(size, chain.read)

    @cached_property
    def _mini_fat(self) -> "_SectorChain":
        return self._sectors.chain(self._header.first_mini_fat_sector, self._reader.size)

    @cached_property
    def _mini_stream(self) -> "_SectorChain":
        return self._sectors.chain(self._directory_entry(_ROOT).first_sector, self._reader.size)

    def _directory_entry(self, number: int) -> _DirectoryEntry:
        data = self._directory.read(number * _DIRECTORY_ENTRY.size, _DIRECTORY_ENTRY.size)
        return _DirectoryEntry._make(_DIRECTORY_ENTRY.unpack(data))

    def _next_mini_sector(self, sector: int) -> int:
        return int.from_bytes(self._mini_fat.read(sector * 4, 4), "little")


class _Sectors:
    """A container's sectors, and the FAT that links them.

    It is apart from `Ole2` so that no chain refers back to that, and the file is freed at once.
    """

    def __init__(self, reader: ByteReader, header: _Header, difat: bytes) -> None:
        self._reader = reader
        self._sector_size = 1 << header.sector_shift
        self._numbers_in_sector = self._sector_size // 4
        self._difat = _unpack_numbers(difat)
        self._next_difat_sector = header.first_difat_sector
        self._fat_cache: dict[int, array[int]] = {}

    def chain(self, first_sector: int, size: int) -> "_SectorChain":
        return _SectorChain(
            first_sector, size, self._sector_size, self._next_sector, self._read_after_header
        )

    def _read_after_header(self, offset: int, length: int) -> bytes:
        return self._reader.read(self._sector_size + offset, length)

    def _next_sector(self, sector: int) -> int:
        """Look up in the FAT which sector follows this one."""
        fat_index = sector // self._numbers_in_sector
        if fat_index not in self._fat_cache:
            while fat_index >= len(self._difat):
                numbers = self._read_numbers(self._next_difat_sector)
                self._next_difat_sector = numbers.pop()
                self._difat += numbers
            if len(self._fat_cache) >= _MAX_CACHED_FAT_SECTORS:
                self._fat_cache.clear()
            self._fat_cache[fat_index] = self._read_numbers(self._difat[fat_index])
        return self._fat_cache[fat_index][sector % self._numbers_in_sector]

    def _read_numbers(self, sector: int) -> "array[int]":
        """Read a sector of the FAT or the DIFAT."""
        data = self._read_after_header(sector * self._sector_size, self._sector_size)
        if not data:
            raise DamagedData(_DAMAGED)
        return _unpack_numbers(data.ljust(self._sector_size, b"\xff"))


def _unpack_numbers(data: bytes) -> "array[int]":
    numbers = array("I", data)
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


class _SectorChain:
    """Linked sectors, read as one run of bytes. `size` ends a chain that loops."""

    def __init__(
        self,
        first_sector: int,
        size: int,
        sector_size: int,
        next_sector: Callable[[int], int],
        read: Callable[[int, int], bytes],
    ) -> None:
        self._sectors = array("I", [first_sector])
        self._size = size
        self._sector_size = sector_size
        self._next_sector = next_sector
        self._read = read

    def read(self, offset: int, length: int) -> bytes:
        """Return exactly these bytes, or raise DamagedData."""
        end = offset + length
        if end > self._size:
            raise DamagedData(_DAMAGED)

        if length <= 0:
            return b""

        sectors = self._sectors
        sector_size = self._sector_size
        index, offset_in_sector = divmod(offset, sector_size)
        last_index = (end - 1) // sector_size
        sector = sectors[-1]
        for _ in range(len(sectors), last_index + 1):
            if sector > _MAX_REGULAR_NUMBER:
                raise DamagedData(_DAMAGED)
            sector = self._next_sector(sector)
            sectors.append(sector)

        chunks = []
        while index <= last_index:
            start = sectors[index] * sector_size + offset_in_sector
            index += 1
            # Sectors mostly follow one another, and are then read at once.
            while index <= last_index and sectors[index] == sectors[index - 1] + 1:
                index += 1
            chunk_length = (end if index > last_index else index * sector_size) - offset
            chunk = self._read(start, chunk_length)
            if len(chunk) < chunk_length:
                raise DamagedData(_DAMAGED)
            chunks.append(chunk)
            offset += chunk_length
            offset_in_sector = 0
        return b"".join(chunks)
