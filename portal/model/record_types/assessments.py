"""Assessments of risk, and the one scale on which they are compared: higher is riskier."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import (
    MAX_RISK,
    Content,
    Date,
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
from portal.model.messages import N_
from portal.model.record_types.common import AgentLink, BaseRecord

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
    url: Web | None = optional(N_("Location"))


class Assessment(BaseRecord):
    """`notation` names the method, in whose own terms `rating`, `answers` and `points` are."""

    subjects: list[Link] = repeated(N_("About"), N_("Assessments"))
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


def level_of(risk: int) -> str:
    return next(level for level, (_, top) in BANDS.items() if risk <= top)


def risk_of(content: Content) -> int | None:
    """A stated level overrules a number outside its band. With neither, the factors decide."""
    risk: int | None = content.get("risk")
    if (level := content.get("level")) in BANDS:
        return risk if risk is not None and level_of(risk) == level else _middle(level)
    rated = [_middle(f["level"]) for f in content.get("factors", ()) if f.get("level") in BANDS]
    return round(sum(rated) / len(rated)) if risk is None and rated else risk


def _middle(level: str) -> int:
    return sum(BANDS[level]) // 2
