"""Reads the rows of an Excel workbook as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice
from typing import Any

from portal.model.messages import N_
from portal.sources.files import TOO_LARGE, SourceError
from portal.sources.parsers import NumberedRow

MAX_ROWS = 500_000
MAX_COLUMNS = 500
MAX_UNPACKED_BYTES = 400_000_000


def read_sheets(data: bytes, place: str) -> Iterator[list[NumberedRow]]:
    """Yield, for each sheet of a workbook, the rows that are not empty."""
    # Imported here because it is slow to load, and most imports have no workbook.
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise SourceError(place, TOO_LARGE, limit=MAX_UNPACKED_BYTES)
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            yield _read_sheet(sheet, place)
    except SourceError:
        raise
    except Exception as error:  # openpyxl reports damage through a dozen unrelated exceptions
        text = N_("is not a readable workbook: %(cause)s")
        raise SourceError(place, text, cause=str(error)) from None


def _read_sheet(sheet: Any, place: str) -> list[NumberedRow]:
    sheet.reset_dimensions()
    rows = []
    for line, row in enumerate(islice(sheet.iter_rows(), MAX_ROWS + 1), 1):
        cells = [_cell_text(cell) for cell in row[:MAX_COLUMNS]]
        if any(cells):
            rows.append(NumberedRow(line, cells))

    if rows and rows[-1].line > MAX_ROWS:
        raise SourceError(place, N_("has more than the limit of %(limit)s rows"), limit=MAX_ROWS)
    return rows


def _cell_text(cell: Any) -> str:
    """Return a cell as Excel shows it, where that matters: the version 1.10 is stored as 1.1."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if decimals := re.fullmatch(r"0\.(0+)", cell.number_format or ""):
            return f"{value:.{len(decimals[1])}f}"
        return str(value).removesuffix(".0")
    return str(value).replace("_x000D_", "").strip()
