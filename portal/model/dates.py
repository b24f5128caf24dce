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
    def __init__(self, text: str, value: str) -> None:
        super().__init__(text, value=value[:60])


@lru_cache(2048)
def parse_date(text: str) -> str:
    """Read a date as people spell it, and give it in ISO form at the same precision."""
    spelled = text.strip().lower()
    match = next(filter(None, (spelling.fullmatch(spelled) for spelling in _SPELLINGS)), None)
    if match is None:
        raise DateError(_UNREADABLE, text)
    found = match.groupdict()
    if "first" in found:
        month, day = sorted((int(found["first"]), int(found["second"])))
        if month != day and day <= 12:
            raise DateError(_AMBIGUOUS, text)
        parts = [int(found["year"]), month, day]
    else:
        parts = [_number(found[name]) for name in ("year", "month", "day") if found[name]]
    try:
        whole = date(*[*parts, 1, 1][:3])
    except ValueError:
        raise DateError(_UNREADABLE, text) from None
    return whole.isoformat()[: 1 + 3 * len(parts)]


def _number(part: str) -> int:
    if part.isdecimal():
        return int(part)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(part)), 0)


def first_day(partial: str) -> str:
    return (partial + "-01-01")[:10]


def last_day(partial: str) -> str:
    if len(partial) == 10:
        return partial
    year, month = int(partial[:4]), int(partial[5:] or 12)
    return date(year, month, calendar.monthrange(year, month)[1]).isoformat()


def pronom_date(partial: str) -> str:
    """PRONOM's spelling, `01 Sep 1992`, with only the parts that are known."""
    month = _MONTHS[int(partial[5:7]) - 1][:3].title() if len(partial) > 4 else ""
    return f"{partial[8:]} {month} {partial[:4]}".strip()


def now() -> str:
    return _moment(datetime.now(UTC))


def after(span: timedelta) -> str:
    return _moment(datetime.fromisoformat(now()) + span)


def today() -> str:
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
        return _moment(time if time.tzinfo else time.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise DateError(_UNREADABLE, text) from None


def _moment(time: datetime) -> str:
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
