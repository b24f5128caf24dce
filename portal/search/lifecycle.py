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


def supported(day: str, today: str) -> Query:
    query = any_of(Not(has("withdrawn")), _after("withdrawn", day))
    return all_of(query, Not(_UNDATED_WITHDRAWAL)) if day > today else query


def unsupported(day: str) -> Query:
    return any_of(_before("withdrawn", day), _after("released", day), _UNDATED_WITHDRAWAL)


def released_before(when: str) -> Query:
    return _before("released", first_day(when))


def released_after(when: str) -> Query:
    return Between("released.last", low=first_day(when))


def released_between(start: str, end: str) -> Query:
    return all_of(released_after(start), Between("released.first", high=last_day(end)))


def risk_from(lowest: int, node: str) -> Query:
    """As `planning.risks.rating_of`: the node's own word counts, and failing that the highest."""

    def assessed(least: int, by: Query) -> Query:
        return LinkedFrom(("subjects",), "assessments", all_of(by, _scored(least)))

    def locally(least: int) -> Query:
        return any_of(_scored(least), assessed(least, term("publisher", node)))

    return any_of(locally(lowest), all_of(Not(locally(0)), assessed(lowest, EVERYTHING)))


def _scored(least: int) -> Query:
    return Between("scale", low=number_term(least))


def risk_within(lowest: int, highest: int, node: str) -> Query:
    """A format that nobody has assessed is within no range."""
    return all_of(risk_from(lowest, node), Not(risk_from(highest + 1, node)))
