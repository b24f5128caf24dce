"""Reads the rows of DROID's and siegfried's CSV reports, also as a spreadsheet saved them."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, islice

from portal.model.messages import N_
from portal.sources.files import SourceError

# These two are plain tuples, which are quicker to make than named ones: a report has millions.
ReportedMatch = tuple[str, bool, bool, bool]
"""PUIDs with spaces between them, and whether the match is mismatched, a guess and doubtful."""
ReportRow = tuple[str, int | None, ReportedMatch, int, str, str]
"""A file's path, size, match, year (or 0), checksum, and what tells it from other files."""

HASH_NAMES = ("sha512", "sha256", "sha1", "md5", "crc")

OTHER_REGISTRIES = ("loc", "tika", "freedesktop.org", "freedesktop", "wikidata")
MAX_SIZE_DIGITS = 18
NOT_A_SIZE = N_("“%(value)s” is not a size in bytes")
NOT_A_REPORT = N_("is not a DROID CSV export or a siegfried report")

_MAX_ROWS_TO_HEADER = 20
_DROID_NAME_COLUMNS = ("uri", "file_path", "name", "id")
_WORDS_FOR_TRUE = ("true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar")
_GROUPED_DIGITS = re.compile(r"\d{1,3}(?:[,.' \xa0\u202f]\d{3}){1,5}")
_PUID = re.compile(r"[a-z][a-z0-9-]*/\d+")
_DECIMAL = re.compile(r"\d{1,18}(?:[.,]\d+)?(?:e\+?\d\d?)?", re.I)
_CUT_SHORT = N_("the row is cut short, or names no file")


@lru_cache(4096)
def siegfried_match(puid: str, warning: str) -> ReportedMatch:
    """Interpret the id and the warning of one of siegfried's matches."""
    puid = puid.strip()
    if puid.upper() == "UNKNOWN":
        puid = ""
    warning = warning.lower()
    is_guess = "extension only" in warning or "filename only" in warning
    is_doubtful = "not a valid" in warning
    is_guess = is_guess or (is_doubtful and "text only" in warning)
    return puid, "mismatch" in warning, is_guess, is_doubtful


def year_of(date: str) -> int:
    year = re.search(r"\d{4}", date)
    return int(year[0]) if year else 0


@lru_cache(4096)
def _droid_finding(puids: str, mismatch: str, method: str) -> ReportedMatch:
    is_mismatched = mismatch.strip().lower() in _WORDS_FOR_TRUE
    is_guess = method.strip().lower() == "extension"
    return puids.strip(), is_mismatched, is_guess, False


def read_rows(
    rows: Iterator[list[str]], place: str, current_line: Callable[[], int]
) -> Iterator[ReportRow]:
    """Find the header, and read the rows under it as DROID's or as siegfried's.

    `current_line` gives the line number of the row that was read last.
    """
    for cells in islice(rows, _MAX_ROWS_TO_HEADER):
        header = [cell.strip().lower().replace(" ", "_") for cell in cells]
        if "puid" in header and set(_DROID_NAME_COLUMNS) & set(header):
            return _ReportTable(cells, header, place, current_line).read_droid(rows)
        if {"filename", "filesize", "id"} <= set(header):
            return _ReportTable(cells, header, place, current_line).read_siegfried(rows)
    raise SourceError(place, NOT_A_REPORT)


class _ReportTable:
    """Reads the rows under one header.

    The loops call as few functions as they can, since they run for each of millions of rows.
    """

    def __init__(
        self, raw_header: list[str], header: list[str], place: str, current_line: Callable[[], int]
    ) -> None:
        self._raw_header = raw_header
        self._header = header
        self._place = place
        self._current_line = current_line

    def _column(self, heading: str, start: int = 0) -> int:
        """Return the index of a column, or -1 if it is missing.

        The loops put an empty cell at the end of a row, so a missing column reads as empty.
        """
        return self._header.index(heading, start) if heading in self._header[start:] else -1

    def read_droid(self, rows: Iterator[list[str]]) -> Iterator[ReportRow]:
        """Read DROID's rows, leaving out folders.

        In an export with one row a file, further matches follow in columns that have no heading.
        """
        name_heading = next(heading for heading in _DROID_NAME_COLUMNS if heading in self._header)
        name_at = self._column(name_heading)
        size_at = self._column("size")
        type_at = self._column("type")
        puid_at = self._column("puid")
        mismatch_at = self._column("extension_mismatch")
        method_at = self._column("method")
        path_at = self._column("file_path")
        date_at = self._column("last_modified")
        hash_at = max(self._column(f"{name}_hash".lstrip("_")) for name in ("", *HASH_NAMES))
        min_cells = (
            max(
                path_at,
                date_at,
                hash_at,
                name_at,
                size_at,
                type_at,
                puid_at,
                mismatch_at,
                method_at,
            )
            + 1
        )
        header_width = max(index for index, heading in enumerate(self._header) if heading) + 1

        for row in rows:
            if len(row) < min_cells or not row[name_at]:  # noqa: SIM102 - the rare case
                if not self._pad_if_usable(row, min_cells, name_at):
                    continue
            puids = row[puid_at] if len(row) <= header_width else self._all_puids(row, puid_at)
            row.append("")
            # "type" is the header again, where two exports were joined.
            if row[type_at] != "File" and row[type_at].strip().lower() in ("folder", "type"):
                continue

            finding = _droid_finding(puids, row[mismatch_at], row[method_at])
            size = self._parse_size(row[size_at])
            name = row[path_at] or row[name_at]
            yield name, size, finding, year_of(row[date_at]), row[hash_at], row[name_at]

    def _all_puids(self, row: list[str], puid_at: int) -> str:
        later_cells = (cell.strip() for cell in row[puid_at + 1 :])
        return " ".join([row[puid_at], *filter(_PUID.fullmatch, later_cells)])

    def read_siegfried(self, rows: Iterator[list[str]]) -> Iterator[ReportRow]:
        """Read siegfried's rows, leaving out any repeat of the header."""
        first_row = next((row for row in rows if any(map(str.strip, row))), [])
        name_at = self._column("filename")
        size_at = self._column("filesize")
        puid_at = self._pronom_column(first_row)
        warning_at = self._column("warning", puid_at)
        date_at = self._column("modified")
        hash_at = max(map(self._column, HASH_NAMES))
        min_cells = max(name_at, size_at, puid_at, warning_at) + 1

        for row in chain([first_row], rows):
            if len(row) < min_cells or not row[name_at]:  # noqa: SIM102 - the rare case
                if not self._pad_if_usable(row, puid_at + 1, name_at):
                    continue
            if not row[puid_at] and sum(map(bool, row)) < 3:  # such as a row of totals
                raise SourceError(self._place, _CUT_SHORT, self._current_line())
            row.append("")
            if row[: len(self._raw_header)] != self._raw_header:
                finding = siegfried_match(row[puid_at], row[warning_at])
                size = self._parse_size(row[size_at])
                name = row[name_at]
                yield name, size, finding, year_of(row[date_at]), row[hash_at], name

    def _pronom_column(self, first_row: list[str]) -> int:
        """Find the column of PUIDs.

        A report can hold several registries' ids side by side, each after the registry's name.
        """
        for index, heading in enumerate(self._header):
            registry = "".join(first_row[index - 1 : index]).strip().lower()
            if heading == "id" and registry not in OTHER_REGISTRIES:
                return index
        raise SourceError(self._place, N_("holds no PRONOM identifications"))

    def _pad_if_usable(self, row: list[str], min_cells: int, name_at: int) -> bool:
        """Pad a row to the header's width, or return False if it is empty.

        A row that was cut short or has no name is an error.
        """
        if not any(map(str.strip, row)):
            return False
        if len(row) < min_cells or not row[name_at]:
            raise SourceError(self._place, _CUT_SHORT, self._current_line())
        row += [""] * (len(self._header) - len(row))
        return True

    def _parse_size(self, text: str) -> int | None:
        """Read a size as a spreadsheet may have written it, such as 1,200 or 1.2E+09."""
        text = text.strip()
        if _GROUPED_DIGITS.fullmatch(text):
            return int(re.sub(r"\D", "", text))
        if _DECIMAL.fullmatch(text):
            size = float(text.replace(",", "."))
            if size < 10**MAX_SIZE_DIGITS:
                return round(size)
        if text in ("", "-1"):
            return None
        raise SourceError(self._place, NOT_A_SIZE, self._current_line(), value=text[:40])
