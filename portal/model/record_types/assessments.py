"""Assessments of risk, and the one scale on which they are compared: higher is riskier."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import (
    MAX_RISK,
    Content,
    Date,
    Flag,
    Group,
    Line,
    Link,
    Risk,
    Text,
    Web,
    one_of,
    optional,
    repeated,
    required,
    to,
)
from portal.model.messages import N_, P_
from portal.model.record_types.common import AgentLink, BaseRecord

# The lowest and the highest risk of each level.
BANDS = dict(zip(terms.RISK_LEVELS, ((0, 33), (34, 66), (67, MAX_RISK)), strict=True))
Level = Annotated[Line, one_of(terms.RISK_LEVELS)]


class Factor(Group):
    """`score` is in the assessor's own notation."""

    key = ("name",)

    name: Annotated[Line, one_of(terms.FACTORS)] = required(N_("Factor"))
    level: Level | None = optional(N_("Risk level"))
    score: Line | None = optional(N_("Score"))
    value: Text | None = optional(N_("Value"))


class Answer(Group):
    key = ("question",)

    question: Line = required(N_("Question"))
    answer: Line | None = optional(N_("Answer"))


class Specification(Group):
    key = ("url", "title")

    title: Text | None = optional(N_("Name"))
    url: Web | None = optional(P_("web address", "Location"))


class StoredAdvice(Group):
    """See `portal.model.advice`."""

    key = ("kind",)

    kind: Annotated[Line, one_of(terms.ADVICE_KINDS)] | None = optional(N_("Recommended action"))
    targets: list[Line] = repeated(N_("Target format"))
    qualifiers: list[Annotated[Line, one_of(terms.ADVICE_QUALIFIERS)]] = repeated(N_("Note"))
    tools: list[Line] = repeated(N_("Tools"))
    possible_tools: list[Line] = repeated(N_("Possible tools"))


class Assessment(BaseRecord):
    """`notation` names the method, in whose own terms `rating`, `answers` and `points` are."""

    subjects: list[Link] = repeated(
        P_("the record that this one concerns", "About"), N_("Assessments")
    )
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    date: Date | None = optional(N_("Date"))
    notation: Line | None = optional(N_("Notation"))
    level: Level | None = optional(N_("Risk level"))
    risk: Risk | None = optional(N_("Risk"))
    rating: Line | None = optional(N_("Assessor’s own rating"))
    factors: list[Factor] = repeated(N_("Factors"))
    action: Text | None = optional(N_("Recommended action"))
    plan: Text | None = optional(N_("Plan"))
    tools: Text | None = optional(N_("Tools"))
    specifications: list[Specification] = repeated(N_("Specifications"))
    answers: list[Answer] = repeated(N_("Answers"))
    points: list[Answer] = repeated(N_("Points for each answer"))
    see_also: list[Annotated[Link, to("assessments")]] = repeated(N_("See also"), N_("Cited by"))
    gdfr__extensions: list[Line] = repeated(N_("Extensions"))
    gdfr__advice: list[StoredAdvice] = repeated(N_("The plan in brief"))
    gdfr__lacks_text: Flag | None = optional(N_("Its publisher’s text has not been imported"))


def level_of(risk: int) -> str:
    """Return the risk level whose band holds this number."""
    return next(level for level, (_, top) in BANDS.items() if risk <= top)


def risk_of(content: Content) -> int | None:
    """Return a record's risk as a number, or None if it says nothing about risk.

    A stated level overrules a number outside its band. With neither, the factors decide.
    """
    risk: int | None = content.get("risk")
    level = content.get("level")
    if level in BANDS:
        if risk is not None and level_of(risk) == level:
            return risk
        return _middle_of_band(level)
    if risk is not None:
        return risk

    factor_levels = [factor.get("level") for factor in content.get("factors", ())]
    factor_risks = [_middle_of_band(level) for level in factor_levels if level in BANDS]
    if not factor_risks:
        return None
    return round(sum(factor_risks) / len(factor_risks))


def _middle_of_band(level: str) -> int:
    return sum(BANDS[level]) // 2
