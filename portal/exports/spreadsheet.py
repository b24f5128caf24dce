"""Writing CSV that Excel opens correctly, and in which no cell runs as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

MAX_CELL = 32_000
"""Excel breaks a row at a cell of more than 32,767 characters."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_JOINERS = ("\n", "; ", ", ")


def csv_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], mark: str = "\ufeff"
) -> Iterator[str]:
    """Without the byte order `mark`, Excel reads UTF-8 as the local code page."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    buffer.write(mark)
    writer.writerow(map(_inert, header))
    for row in rows:
        writer.writerow(map(_inert, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()
    yield buffer.getvalue()


def _inert(cell: str) -> str:
    if len(cell) > MAX_CELL:
        cell = cell[:MAX_CELL] + " […]"
    runs = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if runs else cell


def cell_at(value: Any, path: Sequence[str], depth: int = 0) -> str:
    """The text at a path. A list has a line for each item, so that neighbouring columns align."""
    if isinstance(value, list):
        cells = [cell_at(item, path, depth + 1) for item in value]
        return _JOINERS[min(depth, 2)].join(cells) if any(cells) else ""
    if value is None:
        return ""
    if path:
        return cell_at(value.get(path[0]), path[1:], depth)
    return " ".join(str(value).splitlines()) if depth else str(value)
