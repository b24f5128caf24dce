"""Reads ISO 9660 images, by the fullest names that they have: UDF, Rock Ridge, Joliet or plain."""

import calendar
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any, BinaryIO, cast

from pycdlib.pycdlib import PyCdlib

from portal.identify.answers import Answer
from portal.identify.archives.limits import MEMORY_PER_ENTRY, Budget, needs_too_much_memory
from portal.identify.archives.members import (
    MAX_PATH_LENGTH,
    NOT_A_FILE,
    Extent,
    Member,
    damaged,
    decode_name,
    read_chunks,
)
from portal.identify.archives.reader_file import ReaderFile
from portal.identify.byte_reader import ByteReader

_UDF_NO_TIME_ZONE = -2047


class _DirectoryFile(ReaderFile):
    """Keeps the reading of an image's directories within the limits."""

    def __init__(self, reader: ByteReader, budget: Budget) -> None:
        super().__init__(reader, budget.free_memory)
        self._budget = budget

    def read(self, size: int | None = -1) -> bytes:
        self._budget.check_time()
        if size and size > self._budget.max_index_bytes:
            raise needs_too_much_memory()
        return super().read(size)


class _Image(PyCdlib):
    """An open image. pycdlib reads all its directories into memory at once."""

    def __init__(self, reader: ByteReader, budget: Budget) -> None:
        super().__init__()
        self.reader = reader
        self._budget = budget
        self._file = _DirectoryFile(reader, budget)
        self._stated_lengths: dict[int, int] = {}
        self.open_fp(cast(BinaryIO, self._file))
        self.memory = budget.free_memory - self._file.allowance

    def _iter_directory_records(self, *arguments: Any) -> Iterator[Any]:  # type: ignore[override]
        """Count each record as pycdlib reads it, and note its length, which pycdlib may shorten."""
        for record, rock_ridge in super()._iter_directory_records(*arguments):
            self._budget.check_time()
            self._file.spend(MEMORY_PER_ENTRY)
            self._stated_lengths[id(record)] = record.data_length
            yield record, rock_ridge

    def extent_of(self, record: Any) -> Extent:
        offset = (record.extent_location() + record.xattr_len) * self.logical_block_size
        return Extent(offset, self._stated_lengths.get(id(record), record.data_length))


def members(reader: ByteReader, _answer: Answer, budget: Budget) -> Iterator[Member]:
    image = _Image(reader, budget)
    with budget.memory(image.memory):
        yield from _udf_members(image) if image.has_udf() else _iso_members(image)


def _iso_members(image: _Image) -> Iterator[Member]:
    joliet = None if image.has_rock_ridge() else image.joliet_vd
    folders: list[tuple[str, Any]] = [("", (joliet or image.pvd).root_directory_record())]
    visited = set()
    while folders:
        prefix, folder = folders.pop()
        if id(folder) in visited:
            raise damaged(image.extent_of(folder).offset)
        visited.add(id(folder))

        continuations = {id(record.data_continuation) for record in folder.children}
        subfolders = []
        for record in folder.children:
            rock_ridge = record.rock_ridge
            if record.is_dot() or record.is_dotdot() or id(record) in continuations:
                continue
            # Rock Ridge moves a deep folder aside, and leaves a link in its place.
            if rock_ridge and rock_ridge.relocated_record():
                continue
            path = (prefix + _iso_name(record, is_joliet=bool(joliet)))[:MAX_PATH_LENGTH]
            if rock_ridge and rock_ridge.child_link_record_exists():
                subfolders.append((f"{path}/", rock_ridge.cl_to_moved_dr))
            elif record.is_dir():
                subfolders.append((f"{path}/", record))
            else:
                yield _iso_member(image, path, record)
        folders += reversed(subfolders)


def _iso_name(record: Any, *, is_joliet: bool) -> str:
    if record.rock_ridge and record.rock_ridge.name():
        return decode_name(record.rock_ridge.name())
    identifier: bytes = record.file_identifier()
    name = identifier.decode("utf-16-be", "replace") if is_joliet else decode_name(identifier)
    stem, _, version = name.rpartition(";")
    return stem.removesuffix(".") if stem and version.isdigit() else name


def _iso_member(image: _Image, path: str, record: Any) -> Member:
    date = record.date
    day = (1900 + date.years_since_1900, date.month, date.day_of_month)
    modified = _timestamp((*day, date.hour, date.minute, date.second), date.gmtoffset * 15)
    if record.is_symlink():
        return Member(path, NOT_A_FILE, 0, modified)
    extents = []
    while record is not None:
        extents.append(image.extent_of(record))
        record = record.data_continuation
    return _member(image.reader, path, extents, modified)


def _udf_members(image: _Image) -> Iterator[Member]:
    folders: list[tuple[str, Any]] = [("", image.udf_root)]
    while folders:
        prefix, folder = folders.pop()
        subfolders = []
        for link in folder.fi_descs.values():
            if link.is_parent():
                continue
            path = (prefix + link.fi.decode(link.encoding, "replace"))[:MAX_PATH_LENGTH]
            if link.is_dir():
                subfolders.append((f"{path}/", link.file_entry))
            else:
                yield _udf_member(image, path, link.file_entry)
        folders += reversed(subfolders)


def _udf_member(image: _Image, path: str, entry: Any) -> Member:
    if entry is None:
        return Member(path, damaged().message)
    time = entry.mod_time
    zone = 0 if time.tz == _UDF_NO_TIME_ZONE else time.tz
    moment = (time.year, time.month, time.day, time.hour, time.minute, time.second)
    modified = _timestamp(moment, zone)
    if not entry.is_file():
        return Member(path, NOT_A_FILE, 0, modified)

    first_block = image.udf_main_descs.partitions[0].part_start_location
    extents = []
    remaining = entry.info_len
    for part in entry.alloc_descs:
        offset = (first_block + part.log_block_num) * image.logical_block_size + part.offset
        extents.append(Extent(offset, min(part.extent_length, remaining)))
        remaining -= extents[-1].length
    if remaining:
        return Member(path, damaged().message, entry.info_len, modified)
    return _member(image.reader, path, extents, modified)


def _member(reader: ByteReader, path: str, extents: list[Extent], modified: float | None) -> Member:
    """Make a member of a file's parts. A large file has several, which usually adjoin."""
    size = sum(extent.length for extent in extents)
    if not size:
        return Member(path, Extent(0, 0), 0, modified)
    if all(first.end == second.offset for first, second in pairwise(extents)):
        return Member(path, Extent(extents[0].offset, size), size, modified)
    chunks = chain.from_iterable(read_chunks(reader, extent) for extent in extents)
    return Member(path, chunks, size, modified)


def _timestamp(moment: tuple[int, ...], minutes_ahead_of_utc: int) -> float | None:
    with suppress(ValueError):  # a date may be left as zeros
        return calendar.timegm(moment) - 60 * minutes_ahead_of_utc
    return None
