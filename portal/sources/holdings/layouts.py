"""What the layouts of tables share: finding columns by name, and taking many rows at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from portal.model.messages import ValidationError
from portal.sources.holdings.rows import CUT_SHORT, MAX_CACHED, ReportedMatch, ReportRow

Cells = Sequence[str]
Column = Sequence[str]


def headings_of(cells: Iterable[str]) -> list[str]:
    return ["_".join(cell.strip('\ufeff"').lower().split()) for cell in cells]


class Block(NamedTuple):
    """Some rows of a table, as columns by their indexes.

    `uneven_rows` has the rows that are not as wide as the header, by their positions. They tell
    only how long such a row is, and what it has past the header.
    """

    length: int
    columns: dict[int, list[str]]
    uneven_rows: dict[int, Cells]

    @classmethod
    def of_rows(cls, rows: list[Cells], width: int) -> "Block":
        columns = [*map(list, islice(zip_longest(*rows, fillvalue=""), width))]
        columns += [[""] * len(rows)] * (width - len(columns))
        uneven_rows = {position: row for position, row in enumerate(rows) if len(row) != width}
        return cls(len(rows), dict(enumerate(columns)), uneven_rows)

    def put(self, position: int, row: Cells, width: int) -> None:
        if len(row) != width:
            self.uneven_rows[position] = row
        if len(row) < width:
            row = [*row, *[""] * width]
        for index, column in self.columns.items():
            column[position] = row[index]

    def take(self, indexes: Iterable[int | None], last_needed: int) -> list[Column]:
        """Return columns. One that is absent has empty cells. No row may end too soon."""
        if min(map(len, self.uneven_rows.values()), default=last_needed + 1) <= last_needed:
            raise ValidationError(CUT_SHORT)
        missing = [""] * self.length
        return [missing if index is None else self.columns.get(index, missing) for index in indexes]

    def refuse_totals(self, *columns: Column) -> None:
        """Refuse a row that has little in it and nothing in these columns, as totals have."""
        for position, cells in enumerate(zip(*columns, strict=True)):
            if not any(cells) and sum(bool(item[position]) for item in self.columns.values()) < 3:
                raise ValidationError(CUT_SHORT)


class Layout(ABC):
    """Turns the rows under one header into a report's rows.

    It works on whole columns, which Python does far more quickly than cell by cell.
    """

    def __init__(self, headings: list[str]) -> None:
        self._headings = headings
        self.is_read = tuple(map(self._reads, headings))

    @abstractmethod
    def _reads(self, heading: str) -> bool:
        """Tell whether `convert` may look at the cells under a heading."""

    @abstractmethod
    def convert(self, block: Block) -> Iterable[ReportRow]:
        """Convert all these rows, or raise ValidationError if any is bad, blank or a header."""

    def convert_rows(self, rows: list[Cells]) -> Iterable[ReportRow]:
        return self.convert(Block.of_rows(rows, len(self._headings)))

    def _find(self, *headings: str) -> int | None:
        """Return the index of the first of these columns that the table has."""
        return next(
            (self._headings.index(name) for name in headings if name in self._headings), None
        )


class MatchCache(dict[tuple[str, ...], ReportedMatch]):
    """Interprets each different set of cells once. A look-up costs less than `lru_cache`'s call."""

    def __init__(self, interpret: Callable[..., ReportedMatch]) -> None:
        self._interpret = interpret

    def __missing__(self, cells: tuple[str, ...]) -> ReportedMatch:
        if len(self) == MAX_CACHED:
            self.clear()
        return self.setdefault(cells, self._interpret(*cells))

    def of_columns(self, *columns: Column) -> list[ReportedMatch]:
        return list(map(self.__getitem__, zip(*columns, strict=True)))
