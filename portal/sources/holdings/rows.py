"""The row that every reader gives, and the reading of the cells that all reports share."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import count
from operator import itemgetter

from portal.model.identifiers import parse_puid
from portal.model.messages import N_, ValidationError
from portal.sources.files import SourceError

# These two are plain tuples, which are quicker to make than named ones: a report has millions.
ReportedMatch = tuple[str, bool, bool, bool, str]
"""PUIDs with spaces between them; whether the match is mismatched, a guess and doubtful; and
which of PROBLEMS, if any, kept the file from being read in full."""
ReportRow = tuple[str, int | None, ReportedMatch, int, str, str]
"""A file's path, size, match, year (or 0), checksum, and what tells it from other files."""

NO_MATCH: ReportedMatch = ("", False, False, False, "")
MAX_SIZE_DIGITS = 18
MAX_CACHED = 10_000

PROBLEMS = {
    "encrypted": N_("It is encrypted."),
    "limit": N_("A limit on unpacking was reached."),
    "unreadable": N_("It is damaged, or could not be opened."),
}

NOT_A_REPORT = N_("is not a DROID CSV export or any other report of DROID, siegfried, fido or FITS")
CUT_SHORT = N_("the row is cut short, or names no file")
NO_FILES = N_("lists no files")
INCOMPLETE_FILE = N_("file number %(number)s lacks a name, a size or its matches")

_GROUPED_DIGITS = re.compile(r"\d{1,3}(?:[,.' \xa0\u202f]\d{3}){1,5}")
_DECIMAL = re.compile(r"\d{1,18}(?:[.,]\d+)?(?:e\+?\d\d?)?", re.I)
_YEARS_BY_START = {"": 0} | {f"{year}-": year for year in range(1600, 2200)}
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)")
_EXCEL_DAYS = re.compile(r"(\d{5})(?:[.,]\d+)?")
_LIMIT_WORDS = re.compile("limit|too much memory|is inside")
_EXCEL_EPOCH = date(1899, 12, 30)
_identities = count()


def error_at(place: str, line: int | None, error: ValidationError) -> SourceError:
    """Say where a bad value was found."""
    return SourceError(place, error.message.text, line, **error.message.values)


def problem_of(error: str) -> str:
    """Sort a scan's error under a key of PROBLEMS. To siegfried, an empty file is an error too."""
    error = error.strip().lower()
    if not error or "empty" in error.rpartition(":")[2]:
        return ""
    if "encrypt" in error:
        return "encrypted"
    return "limit" if _LIMIT_WORDS.search(error) else "unreadable"


def new_identity() -> str:
    """Return an identity for a file that its report cannot tell from others by name."""
    return f"\0{next(_identities)}"


def parse_puids(text: str) -> str:
    """Check a cell of PUIDs, so that a column that has slipped is not counted as formats."""
    text = text.strip()
    if text.upper() == "UNKNOWN":
        return ""
    for puid in text.split():
        if "/" not in puid and ":" not in puid and not parse_puid(puid):
            raise ValidationError(N_("“%(value)s” is not a PUID"), value=_excerpt(text))
    return text


def parse_size(text: str) -> int | None:
    """Read a size, also as a spreadsheet may have written it, such as 1,200 or 1.2E+09."""
    if text.isdecimal() and len(text) <= MAX_SIZE_DIGITS:
        return int(text)
    text = text.strip()
    if text in ("", "-1"):
        return None
    if _GROUPED_DIGITS.fullmatch(text):
        return int(re.sub(r"\D", "", text))
    if _DECIMAL.fullmatch(text):
        size = float(text.replace(",", "."))
        if size < 10**MAX_SIZE_DIGITS:
            return round(size)
    raise ValidationError(N_("“%(value)s” is not a size in bytes"), value=_excerpt(text))


def parse_sizes(cells: Sequence[str]) -> list[int | None]:
    """Read a column of sizes. Most are plain numbers, or empty as a folder's is."""
    if "".join(cells).encode(errors="replace").isdigit():
        with suppress(ValueError):  # more digits than Python converts
            sizes: list[int | None]
            if all(cells):
                sizes = list(map(int, cells))
            else:
                sizes = [int(cell) if cell else None for cell in cells]
            if sum(filter(None, sizes)) < 10**MAX_SIZE_DIGITS:
                return sizes
    return list(map(parse_size, cells))


def parse_year(text: str) -> int:
    """Find the year of a date in any order. It is 0 if there is none, or only two digits of it."""
    if year := _YEARS_BY_START.get(text[:5]):
        return year
    if days := _EXCEL_DAYS.fullmatch(text):
        return (_EXCEL_EPOCH + timedelta(int(days[1]))).year
    match = _YEAR.search(text)
    return int(match[0]) if match else 0


def parse_years(cells: Sequence[str]) -> Iterable[int]:
    try:
        return list(map(_YEARS_BY_START.__getitem__, map(itemgetter(slice(5)), cells)))
    except KeyError:
        return map(parse_year, cells)


def _excerpt(text: str) -> str:
    return text[:40].encode(errors="replace").decode()
