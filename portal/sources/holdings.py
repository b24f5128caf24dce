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
    NOT_A_SIZE,
    OTHER_REGISTRIES,
    SIZE_DIGITS,
    Sighting,
    read_rows,
    warned,
)
from portal.sources.parsers import marked_encoding, separator

_START = 1 << 16
MAX_LINE = 1_000_000
MAX_DEPTH, MAX_PARTS = 50, 100_000
_STEPS = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
_YAML_LINE = re.compile(r"\s*(- +)?(\w+) *:(?: +(.*?))?\s*")


def read_report(file: IO[bytes], place: str) -> Iterator[Sighting]:
    """One for each row or match, so a file may come several times."""
    start = file.read(_START)
    if start.startswith(b"PK\x03\x04"):
        return _workbook(start + file.read(MAX_FILE_BYTES), place)
    encoding = marked_encoding(start) or "utf-8-sig"
    # A name in another code page is only shown, so it need not stop the count.
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    head = start.decode(encoding, "replace").lstrip("\ufeff")
    is_json = head.lstrip().startswith("{")
    whole = io.BufferedReader(_Resumed(start, file, place, has_lines=not is_json), _START)
    lines = io.TextIOWrapper(whole, encoding, errors, newline="")
    if is_json:
        return _json(iter(lambda: lines.read(_START), ""), place)
    if re.search(r"(^|[\r\n])(siegfried|filename) *:\s", head[:2000]):
        return _yaml(lines, place)
    if not head.strip():
        raise SourceError(place, N_("is empty"))
    return _csv(lines, separator(head), place)


class _Resumed(io.RawIOBase):
    """The file again from its start, which has been read. It refuses an endless line."""

    closed = False  # asked for at every line, and slow to look up if inherited

    def __init__(self, start: bytes, rest: IO[bytes], place: str, *, has_lines: bool) -> None:
        self._start, self._rest, self._place = io.BytesIO(start), rest, place
        self._has_lines, self._unbroken = has_lines, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        self._unbroken = 0 if b"\n" in data or b"\r" in data else self._unbroken + len(data)
        if self._has_lines and self._unbroken > MAX_LINE:
            text = N_("has a line of more than %(limit)s bytes")
            raise SourceError(self._place, text, limit=MAX_LINE)
        buffer[: len(data)] = data
        return len(data)


def _csv(lines: Iterator[str], delimiter: str, place: str) -> Iterator[Sighting]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from read_rows(reader, place, lambda: reader.line_num)
    except csv.Error as error:
        text = N_("is not valid CSV: %(cause)s")
        raise SourceError(place, text, reader.line_num, cause=str(error)) from None


def _workbook(data: bytes, place: str) -> Iterator[Sighting]:
    if len(data) > MAX_FILE_BYTES:
        raise SourceError(place, TOO_LARGE, limit=MAX_FILE_BYTES)
    numbered, line = next(filter(None, grids.sheets(data, place)), []), 0

    def rows() -> Iterator[list[str]]:
        nonlocal line
        width = max((len(cells) for _, cells in numbered), default=0)
        for line, cells in numbered:  # noqa: B007
            yield cells + [""] * (width - len(cells))

    return read_rows(rows(), place, lambda: line)


class _AsBytes:
    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks = chunks

    def read(self, size: int) -> bytes:
        return next(self._chunks, "").encode(errors="replace") if size else b""


def _json(chunks: Iterator[str], place: str) -> Iterator[Sighting]:
    import ijson

    try:
        yield from _files(
            _listed(ijson.basic_parse(_AsBytes(chunks), multiple_values=True), place), place
        )
    except ijson.JSONError as error:
        cause = str(error).strip("b'").partition("\n")[0].partition("\\n")[0]
        raise SourceError(place, N_("is not valid JSON: %(cause)s"), cause=cause[:200]) from None


def _listed(events: Iterable[tuple[str, Any]], place: str) -> Iterator[Any]:
    """Each item under the key `files`. ijson's own way has no limit on depth or size."""
    from ijson import ObjectBuilder

    depth, is_listing, builder, parts = 0, False, ObjectBuilder(), 0
    for event, value in events:
        if depth == 1 and event == "map_key":
            is_listing = value == "files"
        step = _STEPS.get(event, 0)
        depth += step
        if depth > MAX_DEPTH or parts > MAX_PARTS:
            raise SourceError(place, N_("is JSON that nests too deeply or has too long a number"))
        if is_listing and depth - max(step, 0) >= 2:
            builder.event(event, value)
            parts += 1
            if depth == 2:
                yield builder.value
                builder, parts = ObjectBuilder(), 0


def _yaml(lines: Iterator[str], place: str) -> Iterator[Sighting]:
    """siegfried writes one small document a file, in a shape too plain to need a parser."""

    def documents() -> Iterator[dict[str, Any]]:
        file: dict[str, Any] = {}
        for line in lines:
            if not (found := _YAML_LINE.fullmatch(line)):
                continue
            starts_item, key, value = found[1], found[2], found[3] or ""
            if value[:1] in "'\"" and len(value) > 1:
                value = value[1:-1].replace("''", "'")
            if key == "filename":
                yield from [file] if file else ()
                file = {"filename": value, "matches": []}
            elif file and starts_item:
                file["matches"].append({key: value})
            elif file and key != "matches":
                (file["matches"][-1] if file["matches"] and line[0] == " " else file)[key] = value
        yield from [file] if file else ()

    return _files(documents(), place)


def _files(files: Iterable[Any], place: str) -> Iterator[Sighting]:
    count = 0
    for count, file in enumerate(files, 1):
        try:
            name, size, matches = (
                str(file["filename"]),
                round(min(float(file["filesize"]), 10**SIZE_DIGITS)),
                file["matches"] or [],
            )
            ours = [one for one in matches if one.get("ns") not in OTHER_REGISTRIES]
            found = [warned(str(one["id"]), str(one.get("warning") or "")) for one in ours]
        except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
            text = N_("file number %(number)s lacks a name, a size or its matches")
            raise SourceError(place, text, number=count) from None
        if size >= 10**SIZE_DIGITS:
            raise SourceError(place, NOT_A_SIZE, value=f"{file['filesize']!s:.40}")
        if matches and not ours:
            raise SourceError(place, N_("holds no PRONOM identifications"))
        yield from ((name, max(size, 0), one) for one in found or [("", False, False)])
    if not count:
        raise SourceError(place, N_("lists no files"))
