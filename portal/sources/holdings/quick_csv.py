"""Splits lines of CSV more quickly than `csv`, by copying only the cells that are read."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, repeat
from operator import not_
from typing import Any

from portal.sources.holdings.layouts import Cells

MAX_COLUMNS = 200

_QUOTED = '"[^"]*+"'


def csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def split_lines(lines: list[str], delimiter: str, is_read: tuple[bool, ...]) -> list[Cells] | None:
    """Give the rows that `csv` would, except that a column that is not read may be empty.

    Return None unless each line is one valid row.
    """
    if len(is_read) > MAX_COLUMNS:
        return None
    is_all_quoted = lines[0].count('"') > len(is_read)
    matches = list(map(_line_pattern(delimiter, is_read, is_all_quoted).fullmatch, lines))
    rows: Iterator[Cells] = map(re.Match.groups, filter(None, matches), repeat(""))
    if all(matches):
        return list(rows)

    odd_lines = list(compress(lines, map(not_, matches)))
    try:
        odd_rows: Sequence[Cells] = list(csv_reader(odd_lines, delimiter))
    except csv.Error:
        return None
    if len(odd_rows) != len(odd_lines):
        return None
    others = iter(odd_rows)
    return [next(rows if match else others) for match in matches]


@lru_cache(16)
def _line_pattern(
    delimiter: str, is_read: tuple[bool, ...], is_all_quoted: bool
) -> re.Pattern[str]:
    """Match an ordinary line, with a group for each column. Any other line is left to `csv`."""
    separator = re.escape(delimiter)
    cells = []
    for number, is_kept in enumerate(is_read, 1):
        # A class that excludes only one character is by far the quickest.
        ends = separator if number < len(is_read) else rf"{separator}\r\n"
        plain = f'[^" {ends}][^{ends}]*+'
        if is_all_quoted:
            cells.append('(?:"([^"]*+)"|)' if is_kept else f"(?:{_QUOTED}|)()")
        else:
            cells.append(f"({plain}|)" if is_kept else f"(?:{_QUOTED}|{plain}|)()")
    return re.compile(separator.join(cells) + r"\r?\n")
