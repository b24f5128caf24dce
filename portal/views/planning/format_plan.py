"""What a format's page says about its preservation: risk, advice, and what can handle it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.crosswalk.links import Crosswalk
from portal.model.fields import Content
from portal.model.identifiers import NARA, PRONOM, namespace_of
from portal.model.ratings import is_doubtful_link, rows_to_set_aside
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.planning.risks import with_cited_descriptions
from portal.planning.summaries import summarise
from portal.registry.records.related import Referrers
from portal.store.snapshot import Snapshot

_OTHER_REGISTRIES = (terms.LOC, terms.NARA, terms.WIKIDATA)

# Groups of referrers, each named by its collection and the field that links to the format.
_ASSESSMENTS = ("assessments", "subjects")
_PATHWAYS = ("pathways", "source_format")
_HANDLERS = (("software", "capabilities.format"), ("tools", "purposes.format"))


class AssessmentItem(NamedTuple):
    """An assessment, with what heads it on a format's page."""

    record: Record
    level: str | None
    is_set_aside: bool
    is_doubtful: bool


class FormatPlan:
    """The preservation part of a format's page, made from the records that link to the format.

    `handlers` has the software and tools by their role. `others` are the groups of referrers
    that are not shown here.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        record: Record,
        referrers: Sequence[Referrers],
        crosswalk: Crosswalk,
    ) -> None:
        self._record = record
        groups = {(group.profile.name, group.path): group for group in referrers}

        assessments = groups.pop(_ASSESSMENTS).first if _ASSESSMENTS in groups else ()
        handlers = [handler for key in _HANDLERS if key in groups for handler in groups[key].first]
        self.summary = summarise(snapshot, record, assessments, handlers, crosswalk)

        set_aside_ids = {row.id for row in rows_to_set_aside(record, assessments)}
        self.assessments = [
            _item(record, assessment, is_set_aside=assessment.id in set_aside_ids)
            for assessment in with_cited_descriptions(snapshot, record, assessments)
        ]
        counted = self.summary.rating.counted if self.summary.rating else ()
        places = {assessment.id: place for place, assessment in enumerate(counted)}
        self.assessments.sort(
            key=lambda item: (item.is_doubtful, item.is_set_aside, places.get(item.record.id, 999))
        )

        pathways = groups.pop(_PATHWAYS, None)
        self.has_pathways = pathways is not None and any(
            pathway.content.get("basis") not in set_aside_ids for pathway in pathways.first
        )
        if own_pathways := pathways and _without_naras(pathways):
            groups[_PATHWAYS] = own_pathways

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
            if not (assessment.is_doubtful or assessment.is_set_aside)
            for item in assessment.record.content.get("identifiers", ())
            if item["type"] in _OTHER_REGISTRIES and "value" in item
        }
        new_items = (item for value, item in by_value.items() if value not in own_values)
        return sorted(new_items, key=lambda item: _OTHER_REGISTRIES.index(item["type"]))


def _item(format_: Record, assessment: Record, *, is_set_aside: bool) -> AssessmentItem:
    risk = risk_of(assessment.content)
    level = None if risk is None else level_of(risk)
    return AssessmentItem(assessment, level, is_set_aside, is_doubtful_link(format_, assessment))


def _without_naras(pathways: Referrers) -> Referrers | None:
    """Leave out the pathways that only repeat NARA's plans, which the page already gives."""
    others = [pathway for pathway in pathways.first if namespace_of(pathway.id) != NARA]
    total = pathways.total - len(pathways.first) + len(others)
    return replace(pathways, first=others, total=total) if total else None


def _handlers_by_role(groups: Iterable[Referrers], format_id: str) -> dict[str, list[Record]]:
    """The software and tools for each role that has any, the known roles and the newest first."""
    by_role: dict[str, list[Record]] = {role: [] for role in terms.SOFTWARE_ROLES}
    for group in groups:
        for handler in sorted(group.first, key=_release_date, reverse=True):
            for role in group.roles(handler, format_id):
                by_role.setdefault(role, []).append(handler)
    return {role: handlers for role, handlers in by_role.items() if handlers}


def _release_date(handler: Record) -> tuple[bool, str]:
    """PRONOM's list ends in 2012, so any other program counts as newer."""
    return namespace_of(handler.id) != PRONOM, handler.content.get("released", "")
