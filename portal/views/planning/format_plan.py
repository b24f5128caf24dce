"""What a format's page says about its preservation: risk, advice, and what can handle it."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.planning.risks import PUBLISHER_NAMES, rating_of, with_cited_descriptions
from portal.registry.records.related import Referrers
from portal.store.snapshot import Snapshot

_OTHER_REGISTRIES = (terms.LOC, terms.NARA, terms.WIKIDATA)
_NEGATIVE_SCORE = re.compile(r"-\d{1,7}")

# Groups of referrers, each named by its collection and the field that links to the format.
_ASSESSMENTS = ("assessments", "subjects")
_PATHWAYS = ("pathways", "source_format")
_HANDLERS = (("software", "capabilities.format"), ("tools", "purposes.format"))


class AssessmentSummary(NamedTuple):
    """An assessment with what heads it on the page. `publisher` is None for a node's own."""

    record: Record
    publisher: str | None
    level: str | None
    risky_factors: list[str]


class FormatPlan:
    """The preservation part of a format's page, made from the records that link to the format.

    `handlers` has the software and tools by their role. `others` are the groups of referrers
    that are not shown here.
    """

    def __init__(self, snapshot: Snapshot, record: Record, referrers: Sequence[Referrers]) -> None:
        self._record = record
        groups = {(group.profile.name, group.path): group for group in referrers}

        assessments = groups.pop(_ASSESSMENTS).first if _ASSESSMENTS in groups else ()
        self.rating = rating_of(snapshot.node, record, assessments)
        self.assessments = list(
            map(_summarise, with_cited_descriptions(snapshot, record, assessments))
        )
        self.has_pathways = _PATHWAYS in groups

        # A group that is too long to show whole stays among the others, which link to the rest.
        handler_groups = [
            groups.pop(key)
            for key in _HANDLERS
            if key in groups and groups[key].total == len(groups[key].first)
        ]
        self.handlers = _handlers_by_role(handler_groups, record.id)
        self.others = list(groups.values())

    @property
    def identifiers(self) -> list[Content]:
        """The identifiers in other registries that the assessments give and the format lacks."""
        own_values = {item.get("value") for item in self._record.content.get("identifiers", ())}
        by_value = {
            item["value"]: item
            for assessment in self.assessments
            for item in assessment.record.content.get("identifiers", ())
            if item["type"] in _OTHER_REGISTRIES and "value" in item
        }
        new_items = (item for value, item in by_value.items() if value not in own_values)
        return sorted(new_items, key=lambda item: _OTHER_REGISTRIES.index(item["type"]))


def _summarise(assessment: Record) -> AssessmentSummary:
    risk = risk_of(assessment.content)
    return AssessmentSummary(
        assessment,
        publisher=PUBLISHER_NAMES.get(namespace_of(assessment.id)),
        level=None if risk is None else level_of(risk),
        risky_factors=_risky_factors(assessment.content.get("factors", ())),
    )


def _risky_factors(factors: Sequence[Content]) -> list[str]:
    """The names of the factors that raise the risk, worst first. NARA scores those below 0."""
    scores_and_names = sorted(
        (int(factor["score"]), factor["name"])
        for factor in factors
        if _NEGATIVE_SCORE.fullmatch(factor.get("score", ""))
    )
    rated_high = [factor["name"] for factor in factors if factor.get("level") == "High"]
    return [name for _, name in scores_and_names] + rated_high


def _handlers_by_role(groups: Iterable[Referrers], format_id: str) -> dict[str, list[Record]]:
    """The software and tools for each role that has any, with the known roles first."""
    by_role: dict[str, list[Record]] = {role: [] for role in terms.SOFTWARE_ROLES}
    for group in groups:
        for handler in group.first:
            for role in group.roles(handler, format_id):
                by_role.setdefault(role, []).append(handler)
    return {role: handlers for role, handlers in by_role.items() if handlers}
