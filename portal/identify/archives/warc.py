"""Reads WARC files. The members are what was captured: successful responses, and resources."""

import posixpath
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from warcio.statusandheaders import StatusAndHeadersParser, StatusAndHeadersParserException

from portal.identify.answers import Answer
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import Content, Extent, Member, damaged, read_chunks
from portal.identify.archives.reader_file import ReaderFile
from portal.identify.byte_reader import ByteReader

_MAX_HEADER_BYTES = 1 << 20
_WARC_PARSER = StatusAndHeadersParser(["WARC/"])
_HTTP_PARSER = StatusAndHeadersParser(["HTTP/"], verify=False)
_CHUNK_SIZE_LINE = re.compile(rb"(?:\r?\n)?([0-9a-fA-F]{1,16})[ \t]*(?:;[^\n]*)?\r?\n")
_MAX_CHUNK_SIZE_LINE = 256
_URI_PATH = re.compile(r"(?:[^:/?#]+:)?(?://[^/?#]*)?([^?#]*)")


def members(reader: ByteReader, _answer: Answer, budget: Budget) -> Iterator[Member]:
    offset = 0
    while offset < reader.size:
        budget.check_time()
        ahead = reader.read(offset, 8)
        if padding := len(ahead) - len(ahead.lstrip(b"\r\n")):
            offset += padding
            continue

        try:
            headers, block = _read_record(reader, offset)
        except (StatusAndHeadersParserException, EOFError, ValueError):
            raise damaged(offset) from None
        content = _captured_content(reader, headers, block)
        if content is not None:
            yield _member(headers, content)
        elif block.end > reader.size:
            raise damaged(reader.size)
        offset = block.end


def _read_record(reader: ByteReader, offset: int) -> tuple[Any, Extent]:
    """Return a record's headers, and where the rest of it lies."""
    file = ReaderFile(reader, _MAX_HEADER_BYTES)
    file.seek(offset)
    headers = _WARC_PARSER.parse(file)
    length = int(headers.get_header("Content-Length", ""))
    if length < 0:
        raise damaged(offset)
    return headers, Extent(file.tell(), length)


def _captured_content(reader: ByteReader, headers: Any, block: Extent) -> Content | None:
    """Return the file that a record holds, if it holds one."""
    record_type = headers.get_header("WARC-Type")
    is_http = reader.read(block.offset, min(5, block.length)).upper() == b"HTTP/"
    if record_type == "resource":
        return block
    if record_type != "response":
        return None
    if not is_http:
        return block if _target(headers).startswith("ftp:") else None

    file = ReaderFile(ByteReader(block.end, reader.read), _MAX_HEADER_BYTES)
    file.seek(block.offset)
    try:
        response = _HTTP_PARSER.parse(file)
    except ValueError:
        return damaged(block.offset).message
    if response.get_statuscode() != "200":
        return None

    body = Extent(file.tell(), block.end - file.tell())
    is_chunked = "chunked" in response.get_header("Transfer-Encoding", "").lower()
    # Some crawlers join the chunks and leave the header.
    if is_chunked and _chunk_at(reader, body.offset, body.end):
        return _join_chunks(reader, body)
    return body


def _chunk_at(reader: ByteReader, offset: int, end: int) -> Extent | None:
    line = _CHUNK_SIZE_LINE.match(reader.read(offset, min(_MAX_CHUNK_SIZE_LINE, end - offset)))
    return Extent(offset + line.end(), int(line[1], 16)) if line else None


def _join_chunks(reader: ByteReader, body: Extent) -> Iterator[bytes]:
    offset = body.offset
    while chunk := _chunk_at(reader, offset, body.end):
        if not chunk.length:
            return
        length = min(chunk.length, body.end - chunk.offset)
        yield from read_chunks(reader, Extent(chunk.offset, length))
        offset = chunk.offset + length
    raise damaged(offset)


def _target(headers: Any) -> str:
    """Return a record's address. Some releases of Wget put it in angle brackets."""
    return str(headers.get_header("WARC-Target-URI", "")).strip("<>")


def _member(headers: Any, content: Content) -> Member:
    """Name a capture as siegfried does, by its time and its address."""
    path = _target(headers)
    uri_parts = _URI_PATH.match(path)
    file_name = unquote(posixpath.basename(uri_parts[1])) if uri_parts else ""
    size = content.length if isinstance(content, Extent) else None
    try:
        moment = datetime.fromisoformat(headers.get_header("WARC-Date", ""))
    except ValueError:
        return Member(path, content, size, file_name=file_name)
    modified = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return Member(f"{moment:%Y%m%d%H%M%S}/{path}", content, size, modified, file_name)
