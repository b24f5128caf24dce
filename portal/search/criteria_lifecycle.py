"""Reads the criteria on dates and on risk."""

from collections.abc import Iterator

from portal.model.dates import first_day, last_day, today
from portal.model.fields import MAX_RISK
from portal.model.messages import N_, P_, DateValue, Message
from portal.model.record_types.assessments import BANDS
from portal.search import lifecycle
from portal.search.facets import RISK_FACET, labelled_value
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import Not, RiskWithin

SUPPORT = {
    "supported": P_("status of a format or product", "Supported"),
    "unsupported": N_("Unsupported"),
}
RELEASED = {"before": N_("Before"), "after": N_("On or after"), "between": N_("Between")}
RISK = {"over": N_("Over"), "under": N_("Under")}


def support_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `support` and `support_date`. Without a date, today is meant."""
    status = params.choice("support", [*SUPPORT, "all"])
    day = params.date("support_date")
    if day and not status:
        params.add_error("support", N_("Choose supported or unsupported, or clear the date."))
    elif day and len(day) < len("YYYY-MM-DD"):
        params.add_error("support_date", N_("Give a whole date, such as 2004-05-31."))
    elif status in SUPPORT:
        day = day or today()
        if status == "supported":
            text = N_("Supported on %(date)s, or no end of support is known")
            query = lifecycle.supported_on(day, today())
        else:
            text = N_("Unsupported on %(date)s")
            query = lifecycle.unsupported_on(day)
        yield Criterion(("support", "support_date"), Message(text, {"date": DateValue(day)}), query)


def release_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `released`, which says how to compare, and the one or two dates to compare with."""
    names = ("released", "released_date", "released_end")
    comparison = params.choice("released", RELEASED)
    start = params.date("released_date")
    end = params.date("released_end")
    if comparison or start or end:
        _check_release_dates(params, comparison, start, end)
    if not comparison or any(name in params.errors for name in names):
        return

    dates = {"date": DateValue(start)}
    if comparison == "before":
        text = N_("Released before %(date)s")
        query = lifecycle.released_before(start)
    elif comparison == "after":
        text = N_("Released on or after %(date)s")
        query = lifecycle.released_after(start)
    else:
        text = N_("Released between %(date)s and %(end)s")
        query = lifecycle.released_between(start, end)
        dates["end"] = DateValue(end)
    yield Criterion(names, Message(text, dates), query)


def _check_release_dates(params: SearchParameters, comparison: str, start: str, end: str) -> None:
    if not comparison:
        params.add_error("released", N_("Choose how to compare the date, or clear it."))
    if not start:
        params.add_error("released_date", N_("Enter a date."))
    if comparison == "between" and not end:
        params.add_error("released_end", N_("Enter the second date."))
    elif comparison == "between" and start and last_day(end) < first_day(start):
        params.add_error(
            "released_end", N_("The second date must be the same as the first, or later.")
        )
    elif comparison in ("before", "after") and end:
        params.add_error("released_end", N_("A second date is only used with “Between”."))


def level_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `level`: a risk level, which only formats have."""
    if params.profile.name != "formats":
        return
    if level := params.choice("level", RISK_FACET.labels):
        query = RiskWithin(*BANDS[level]) if level in BANDS else Not(RiskWithin())
        label = labelled_value(RISK_FACET.label, RISK_FACET.value_label(level))
        yield Criterion(("level",), label, query, choice=level)


def risk_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `risk`, which is over or under, and `risk_value`."""
    comparison = params.choice("risk", RISK)
    digits = params.text("risk_value")
    if not (comparison or digits):
        return

    if not comparison:
        params.add_error("risk", N_("Choose over or under, or clear the value."))
    if not (digits.isdecimal() and len(digits) < 5 and int(digits) <= MAX_RISK):
        problem = N_("Enter a whole number from 0 to %(limit)s.")
        params.add_error("risk_value", problem, limit=MAX_RISK)
    elif comparison:
        value = int(digits)
        if comparison == "over":
            text = N_("Risk over %(value)s")
            query = RiskWithin(lowest=value + 1)
        else:
            text = N_("Risk under %(value)s")
            query = RiskWithin(highest=value - 1)
        yield Criterion(("risk", "risk_value"), Message(text, {"value": value}), query)
