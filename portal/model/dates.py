"""Dates that keep their precision (`1992`, `1992-09`, `1992-09-01`), and moments in UTC."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from portal.model.messages import N_, ValidationError

# Not calendar.month_name, which follows the machine's locale.
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_YEAR = r"(?P<year>\d{4})"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})\.?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:[-/.](?P<month>\d\d?)(?:[-/.]{_DAY}(?:[t ]\d\d:\d\d\S*)?)?)?",
        rf"(?:{_DAY}[ -]+)?{_MONTH_NAME}[ ,-]+{_YEAR}",
        rf"{_MONTH_NAME} +{_DAY},? +{_YEAR}",
        rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}",
    )
]
_UNREADABLE = N_("“%(value)s” is not a date. Write it as year-month-day, such as 2004-05-31.")
_AMBIGUOUS = N_("In “%(value)s” the day and the month could be swapped. Write year-month-day.")


class DateError(ValidationError):
    """A date or time that cannot be read, or that could be read in two ways."""

    def __init__(self, text: str, value: str) -> None:
        super().__init__(text, value=value[:60])


@lru_cache(2048)
def parse_date(text: str) -> str:
    """Read a date as people spell it, and return it in ISO form at the same precision."""
    parts = _parse_parts(text)
    year, month, day = [*parts, 1, 1][:3]
    try:
        full_date = date(year, month, day)
    except ValueError:
        raise DateError(_UNREADABLE, text) from None
    return "-".join(full_date.isoformat().split("-")[: len(parts)])


def _parse_parts(text: str) -> list[int]:
    """Return the year, and then the month and the day as far as the text gives them."""
    groups = _match_spelling(text).groupdict()
    if "first" not in groups:
        return [_parse_number(groups[name]) for name in ("year", "month", "day") if groups[name]]

    # With the year last, only the size of the other two numbers shows which is the day.
    month, day = sorted((int(groups["first"]), int(groups["second"])))
    if month != day and day <= 12:
        raise DateError(_AMBIGUOUS, text)
    return [int(groups["year"]), month, day]


def _match_spelling(text: str) -> re.Match[str]:
    normalised = text.strip().lower()
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(normalised):
            return match
    raise DateError(_UNREADABLE, text)


def _parse_number(part: str) -> int:
    """Read digits, or the start of a month's name. An unknown name gives 0, which no date has."""
    if part.isdecimal():
        return int(part)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(part):
            return number
    return 0


def first_day(partial: str) -> str:
    """Return the first day that a date covers: `1992-09-01` for `1992-09`."""
    return (partial + "-01-01")[:10]


def last_day(partial: str) -> str:
    """Return the last day that a date covers: `1992-09-30` for `1992-09`."""
    if len(partial) == 10:
        return partial
    year = int(partial[:4])
    month = int(partial[5:] or 12)
    _, days_in_month = calendar.monthrange(year, month)
    return date(year, month, days_in_month).isoformat()


def pronom_date(partial: str) -> str:
    """Spell a date as PRONOM does, `01 Sep 1992`, with only the parts that are known."""
    year = partial[:4]
    month = partial[5:7]
    day = partial[8:]
    month_name = _MONTHS[int(month) - 1][:3].title() if month else ""
    return f"{day} {month_name} {year}".strip()


def now() -> str:
    """Return the present moment in UTC, such as `2004-05-31T12:00:00Z`."""
    return _format_moment(datetime.now(UTC))


def after(span: timedelta) -> str:
    """Return the moment that is `span` from now."""
    return _format_moment(datetime.fromisoformat(now()) + span)


def is_future(date: str) -> bool:
    """Tell whether a date has not yet begun in any time zone."""
    return date > after(timedelta(days=1))[:10]


def today() -> str:
    """Return today's date in UTC."""
    return now()[:10]


def parse_moment(text: str) -> str:
    """Read a time, in UTC unless it names a zone. A date alone means the end of that date."""
    text = text.strip()
    if not re.search(r"\d:\d", text):
        return last_day(parse_date(text)) + "T23:59:59Z"
    # The + of a zone arrives as a space from an address that was typed by hand.
    zoned = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text)
    try:
        time = datetime.fromisoformat(zoned.upper())
        return _format_moment(time if time.tzinfo else time.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise DateError(_UNREADABLE, text) from None


def _format_moment(time: datetime) -> str:
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
