"""Criteria on dates and on risk."""

from collections.abc import Iterator

from portal.model.dates import first_day, last_day, today
from portal.model.fields import MAX_RISK
from portal.model.messages import N_, DateValue, Message
from portal.model.record_types.assessments import BANDS
from portal.search import lifecycle
from portal.search.facets import labelled
from portal.search.parameters import Criterion, SearchParameters

SUPPORT = {"supported": N_("Supported"), "unsupported": N_("Unsupported")}
RELEASED = {"before": N_("Before"), "after": N_("On or after"), "between": N_("Between")}
RISK = {"over": N_("Over"), "under": N_("Under")}


def support_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    kind, day = asked.choice("support", [*SUPPORT, "all"]), asked.date("support_date")
    if day and not kind:
        asked.fail("support", N_("Choose supported or unsupported, or clear the date."))
    elif day and len(day) < 10:
        asked.fail("support_date", N_("Give a whole date, such as 2004-05-31."))
    elif kind in SUPPORT:
        day = day or today()
        if kind == "supported":
            text, query = N_("Supported on %(date)s"), lifecycle.supported(day, today())
        else:
            text, query = N_("Unsupported on %(date)s"), lifecycle.unsupported(day)
        yield Criterion(("support", "support_date"), Message(text, {"date": DateValue(day)}), query)


def release_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    parameters = ("released", "released_date", "released_end")
    kind = asked.choice("released", RELEASED)
    start, end = asked.date("released_date"), asked.date("released_end")
    if kind or start or end:
        _check_range(asked, kind, start, end)
    if not kind or asked.errors.keys() & parameters:
        return
    if kind == "before":
        text, query = N_("Released before %(date)s"), lifecycle.released_before(start)
    elif kind == "after":
        text, query = N_("Released on or after %(date)s"), lifecycle.released_after(start)
    else:
        text = N_("Released between %(date)s and %(end)s")
        query = lifecycle.released_between(start, end)
    dates = {name: DateValue(day) for name, day in (("date", start), ("end", end)) if day}
    yield Criterion(parameters, Message(text, dates), query)


def _check_range(asked: SearchParameters, kind: str, start: str, end: str) -> None:
    if not kind:
        asked.fail("released", N_("Choose how to compare the date, or clear it."))
    if not start:
        asked.fail("released_date", N_("Enter a date."))
    if kind == "between" and not end:
        asked.fail("released_end", N_("Enter the second date."))
    elif kind == "between" and start and last_day(end) < first_day(start):
        asked.fail("released_end", N_("The second date must be the same as the first, or later."))
    elif kind in ("before", "after") and end:
        asked.fail("released_end", N_("A second date is only used with “Between”."))


def level_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if asked.profile.name == "formats" and (level := asked.choice("level", BANDS)):
        query = lifecycle.risk_within(*BANDS[level], asked.snapshot.node)
        yield Criterion(("level",), labelled(N_("Risk level"), Message(level)), query)


def risk_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    kind, text = asked.choice("risk", RISK), asked.text("risk_value")
    if not (kind or text):
        return
    if not kind:
        asked.fail("risk", N_("Choose over or under, or clear the value."))
    if not (text.isdecimal() and len(text) < 5 and int(text) <= MAX_RISK):
        asked.fail("risk_value", N_("Enter a whole number from 0 to %(limit)s."), limit=MAX_RISK)
    elif kind:
        value, node = int(text), asked.snapshot.node
        if kind == "over":
            wording, query = N_("Risk over %(value)s"), lifecycle.risk_from(value + 1, node)
        else:
            wording, query = N_("Risk under %(value)s"), lifecycle.risk_within(0, value - 1, node)
        yield Criterion(("risk", "risk_value"), Message(wording, {"value": value}), query)
