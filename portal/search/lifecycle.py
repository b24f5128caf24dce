"""Queries on release and support, by the rules of the UDFR use cases.

A date that is known only to the year or month matches if any day within it would.
"""

from portal.model.dates import first_day, last_day
from portal.search.query import (
    Between,
    Not,
    Query,
    all_of,
    any_of,
    has,
    term,
)

_UNDATED_WITHDRAWAL = has("undated_withdrawal")


def _after(field: str, day: str) -> Query:
    # Any text after the day and before the next one would do as the bound.
    return Between(f"{field}.last", low=f"{day}+")


def _before(field: str, day: str) -> Query:
    return all_of(Between(f"{field}.first", high=day), Not(term(f"{field}.first", day)))


def supported_on(day: str, today: str) -> Query:
    """Match products that were not yet withdrawn on a day.

    A product that was withdrawn on an unknown date counts as supported only up to today.
    """
    query = any_of(Not(has("withdrawn")), _after("withdrawn", day))
    return all_of(query, Not(_UNDATED_WITHDRAWAL)) if day > today else query


def unsupported_on(day: str) -> Query:
    """Match products withdrawn before a day or on an unknown date, or released after it."""
    return any_of(_before("withdrawn", day), _after("released", day), _UNDATED_WITHDRAWAL)


def released_before(date: str) -> Query:
    return _before("released", first_day(date))


def released_after(date: str) -> Query:
    """Match products that were released on or after a date."""
    return Between("released.last", low=first_day(date))


def released_between(start: str, end: str) -> Query:
    return all_of(released_after(start), Between("released.first", high=last_day(end)))
