"""Splits lines of CSV more quickly than `csv`, by copying only the cells that are read."""

import csv
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress, count
from typing import Any

from portal.sources.holdings.layouts import Cells

MAX_COLUMNS = 200

_QUOTED = '"[^"]*+"'


def csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def split_lines(text: str, delimiter: str, is_read: tuple[bool, ...]) -> list[Cells] | None:
    """Give the rows that `csv` would, except that a column that is not read may be empty.

    Return None unless each line is one valid row.
    """
    *lines, rest = text.split("\n")
    if rest or len(is_read) > MAX_COLUMNS:
        return None
    is_all_quoted = lines[0].count('"') > len(is_read)
    rows: list[Cells] = _line_pattern(delimiter, is_read, is_all_quoted).findall(text)
    if len(rows) != len(lines):
        return None

    unmatched = ("",) * len(is_read)
    positions = list(compress(count(), map(unmatched.__eq__, rows)))
    try:
        odd_rows = list(csv_reader(map(lines.__getitem__, positions), delimiter))
    except csv.Error:
        return None
    if len(odd_rows) != len(positions):
        return None
    for position, row in zip(positions, odd_rows, strict=True):
        rows[position] = row
    return rows


@lru_cache(16)
def _line_pattern(
    delimiter: str, is_read: tuple[bool, ...], is_all_quoted: bool
) -> re.Pattern[str]:
    """Match a line, with a group for each column. All are empty if the line is not ordinary."""
    separator = re.escape(delimiter)
    cells = []
    for number, is_kept in enumerate(is_read, 1):
        # A class that excludes only one character is by far the quickest. If it runs into the next
        # line, there are too few rows.
        ends = separator if number < len(is_read) else rf"{separator}\r\n"
        plain = rf'[^"\s{separator}][^{ends}]*+'
        if is_all_quoted:
            cells.append('(?:"([^"]*+)"|)' if is_kept else f"(?:{_QUOTED}|)()")
        else:
            cells.append(f"({plain}|)" if is_kept else f"(?:{_QUOTED}|{plain}|)()")
    return re.compile(separator.join(cells) + r"\r?\n|.*\n")
