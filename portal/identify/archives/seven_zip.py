"""Reads 7z archives.

py7zr parses the headers. Its own unpacking writes whole files, with no bound on memory.
"""

import io
import stat
import zlib
from collections.abc import Iterator
from contextlib import closing
from typing import Any, BinaryIO, NamedTuple, cast

from py7zr.archiveinfo import FilesInfo, SignatureHeader, StreamsInfo, read_uint64
from py7zr.properties import PROPERTY

from portal.identify.answers import Answer
from portal.identify.archives import codecs
from portal.identify.archives.limits import MEMORY_PER_ENTRY, Budget, needs_too_much_memory
from portal.identify.archives.members import Content, Extent, Member, damaged, windows_time
from portal.identify.archives.reader_file import ReaderFile
from portal.identify.archives.seven_zip_blocks import Block
from portal.identify.byte_reader import ByteReader

_SIGNATURE_HEADER_BYTES = 32


class _Stream(NamedTuple):
    """The bytes of one file."""

    content: Content
    size: int


def members(reader: ByteReader, _answer: Answer, budget: Budget) -> Iterator[Member]:
    header = _read_header(reader, budget)
    if not header:
        return

    file = _as_file(header, budget)
    if file.read(1) != PROPERTY.HEADER:
        raise damaged()
    streams_info = None
    section = file.read(1)
    if section == PROPERTY.MAIN_STREAMS_INFO:
        streams_info = StreamsInfo.retrieve(file)
        section = file.read(1)
    if section != PROPERTY.FILES_INFO:
        return

    file_count = read_uint64(io.BytesIO(header[file.tell() : file.tell() + 9]))
    with budget.memory(len(header) + file_count * MEMORY_PER_ENTRY):
        files_info = FilesInfo.retrieve(file)
        yield from _files(files_info, _streams(reader, streams_info, budget))


def _as_file(header: bytes, budget: Budget) -> BinaryIO:
    return cast(BinaryIO, ReaderFile(ByteReader.of_bytes(header), budget.max_index_bytes))


def _read_header(reader: ByteReader, budget: Budget) -> bytes:
    """Return the header at the end of an archive, unpacked if need be."""
    start = SignatureHeader.retrieve(io.BytesIO(reader.read(0, _SIGNATURE_HEADER_BYTES)))
    offset = _SIGNATURE_HEADER_BYTES + start.nextheaderofs
    if offset + start.nextheadersize > reader.size:
        raise damaged(reader.size)
    if start.nextheadersize > budget.max_index_bytes:
        raise needs_too_much_memory()
    header = reader.read(offset, start.nextheadersize)
    if zlib.crc32(header) != start.nextheadercrc:
        raise damaged(offset)
    if not header.startswith(PROPERTY.ENCODED_HEADER):
        return header

    streams_info = StreamsInfo.retrieve(_as_file(header[1:], budget))
    folder, extent = next(_folders(streams_info))
    size = folder.get_unpack_size()
    if size > budget.max_index_bytes:
        raise needs_too_much_memory()
    budget.spend(size)
    with closing(Block(reader, folder, extent, budget)) as block:
        return b"".join(codecs.checked(block.read(0, size), folder.crc))


def _folders(streams_info: Any) -> Iterator[tuple[Any, Extent]]:
    """Yield the description of each block, which 7z calls a folder, and where its bytes lie."""
    packs = streams_info.packinfo
    index = 0
    for folder in streams_info.unpackinfo.folders:
        offset = _SIGNATURE_HEADER_BYTES + packs.packpos + packs.packpositions[index]
        yield folder, Extent(offset, packs.packsizes[index])
        index += len(folder.packed_indices)


def _streams(reader: ByteReader, streams_info: Any, budget: Budget) -> Iterator[_Stream]:
    """Yield the bytes of each file that has any, in order."""
    if streams_info is None:
        return
    parts = streams_info.substreamsinfo
    index = 0
    for number, (folder, extent) in enumerate(_folders(streams_info)):
        offset = 0
        with closing(Block(reader, folder, extent, budget)) as block:
            for _ in range(parts.num_unpackstreams_folders[number] if parts else 1):
                size = folder.get_unpack_size()
                crc = folder.crc
                if parts and parts.unpacksizes:
                    size = parts.unpacksizes[index]
                if parts and parts.digestsdefined[index]:
                    crc = parts.digests[index]
                if size < 0:
                    raise damaged()
                yield _Stream(codecs.checked(block.read(offset, size), crc), size)
                offset += size
                index += 1


def _files(files_info: Any, streams: Iterator[_Stream]) -> Iterator[Member]:
    # Of the entries without bytes, these flags tell the files from the folders.
    empty_files = iter(files_info.emptyfiles)
    for entry in files_info.files:
        if not entry["emptystream"]:
            stream = next(streams)
        elif next(empty_files, False) or _is_marked_as_file(entry):
            stream = _Stream(Extent(0, 0), 0)
        else:
            continue
        ticks = entry.get("lastwritetime")
        modified = windows_time(ticks) if ticks else None
        yield Member(entry.get("filename", "-"), stream.content, stream.size, modified)


def _is_marked_as_file(entry: dict[str, Any]) -> bool:
    attributes = entry.get("attributes")
    return bool(attributes and not attributes & stat.FILE_ATTRIBUTE_DIRECTORY)
