"""Reads reports that are tables with a header: as CSV, or as a spreadsheet saved them."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, NamedTuple

from portal.model.messages import N_, ValidationError
from portal.sources import grids
from portal.sources.files import SourceError
from portal.sources.holdings import droid, fido, siegfried
from portal.sources.holdings.layouts import Cells, Layout, headings_of
from portal.sources.holdings.quick_csv import csv_reader, split_lines
from portal.sources.holdings.rows import NOT_A_REPORT, ReportRow, error_at
from portal.sources.holdings.streams import CHUNK_SIZE

SHEET_BATCH_ROWS = 250
MAX_ROWS_TO_HEADER = 20


class _Batch(NamedTuple):
    """Some rows, with the number of the line on which each starts."""

    rows: list[Cells]
    lines: list[int]


def read_csv(text: IO[str], delimiter: str, place: str) -> Iterator[ReportRow]:
    return chain.from_iterable(_convert_csv(text, delimiter, place))


def _convert_csv(text: IO[str], delimiter: str, place: str) -> Iterator[Iterable[ReportRow]]:
    table = _Table(place)
    lines_before = 0
    while chunk := text.read(CHUNK_SIZE if table.layout else 0) + text.readline():
        if table.layout and (block := split_lines(chunk, delimiter, table.layout.is_read)):
            with suppress(ValidationError):  # what is wrong, and where, is found below
                yield table.layout.convert(block)
                lines_before += block.length
                continue

        lines = io.StringIO(chunk, newline="").readlines()
        batch = _Batch([], [])
        reader = csv_reader(chain(lines, text), delimiter)  # the last row may go on past `lines`
        try:
            while reader.line_num < len(lines):
                batch.lines.append(lines_before + reader.line_num + 1)
                batch.rows.append(next(reader))
        except csv.Error as error:
            problem = N_("is not valid CSV: %(cause)s")
            raise SourceError(place, problem, batch.lines[-1], cause=str(error)) from None
        lines_before += reader.line_num
        yield table.convert(batch)
    table.finish()


def read_workbook(data: bytes, place: str) -> Iterator[ReportRow]:
    """Read the first sheet that is not empty."""
    sheet = next(filter(None, grids.read_sheets(data, place)), [])
    if sheet and fido.is_report(",".join(sheet[0][1]) + ","):
        yield from fido.read_cells(sheet, place)
        return

    width = max((len(cells) for _, cells in sheet), default=0)

    table = _Table(place)
    for start in range(0, len(sheet), SHEET_BATCH_ROWS):
        part = sheet[start : start + SHEET_BATCH_ROWS]
        rows: list[Cells] = [cells + [""] * (width - len(cells)) for _, cells in part]
        yield from table.convert(_Batch(rows, [line for line, _ in part]))
    table.finish()


class _Table:
    """Follows the headers of a table. Where exports were joined, each has its own."""

    def __init__(self, place: str) -> None:
        self.layout: Layout | None = None
        self._place = place
        self._rows_before_header = 0

    def convert(self, batch: _Batch) -> Iterable[ReportRow]:
        """Convert rows all at once, or one by one if any is not an ordinary row."""
        if self.layout and (rows := list(filter(None, batch.rows))):
            with suppress(ValidationError):
                return self.layout.convert_rows(rows)
        return list(self._convert_each(batch))

    def finish(self) -> None:
        if self.layout is None:
            raise SourceError(self._place, NOT_A_REPORT)

    def _convert_each(self, batch: _Batch) -> Iterator[ReportRow]:
        for row, line in zip(*batch, strict=True):
            try:
                yield from self._convert_row(row)
            except ValidationError as error:
                raise error_at(self._place, line, error) from None

    def _convert_row(self, row: Cells) -> Iterable[ReportRow]:
        if not any(map(str.strip, row)):
            return ()
        headings = headings_of(row)
        if layout := siegfried.layout_of(headings) or droid.layout_of(headings):
            self.layout = layout
            return ()
        if self.layout:
            return self.layout.convert_rows([row])

        self._rows_before_header += 1
        if self._rows_before_header == MAX_ROWS_TO_HEADER:
            raise SourceError(self._place, NOT_A_REPORT)
        return ()
