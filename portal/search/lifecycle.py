"""Queries on release, support and risk, by the rules of the UDFR use cases.

A date that is known only to the year or month matches if any day within it would.
"""

from portal.model.dates import first_day, last_day
from portal.search.documents import number_term
from portal.search.query import (
    EVERYTHING,
    Between,
    LinkedFrom,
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


def risk_at_least(lowest: int, node_name: str) -> Query:
    """Match formats whose rating is `lowest` or more.

    The rule is the same as in `planning.risks`: this node's own judgement counts, and if there is
    none, the highest assessment does.
    """

    def assessed_at_least(risk: int, assessor: Query) -> Query:
        return LinkedFrom(("subjects",), "assessments", all_of(assessor, _score_at_least(risk)))

    def locally_at_least(risk: int) -> Query:
        return any_of(_score_at_least(risk), assessed_at_least(risk, term("publisher", node_name)))

    by_others = all_of(Not(locally_at_least(0)), assessed_at_least(lowest, EVERYTHING))
    return any_of(locally_at_least(lowest), by_others)


def _score_at_least(lowest: int) -> Query:
    return Between("scale", low=number_term(lowest))


def risk_within(lowest: int, highest: int, node_name: str) -> Query:
    """Match formats rated within inclusive bounds. A format that nobody assessed never matches."""
    return all_of(risk_at_least(lowest, node_name), Not(risk_at_least(highest + 1, node_name)))
