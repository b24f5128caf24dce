"""Reads reports that are tables with a header: as CSV, or as a spreadsheet saved them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import IO, NamedTuple

from portal.model.messages import N_, ValidationError
from portal.sources import grids
from portal.sources.files import SourceError
from portal.sources.holdings import droid, fido, siegfried
from portal.sources.holdings.layouts import Cells, Layout, headings_of
from portal.sources.holdings.rows import NOT_A_REPORT, ReportRow, error_at

BATCH_ROWS = 250
MAX_ROWS_TO_HEADER = 20

_LINE_END = re.compile(r"\r\n?|\n")


class _Batch(NamedTuple):
    """Some rows. `line_of` gives the line number of the row at an index, and may be slow."""

    rows: list[Cells]
    line_of: Callable[[int], int]


def read_csv(text: IO[str], delimiter: str, place: str) -> Iterator[ReportRow]:
    return chain.from_iterable(_Table(place).convert(_csv_batches(text, delimiter, place)))


def _csv_batches(text: IO[str], delimiter: str, place: str) -> Iterator[_Batch]:
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
    lines_before = 0
    try:
        while rows := list(islice(reader, BATCH_ROWS if lines_before > MAX_ROWS_TO_HEADER else 1)):
            yield _Batch(rows, partial(_line_of, rows, lines_before))
            lines_before = reader.line_num
    except csv.Error as error:
        problem = N_("is not valid CSV: %(cause)s")
        raise SourceError(place, problem, reader.line_num, cause=str(error)) from None


def _line_of(rows: list[Cells], lines_before: int, index: int) -> int:
    earlier_cells = ",".join(chain.from_iterable(rows[:index]))
    return lines_before + index + len(_LINE_END.findall(earlier_cells)) + 1


def read_workbook(data: bytes, place: str) -> Iterator[ReportRow]:
    """Read the first sheet that is not empty."""
    sheet = next(filter(None, grids.read_sheets(data, place)), [])
    if sheet and fido.is_report(",".join(sheet[0][1]) + ","):
        return fido.read_cells(sheet, place)
    width = max((len(cells) for _, cells in sheet), default=0)

    def batches() -> Iterator[_Batch]:
        for start in range(0, len(sheet), BATCH_ROWS):
            part = sheet[start : start + BATCH_ROWS]
            rows = [cells + [""] * (width - len(cells)) for _, cells in part]
            yield _Batch(rows, [line for line, _ in part].__getitem__)

    return chain.from_iterable(_Table(place).convert(batches()))


class _Table:
    """Follows the headers of a table. Where exports were joined, each has its own."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._layout: Layout | None = None
        self._rows_before_header = 0

    def convert(self, batches: Iterable[_Batch]) -> Iterator[Iterable[ReportRow]]:
        for batch in batches:
            rows = self._convert_at_once(batch)
            yield self._convert_each(batch) if rows is None else rows
        if self._layout is None:
            raise SourceError(self._place, NOT_A_REPORT)

    def _convert_at_once(self, batch: _Batch) -> Iterable[ReportRow] | None:
        """Convert a batch the quick way, or return None if it has anything but ordinary rows."""
        rows = list(filter(None, batch.rows))
        try:
            return self._layout.convert(rows) if self._layout and rows else None
        except ValidationError:
            return None

    def _convert_each(self, batch: _Batch) -> Iterator[ReportRow]:
        for index, row in enumerate(batch.rows):
            try:
                yield from self._convert_row(row)
            except ValidationError as error:
                raise error_at(self._place, batch.line_of(index), error) from None

    def _convert_row(self, row: Cells) -> Iterable[ReportRow]:
        if not any(map(str.strip, row)):
            return ()
        headings = headings_of(row)
        if layout := siegfried.layout_of(headings) or droid.layout_of(headings):
            self._layout = layout
            return ()
        if self._layout:
            return self._layout.convert([row])

        self._rows_before_header += 1
        if self._rows_before_header == MAX_ROWS_TO_HEADER:
            raise SourceError(self._place, NOT_A_REPORT)
        return ()
