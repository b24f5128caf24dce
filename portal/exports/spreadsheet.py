"""Writes CSV that Excel opens correctly, and in which no cell runs as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

MAX_CELL = 32_000
"""Excel breaks a row at a cell of more than 32,767 characters."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SEPARATOR_BY_DEPTH = ("\n", "; ", ", ")


def csv_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], byte_order_mark: str = "\ufeff"
) -> Iterator[str]:
    """Write CSV a row at a time.

    Without the byte order mark, Excel reads UTF-8 as the local code page.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    buffer.write(byte_order_mark)
    writer.writerow(map(_safe_cell, header))
    for row in rows:
        writer.writerow(map(_safe_cell, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()
    yield buffer.getvalue()


def _safe_cell(cell: str) -> str:
    """Shorten a cell that is too long, and put an apostrophe before a possible formula."""
    if len(cell) > MAX_CELL:
        cell = cell[:MAX_CELL] + " […]"
    is_formula = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_formula else cell


def cell_at(value: Any, path: Sequence[str], depth: int = 0) -> str:
    """Return the text at a path of keys within a value.

    A list gets a line for each item, so that neighbouring columns align. `depth` counts the lists
    that the value is inside.
    """
    if isinstance(value, list):
        cells = [cell_at(item, path, depth + 1) for item in value]
        return _SEPARATOR_BY_DEPTH[min(depth, 2)].join(cells) if any(cells) else ""
    if value is None:
        return ""
    if path:
        return cell_at(value.get(path[0]), path[1:], depth)
    return " ".join(str(value).splitlines()) if depth else str(value)
