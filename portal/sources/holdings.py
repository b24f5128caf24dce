"""Reads DROID's and siegfried's reports as a stream, so that their size hardly matters."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from portal.model.messages import N_
from portal.sources import grids
from portal.sources.files import MAX_FILE_BYTES, TOO_LARGE, SourceError
from portal.sources.holdings_tables import (
    HASH_NAMES,
    MAX_SIZE_DIGITS,
    NOT_A_SIZE,
    OTHER_REGISTRIES,
    ReportRow,
    read_rows,
    siegfried_match,
    year_of,
)
from portal.sources.parsers import encoding_from_start, guess_separator

MAX_LINE_BYTES = 1_000_000
MAX_JSON_DEPTH = 50
MAX_JSON_EVENTS_PER_FILE = 100_000

_CHUNK_SIZE = 1 << 16
_DEPTH_CHANGES = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
_FILE_DEPTH = 2
"""The depth of the items of `files` in siegfried's JSON: inside an object and a list."""
_NO_FINDING = ("", False, False, False)


def read_report(file: IO[bytes], place: str) -> Iterator[ReportRow]:
    """Read a report of any kind: CSV, a workbook, JSON or YAML.

    There is a row for each match, so a file may come several times.
    """
    start = file.read(_CHUNK_SIZE)
    if start.startswith(b"PK\x03\x04"):
        return _read_workbook(start + file.read(MAX_FILE_BYTES), place)

    encoding = encoding_from_start(start) or "utf-8-sig"
    start_text = start.decode(encoding, "replace").lstrip("\ufeff")
    is_json = start_text.lstrip().startswith("{")

    # A name in another code page is only shown, so it need not stop the count.
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    rewound_file = _RewoundFile(start, file, place, has_lines=not is_json)
    buffered_file = io.BufferedReader(rewound_file, _CHUNK_SIZE)
    text = io.TextIOWrapper(buffered_file, encoding, errors, newline="")

    if is_json:
        return _read_json(text, place)
    if re.search(r"(^|[\r\n])(siegfried|filename) *:\s", start_text[:2000]):
        return _read_yaml(text, place)
    if not start_text.strip():
        raise SourceError(place, N_("is empty"))
    return _read_csv(text, guess_separator(start_text), place)


class _RewoundFile(io.RawIOBase):
    """The whole of a file whose start has already been read. It refuses an endless line."""

    closed = False  # asked for at every line, and slow to look up if inherited

    def __init__(self, start: bytes, rest: IO[bytes], place: str, *, has_lines: bool) -> None:
        self._start = io.BytesIO(start)
        self._rest = rest
        self._place = place
        self._has_lines = has_lines
        self._line_length = 0

    def readable(self) -> bool:
        return True

    def close(self) -> None:
        """Close this reader only. The file under it is the caller's to close."""
        self.closed = True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        if b"\n" in data or b"\r" in data:
            self._line_length = 0
        else:
            self._line_length += len(data)
        if self._has_lines and self._line_length > MAX_LINE_BYTES:
            text = N_("has a line of more than %(limit)s bytes")
            raise SourceError(self._place, text, limit=MAX_LINE_BYTES)

        buffer[: len(data)] = data
        return len(data)


def _read_csv(lines: Iterator[str], delimiter: str, place: str) -> Iterator[ReportRow]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from read_rows(reader, place, lambda: reader.line_num)
    except csv.Error as error:
        text = N_("is not valid CSV: %(cause)s")
        raise SourceError(place, text, reader.line_num, cause=str(error)) from None


def _read_workbook(data: bytes, place: str) -> Iterator[ReportRow]:
    """Read the first sheet that is not empty."""
    if len(data) > MAX_FILE_BYTES:
        raise SourceError(place, TOO_LARGE, limit=MAX_FILE_BYTES)
    sheet = next(filter(None, grids.read_sheets(data, place)), [])
    current_line = 0

    def padded_rows() -> Iterator[list[str]]:
        nonlocal current_line
        width = max((len(cells) for _, cells in sheet), default=0)
        for line, cells in sheet:
            current_line = line
            yield cells + [""] * (width - len(cells))

    return read_rows(padded_rows(), place, lambda: current_line)


class _Utf8Stream:
    """Text as the UTF-8 bytes that ijson reads."""

    def __init__(self, text: IO[str]) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        return self._text.read(_CHUNK_SIZE).encode(errors="replace") if size else b""


def _read_json(text: IO[str], place: str) -> Iterator[ReportRow]:
    import ijson

    try:
        events = ijson.basic_parse(_Utf8Stream(text), multiple_values=True)
        files = ((None, file) for file in _json_files(events, place))
        yield from _siegfried_rows(files, place)
    except ijson.JSONError as error:
        cause = str(error).strip("b'").partition("\n")[0].partition("\\n")[0]
        raise SourceError(place, N_("is not valid JSON: %(cause)s"), cause=cause[:200]) from None


def _json_files(events: Iterable[tuple[str, Any]], place: str) -> Iterator[Any]:
    """Yield each item under the key `files`. ijson's own way has no limit on depth or size."""
    from ijson import ObjectBuilder

    depth = 0
    is_under_files = False
    builder = ObjectBuilder()
    event_count = 0
    for event, value in events:
        if depth == 1 and event == "map_key":
            is_under_files = value == "files"
        depth_change = _DEPTH_CHANGES.get(event, 0)
        depth += depth_change
        if depth > MAX_JSON_DEPTH or event_count > MAX_JSON_EVENTS_PER_FILE:
            raise SourceError(place, N_("is JSON that nests too deeply or has too long a number"))

        # An opening bracket belongs to the level outside it, as a closing one does.
        event_depth = depth - 1 if depth_change > 0 else depth
        if is_under_files and event_depth >= _FILE_DEPTH:
            builder.event(event, value)
            event_count += 1
            if depth == _FILE_DEPTH:
                yield builder.value
                builder = ObjectBuilder()
                event_count = 0


def _read_yaml(text: IO[str], place: str) -> Iterator[ReportRow]:
    # Imported here because PyYAML is slow to load, and most reports are CSV.
    from portal.sources.holdings_yaml import read_yaml_files

    return _siegfried_rows(read_yaml_files(text, place), place)


def _siegfried_rows(files: Iterable[tuple[int | None, Any]], place: str) -> Iterator[ReportRow]:
    """Turn the files of siegfried's JSON or YAML into rows. Each comes after its line, if known."""
    file_count = 0
    for file_count, (line, file) in enumerate(files, 1):
        try:
            name = str(file["filename"])
            size = round(min(float(file["filesize"]), 10**MAX_SIZE_DIGITS))
            matches = file["matches"] or []
            findings = [
                siegfried_match(str(match["id"]), str(match.get("warning") or ""))
                for match in matches
                if match.get("ns") not in OTHER_REGISTRIES
            ]
        except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
            text = N_("file number %(number)s lacks a name, a size or its matches")
            raise SourceError(place, text, line, number=file_count) from None

        if size >= 10**MAX_SIZE_DIGITS:
            raise SourceError(place, NOT_A_SIZE, line, value=f"{file['filesize']!s:.40}")
        if matches and not findings:
            raise SourceError(place, N_("holds no PRONOM identifications"), line)
        year = year_of(str(file.get("modified")))
        checksum = str(next(filter(None, map(file.get, HASH_NAMES)), ""))
        for finding in findings or [_NO_FINDING]:
            yield name, max(size, 0), finding, year, checksum, name

    if not file_count:
        raise SourceError(place, N_("lists no files"))
