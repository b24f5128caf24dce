"""Reads reports in JSON: siegfried's is an object, and DROID's an array of its CSV's rows."""

from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

from portal.model.messages import ValidationError
from portal.sources.files import SourceError
from portal.sources.holdings import droid, siegfried
from portal.sources.holdings.json_stream import JsonStream
from portal.sources.holdings.layouts import headings_of
from portal.sources.holdings.rows import NO_FILES, NOT_A_REPORT, ReportRow, error_at


def read_json(text: IO[str], place: str) -> Iterator[ReportRow]:
    """Read one report, or several of one tool that were joined."""
    stream = JsonStream(text, place)
    if stream.peek() == "[":
        return _droid_rows(stream, place)
    return siegfried.rows_of_files(_siegfried_files(stream, place), place)


def _siegfried_files(stream: JsonStream, place: str) -> Iterator[tuple[None, Any]]:
    while stream.peek():
        has_files = False
        for key in stream.keys():  # noqa: SIM118 - not a dictionary
            if key == "files" and stream.peek() == "[":
                has_files = True
                yield from ((None, file) for file in stream.items())
            else:
                stream.value()
        if not has_files:
            raise SourceError(place, NOT_A_REPORT)


def _droid_rows(stream: JsonStream, place: str) -> Iterator[ReportRow]:
    layout_of = lru_cache(100)(lambda keys: droid.layout_of(headings_of(keys)))
    has_rows = False
    while stream.peek():
        for record in stream.items():
            has_rows = True
            try:
                cells = _cells_by_heading(record)
                layout = layout_of(tuple(cells))
                if layout is None:
                    raise ValidationError(NOT_A_REPORT)
                yield from layout.convert_rows([list(cells.values())])
            except ValidationError as error:
                raise error_at(place, stream.line, error) from None
    if not has_rows:
        raise SourceError(place, NO_FILES)


def _cells_by_heading(record: Any) -> dict[str, str]:
    if not isinstance(record, dict) or {dict, list} & set(map(type, record.values())):
        raise ValidationError(NOT_A_REPORT)
    cells = {key: "" if value is None else str(value) for key, value in record.items()}
    # DROID leaves the key out where none of the files that it writes at one time has a match.
    if cells.get("TYPE") == "Folder" or cells.get("FORMAT_COUNT") in ("", "0"):
        cells.setdefault("PUID", "")
    return cells
