"""Finds the header of one of NARA's tables, and reads its cells under their present headings.

NARA has renamed its columns more than once, so a column is known by any heading that it has had.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from portal.model import vocabularies as terms
from portal.model.messages import N_, Message
from portal.search.tokens import letters, matching_option
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import NumberedRow

ID = "NARA Format ID"
LEVEL = "NARA Risk Level"
RATING = "Numeric Risk Rating"
ACTION = "NARA Preservation Action"
PLAN = "NARA Proposed Preservation Plan"
TOOLS = "NARA Preferred Processing and Transformation Tool(s)"
EXTENSIONS = "File Extension(s)"
# A spreadsheet can write a negative number in brackets.
NUMBER = re.compile(
    r"(?:(?P<bracket>\()|(?P<minus>[-−])|\+)?(?P<digits>\d{1,4})(?:[.,]0*)?(?(1)\))"
)

_OTHER_HEADINGS = {
    LEVEL: ("Risk Level", "Risk"),
    RATING: ("Number calculated in the Risk Matrix",),
    ACTION: ("Preservation Action",),
    PLAN: ("Proposed Preservation Plan",),
    TOOLS: ("Preferred Processing and Transformation Tool(s)",),
    EXTENSIONS: ("Extension(s)", "File Extension"),
    "docs.fileformat.com": ("wiki.fileformat.com",),
}
_PRESENT_KEYS = {
    letters(other): letters(heading)
    for heading, others in _OTHER_HEADINGS.items()
    for other in others
}
_MAX_ROWS_TO_HEADER = 20


class Table:
    """The rows under a header. `heading in table` tells whether it has such a column."""

    def __init__(self, header: NumberedRow, body: list[NumberedRow], place: str) -> None:
        self.line = header.line
        self.headings = header.cells
        self.place = place
        self._columns: dict[str, list[int]] = defaultdict(list)
        for index, heading in enumerate(self.headings):
            key = letters(heading)
            self._columns[_PRESENT_KEYS.get(key, key)].append(index)
        self._body = body

    def __contains__(self, heading: str) -> bool:
        return bool(self.columns(heading))

    def columns(self, heading: str) -> list[int]:
        """Return the positions of the columns that have this heading, or an older form of it."""
        return self._columns.get(letters(heading), [])

    def rows(self) -> list["Row"]:
        """Return the rows, without any that repeat the header."""
        padding = [""] * len(self.headings)
        rows = [Row(self, cells + padding, line) for line, cells in self._body]
        return [row for row in rows if letters(row[ID]) != letters(ID)]


@dataclass(frozen=True)
class Row:
    """One row of a table. `row[heading]` is a cell, or "" if there is no such column."""

    table: Table
    cells: list[str]
    line: int

    def __getitem__(self, heading: str) -> str:
        return min(self._filled_cells(heading), default="")

    def _filled_cells(self, heading: str) -> list[str]:
        return [self.cells[index] for index in self.table.columns(heading) if self.cells[index]]

    def headed_cells(self) -> list[tuple[str, str]]:
        """Return each heading with its cell, in the order of the headings' texts."""
        return sorted(zip(self.table.headings, self.cells, strict=False))

    def bad_value_error(self, heading: str, value: str) -> SourceError:
        own_headings = (self.table.headings[index] for index in self.table.columns(heading))
        text = N_("“%(value)s” is not a value that NARA uses here.")
        problem = Message(text, {"value": value[:80]})
        return field_error(self.table.place, self.line, next(own_headings, heading), problem)

    def number(self, heading: str) -> str:
        match = NUMBER.fullmatch(self[heading].replace(" ", ""))
        if not match:
            raise self.bad_value_error(heading, self[heading])
        sign = -1 if match["minus"] or match["bracket"] else 1
        return str(sign * int(match["digits"]))

    def levels(self) -> list[str]:
        """Return the levels that the row states, lowest first. A matrix has two such columns."""
        levels = set()
        for cell in self._filled_cells(LEVEL) or [""]:
            level = matching_option(re.sub(r"(?i)\s*risk$", "", cell.strip()), terms.RISK_LEVELS)
            if not level:
                raise self.bad_value_error(LEVEL, cell)
            levels.add(level)
        return sorted(levels, key=terms.RISK_LEVELS.index)


def possible_tables(rows: list[NumberedRow], place: str) -> Iterator[Table]:
    """Yield a table for each of the first rows that has a heading for NARA's ids."""
    for index, header in enumerate(rows[:_MAX_ROWS_TO_HEADER]):
        if letters(ID) not in map(letters, header.cells):
            continue
        body = rows[index + 1 :]
        if body and _continues_header(header, body[0]):
            cells = zip_longest(header.cells, body[0].cells, fillvalue="")
            header = NumberedRow(header.line, [lower or upper for upper, lower in cells])
            body = body[1:]
        yield Table(header, body, place)


def _continues_header(header: NumberedRow, row: NumberedRow) -> bool:
    """Tell whether a row has the headings of columns that the header names only as a group.

    A spreadsheet writes a merged cell's text once, so the group's other columns are unheaded.
    """
    cells = list(zip_longest(header.cells, row.cells, fillvalue=""))
    has_id = any(lower for upper, lower in cells if letters(upper) == letters(ID))
    return not has_id and any(lower and not upper for upper, lower in cells)
