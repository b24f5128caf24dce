"""Writes a small OLE2 compound file, in the layout of version 3 of Microsoft's specification."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field

from portal.identify.ole2 import MAGIC

_SECTOR_BYTES = 512
_MINI_SECTOR_BYTES = 64
_MINI_STREAM_CUTOFF = 4096
_NUMBERS_IN_A_SECTOR = _SECTOR_BYTES // 4
_FAT_SECTORS_IN_HEADER = 109
_MAX_NAME_BYTES = 62
_FAT_SECTOR = 0xFFFFFFFD
_END_OF_CHAIN = 0xFFFFFFFE
_FREE = 0xFFFFFFFF
_STORAGE = 1
_STREAM = 2
_ROOT = 5
_BLACK = 1
_HEADER = struct.Struct("<8s16x5H10xII4x5I")
_DIRECTORY_ENTRY = struct.Struct("<64sHBBIII36xIQ")


@dataclass
class _Entry:
    """A stream or a storage. `children` has the numbers of a storage's entries, by name."""

    name: bytes
    data: bytes = b""
    children: dict[bytes, int] = field(default_factory=dict)
    next_sibling: int = _FREE
    first_child: int = _FREE
    first_sector: int = _END_OF_CHAIN


class _Sectors:
    """Sectors of one size, with the table that links them into chains."""

    def __init__(self, sector_size: int) -> None:
        self._sector_size = sector_size
        self.data = bytearray()
        self.table: list[int] = []

    def add(self, data: bytes, padding: bytes = b"\0") -> int:
        """Add a chain that holds these bytes, and return its first sector."""
        if not data:
            return _END_OF_CHAIN
        first = len(self.table)
        count = _divide_up(len(data), self._sector_size)
        self.data += data.ljust(count * self._sector_size, padding)
        self.table += [*range(first + 1, first + count), _END_OF_CHAIN]
        return first


def write_ole2(streams: Mapping[str, bytes]) -> bytes | None:
    """Write streams, given by path. Return None if a name is too long, or the whole too large."""
    entries = _list_entries(streams)
    if any(len(entry.name) > _MAX_NAME_BYTES for entry in entries):
        return None

    sectors = _Sectors(_SECTOR_BYTES)
    mini_sectors = _Sectors(_MINI_SECTOR_BYTES)
    root, *others = entries
    for entry in others:
        is_small = len(entry.data) < _MINI_STREAM_CUTOFF
        entry.first_sector = (mini_sectors if is_small else sectors).add(entry.data)
    root.data = bytes(mini_sectors.data)
    root.first_sector = sectors.add(root.data)
    first_mini_fat_sector = sectors.add(_pack_numbers(mini_sectors.table), b"\xff")
    directory = b"".join(_pack_entry(entry, is_root=entry is root) for entry in entries)
    first_directory_sector = sectors.add(directory)

    # The FAT lists its own sectors too, which takes one place in each of them.
    fat_count = _divide_up(len(sectors.table), _NUMBERS_IN_A_SECTOR - 1)
    if fat_count > _FAT_SECTORS_IN_HEADER:
        return None
    fat_sectors = [len(sectors.table) + index for index in range(fat_count)]
    fat = _pack_numbers(sectors.table + [_FAT_SECTOR] * fat_count)
    header = _pack_header(
        fat_sectors,
        first_directory_sector,
        first_mini_fat_sector,
        _divide_up(len(mini_sectors.table), _NUMBERS_IN_A_SECTOR),
    )
    return header + sectors.data + fat.ljust(fat_count * _SECTOR_BYTES, b"\xff")


def _list_entries(streams: Mapping[str, bytes]) -> list[_Entry]:
    """List the root, the streams and the storages on their paths, with siblings linked in order."""
    entries = [_Entry("Root Entry".encode("utf-16-le"))]
    for path, data in streams.items():
        entry = entries[0]
        for part in path.split("/"):
            name = part.encode("utf-16-le", "replace")
            if name not in entry.children:
                entry.children[name] = len(entries)
                entries.append(_Entry(name))
            entry = entries[entry.children[name]]
        entry.data = data

    for entry in entries:
        for name in sorted(
            entry.children, key=lambda name: (len(name), name.upper()), reverse=True
        ):
            entries[entry.children[name]].next_sibling = entry.first_child
            entry.first_child = entry.children[name]
    return entries


def _pack_entry(entry: _Entry, *, is_root: bool) -> bytes:
    kind = _STORAGE if entry.children else _STREAM
    return _DIRECTORY_ENTRY.pack(
        entry.name,
        len(entry.name) + 2,
        _ROOT if is_root else kind,
        _BLACK,
        _FREE,
        entry.next_sibling,
        entry.first_child,
        entry.first_sector,
        len(entry.data),
    )


def _pack_header(
    fat_sectors: list[int], directory_sector: int, mini_fat_sector: int, mini_fat_count: int
) -> bytes:
    minor_version, major_version = 0x3E, 3
    byte_order_mark = 0xFFFE
    sector_shift, mini_sector_shift = 9, 6
    header = _HEADER.pack(
        MAGIC,
        minor_version,
        major_version,
        byte_order_mark,
        sector_shift,
        mini_sector_shift,
        len(fat_sectors),
        directory_sector,
        _MINI_STREAM_CUTOFF,
        mini_fat_sector,
        mini_fat_count,
        _END_OF_CHAIN,
        0,
    )
    return (header + _pack_numbers(fat_sectors)).ljust(_SECTOR_BYTES, b"\xff")


def _pack_numbers(numbers: list[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers)


def _divide_up(number: int, divisor: int) -> int:
    return -(-number // divisor)
