"""The rows of an Excel workbook, as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice
from typing import Any

from portal.model.messages import N_
from portal.sources.files import TOO_LARGE, SourceError

MAX_ROWS = 500_000
MAX_COLUMNS = 500
MAX_UNPACKED_BYTES = 400_000_000

Rows = list[tuple[int, list[str]]]
"""The rows that hold something, each after its number."""


def sheets(data: bytes, place: str) -> Iterator[Rows]:
    # Imported here because it is slow to load, and most imports have no workbook.
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise SourceError(place, TOO_LARGE, limit=MAX_UNPACKED_BYTES)
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()
            rows = enumerate(islice(sheet.iter_rows(), MAX_ROWS + 1), 1)
            found = [
                (n, cells) for n, row in rows if any(cells := list(map(_text, row[:MAX_COLUMNS])))
            ]
            if found and found[-1][0] > MAX_ROWS:
                raise SourceError(
                    place, N_("has more than the limit of %(limit)s rows"), limit=MAX_ROWS
                )
            yield found
    except SourceError:
        raise
    except Exception as error:  # openpyxl reports damage through a dozen unrelated exceptions
        raise SourceError(
            place, N_("is not a readable workbook: %(cause)s"), cause=str(error)
        ) from None


def _text(cell: Any) -> str:
    """A cell as Excel shows it, where that matters: a version typed as 1.10 is stored as 1.1."""
    value = cell.value
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if decimals := re.fullmatch(r"0\.(0+)", cell.number_format or ""):
            return f"{value:.{len(decimals[1])}f}"
        return str(value).removesuffix(".0")
    return "" if value is None else str(value).replace("_x000D_", "").strip()
