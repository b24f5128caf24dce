"""What the layouts of tables share: finding columns by name, and taking many rows at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from portal.model.messages import ValidationError
from portal.sources.holdings.rows import CUT_SHORT, MAX_CACHED, ReportedMatch, ReportRow

Cells = Sequence[str]
Column = Sequence[str]


def headings_of(cells: Iterable[str]) -> list[str]:
    return ["_".join(cell.strip('\ufeff"').lower().split()) for cell in cells]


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
    def convert(self, rows: list[Cells]) -> Iterable[ReportRow]:
        """Convert all these rows, or raise ValidationError if any is bad, blank or a header."""

    def _find(self, *headings: str) -> int | None:
        """Return the index of the first of these columns that the table has."""
        return next(
            (self._headings.index(name) for name in headings if name in self._headings), None
        )

    @staticmethod
    def _columns(rows: list[Cells], indexes: Sequence[int | None]) -> list[Column]:
        """Return the columns at these indexes. One that the table lacks has empty cells."""
        columns = list(zip(*rows, strict=False))
        missing = ("",) * len(rows)
        try:
            return [missing if index is None else columns[index] for index in indexes]
        except IndexError:
            raise ValidationError(CUT_SHORT) from None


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


def refuse_totals(rows: list[Cells], *columns: Column) -> None:
    """Refuse a row that has little in it and nothing in these columns, such as a row of totals."""
    for row, *cells in zip(rows, *columns, strict=True):
        if not any(cells) and sum(map(bool, row)) < 3:
            raise ValidationError(CUT_SHORT)
