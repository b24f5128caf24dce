"""The rows of DROID's and siegfried's CSV reports, as written or as a spreadsheet saved them."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, islice

from portal.model.messages import N_
from portal.sources.files import SourceError

Finding = tuple[str, bool, bool]
"""PUIDs with spaces between them, whether the extension is wrong, and whether it is a guess."""
Sighting = tuple[str, int, Finding]
"""A file's name and size, and what was found."""

OTHER_REGISTRIES = ("loc", "tika", "freedesktop.org", "freedesktop", "wikidata")
SIZE_DIGITS = 18
NOT_A_SIZE = N_("“%(value)s” is not a size in bytes")
_HEADER_WITHIN = 20
_DROID_NAMES = ("uri", "file_path", "name", "id")
_TRUE = ("true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar")
_GROUPED = re.compile(r"\d{1,3}(?:[,.' \xa0\u202f]\d{3}){1,5}")
_PUID = re.compile(r"[a-z][a-z0-9-]*/\d+")
_DECIMAL = re.compile(r"\d{1,18}(?:[.,]\d+)?(?:e\+?\d\d?)?", re.I)
_CUT_SHORT = N_("the row is cut short, or names no file")
_NOT_A_REPORT = N_("is not a DROID CSV export or a siegfried report")


@lru_cache(4096)
def warned(puid: str, warning: str) -> Finding:
    """What one of siegfried's matches comes to."""
    puid, warning = puid.strip(), warning.lower()
    is_guess = "extension only" in warning or "filename only" in warning
    return "" if puid.upper() == "UNKNOWN" else puid, "mismatch" in warning, is_guess


@lru_cache(4096)
def _profiled(puids: str, mismatch: str, method: str) -> Finding:
    return puids.strip(), mismatch.strip().lower() in _TRUE, method.strip().lower() == "extension"


def read_rows(rows: Iterator[list[str]], place: str, line: Callable[[], int]) -> Iterator[Sighting]:
    """`line` tells where the last row was."""
    for cells in islice(rows, _HEADER_WITHIN):
        header = [cell.strip().lower().replace(" ", "_") for cell in cells]
        if "puid" in header and set(_DROID_NAMES) & set(header):
            return _Table(cells, header, place, line).droid(rows)
        if {"filename", "filesize", "id"} <= set(header):
            return _Table(cells, header, place, line).siegfried(rows)
    raise SourceError(place, _NOT_A_REPORT)


class _Table:
    """The loops are written out, since they run once for each of millions of rows."""

    def __init__(
        self, written: list[str], header: list[str], place: str, line: Callable[[], int]
    ) -> None:
        self._written, self._header, self._place, self._line = written, header, place, line

    def _column(self, name: str, start: int = 0) -> int:
        """-1 for a column that is not there: the loops put an empty cell at the end of a row."""
        return self._header.index(name, start) if name in self._header[start:] else -1

    def droid(self, rows: Iterator[list[str]]) -> Iterator[Sighting]:
        """With one row a file, further matches follow in columns that have no heading."""
        name = next(self._column(one) for one in _DROID_NAMES if one in self._header)
        size, kind, puid, mismatch, method = map(
            self._column, ("size", "type", "puid", "extension_mismatch", "method")
        )
        least = max(name, size, kind, puid, mismatch, method) + 1
        named = max(index for index, heading in enumerate(self._header) if heading) + 1
        for row in rows:
            if (len(row) < least or not row[name]) and not self._is_usable(row, least, name):
                continue
            puids = row[puid] if len(row) <= named else self._all_puids(row, puid)
            row.append("")
            if row[kind] != "File" and row[kind].strip().lower() in ("folder", "type"):
                continue
            text = row[size]
            found = _profiled(puids, row[mismatch], row[method])
            is_plain = text.isdecimal() and len(text) <= SIZE_DIGITS
            yield row[name], int(text) if is_plain else self._size(text), found

    def _all_puids(self, row: list[str], first: int) -> str:
        further = (cell.strip() for cell in row[first + 1 :])
        return " ".join([row[first], *filter(_PUID.fullmatch, further)])

    def siegfried(self, rows: Iterator[list[str]]) -> Iterator[Sighting]:
        name, size = self._column("filename"), self._column("filesize")
        first = next((row for row in rows if any(map(str.strip, row))), [])
        puid = self._pronom_column(first)
        warning = self._column("warning", puid)
        least = max(name, size, puid, warning) + 1
        for row in chain([first], rows):
            if (len(row) < least or not row[name]) and not self._is_usable(row, puid + 1, name):
                continue
            if not row[puid] and sum(map(bool, row)) < 3:  # such as a row of totals
                raise SourceError(self._place, _CUT_SHORT, self._line())
            if warning < 0:
                row.append("")
            if (text := row[size]).isdecimal() and len(text) <= SIZE_DIGITS:
                yield row[name], int(text), warned(row[puid], row[warning])
            elif row[: len(self._written)] != self._written:
                yield row[name], self._size(text), warned(row[puid], row[warning])

    def _pronom_column(self, first: list[str]) -> int:
        """A report can hold several registries' answers side by side, each after its name."""
        for index, heading in enumerate(self._header):
            registry = "".join(first[index - 1 : index]).strip().lower()
            if heading == "id" and registry not in OTHER_REGISTRIES:
                return index
        raise SourceError(self._place, N_("holds no PRONOM identifications"))

    def _is_usable(self, row: list[str], least: int, name: int) -> bool:
        """False for an empty row. One that was cut short or has no name is an error."""
        if not any(map(str.strip, row)):
            return False
        if len(row) < least or not row[name]:
            raise SourceError(self._place, _CUT_SHORT, self._line())
        row += [""] * (len(self._header) - len(row))
        return True

    def _size(self, text: str) -> int:
        if _GROUPED.fullmatch(text := text.strip()):
            return int(re.sub(r"\D", "", text))
        if _DECIMAL.fullmatch(text) and (size := float(text.replace(",", "."))) < 10**SIZE_DIGITS:
            return round(size)
        if text in ("", "-1"):
            return 0
        raise SourceError(self._place, NOT_A_SIZE, self._line(), value=text[:40])
