"""Splits lines of CSV more quickly than `csv`, by copying only the cells that are read."""

import csv
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress, count
from typing import Any

from portal.sources.holdings.layouts import Block

MAX_COLUMNS = 200

_QUOTED = '"[^"]*+"'


def csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def split_lines(text: str, delimiter: str, is_read: tuple[bool, ...]) -> Block | None:
    """Give the cells that `csv` would, but only in the columns that are read.

    Return None unless each line is one valid row.
    """
    if not text.endswith("\n") or len(is_read) > MAX_COLUMNS:
        return None
    quotes = text.count('"', 0, text.index("\n"))
    quoting = (quotes > len(is_read)) + (quotes >= 2 * len(is_read))
    pattern = _line_pattern(delimiter, is_read, quoting)

    # For each line come the text before it, which is empty, and then its groups.
    cells = pattern.split(text)
    step = pattern.groups + 1
    *columns, tails, odd_lines = (cells[start::step] for start in range(1, step))
    if len(odd_lines) != text.count("\n"):
        return None
    block = Block(len(odd_lines), dict(zip(compress(count(), is_read), columns, strict=True)), {})

    padding = [""] * len(is_read)
    for position in compress(count(), tails if quoting else ()):
        block.uneven_rows[position] = padding + tails[position][2:-1].split(f'"{delimiter}"')
    if not any(odd_lines):
        return block

    try:
        odd_rows = list(csv_reader(filter(None, odd_lines), delimiter))
    except csv.Error:
        return None
    positions = list(compress(count(), odd_lines))
    if len(odd_rows) != len(positions):
        return None
    for position, row in zip(positions, odd_rows, strict=True):
        block.put(position, row, len(is_read))
    return block


@lru_cache(16)
def _line_pattern(delimiter: str, is_read: tuple[bool, ...], quoting: int) -> re.Pattern[str]:
    """Match a line, with a group for each column that is read and one for any cells after them.

    A line that is not ordinary goes whole into a last group.
    `quoting` says which lines are ordinary: those that quote a cell only where they must (0), every
    cell that is not empty (1), or every cell (2).
    """
    separator = re.escape(delimiter)
    cells = []
    for number, is_kept in enumerate(is_read, 1):
        # A class that excludes only one character is by far the quickest. If it runs into the next
        # line, there are too few rows.
        ends = separator if number < len(is_read) else rf"{separator}\r\n"
        plain = rf'[^"\s{separator}][^{ends}]*+'
        # The last cell is often a remark, with commas in it.
        either = f'"?+((?>(?<=")[^"]*+|{plain}|))"?+'
        kept = (
            f"({plain}|)" if number < len(is_read) else either,
            '"?+((?>(?<=")[^"]*+|))"?+',
            '"([^"]*+)"',
        )
        skipped = (f"(?:{_QUOTED}|{plain}|)", f"(?:{_QUOTED}|)", _QUOTED)
        cells.append(kept[quoting] if is_kept else skipped[quoting])
    tail = f"((?:{separator}{_QUOTED})*+)" if quoting else "()"
    return re.compile(separator.join(cells) + tail + r"\r?\n|(.*\n)")
