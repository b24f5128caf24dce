"""What a format's page says about its preservation: risk, advice, and what can handle it."""

from collections.abc import Sequence

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.planning.risks import PUBLISHER_NAMES, rating_of, with_cited
from portal.registry.records.related import Referrers
from portal.store.snapshot import Snapshot

_ELSEWHERE = (terms.LOC, terms.NARA, terms.WIKIDATA)
_ASSESSED = ("assessments", "subjects")
_HANDLED = (("software", "capabilities.format"), ("tools", "purposes.format"))


class FormatPlan:
    """`others` are the referrers that are not shown here."""

    def __init__(self, snapshot: Snapshot, record: Record, referrers: Sequence[Referrers]) -> None:
        self._record = record
        groups = {(one.profile.name, one.path): one for one in referrers}
        citing = groups.pop(_ASSESSED).first if _ASSESSED in groups else ()
        self.rating = rating_of(snapshot.node, record, citing)
        self.assessments = with_cited(snapshot, record, citing)
        self.has_pathways = ("pathways", "source_format") in groups
        self.handlers: dict[str, list[Record]] = {role: [] for role in terms.SOFTWARE_ROLES}
        for key in _HANDLED:
            if key in groups and groups[key].total == len(groups[key].first):
                group = groups.pop(key)
                for one in group.first:
                    for role in group.roles(one, record.id):
                        self.handlers.setdefault(role, []).append(one)
        self.handlers = {role: found for role, found in self.handlers.items() if found}
        self.others = list(groups.values())

    @staticmethod
    def publisher(assessment: Record) -> str | None:
        return PUBLISHER_NAMES.get(namespace_of(assessment.id))

    @staticmethod
    def level(assessment: Record) -> str | None:
        risk = risk_of(assessment.content)
        return None if risk is None else level_of(risk)

    @staticmethod
    def drivers(assessment: Record) -> list[str]:
        """The factors that raise the risk, worst first. NARA scores those below 0."""
        factors = assessment.content.get("factors", ())
        scored = [
            (int(s), f["name"])
            for f in factors
            if (s := f.get("score", ""))[:1] == "-" and s[1:9].isdecimal() and len(s) < 9
        ]
        return [name for _, name in sorted(scored)] + [
            f["name"] for f in factors if f.get("level") == "High"
        ]

    @property
    def identifiers(self) -> list[Content]:
        """Those in other registries that the format's own record lacks."""
        own = {one.get("value") for one in self._record.content.get("identifiers", ())}
        cited = (item for one in self.assessments for item in one.content.get("identifiers", ()))
        found = {one["value"]: one for one in cited if one["type"] in _ELSEWHERE and "value" in one}
        new = (one for value, one in found.items() if value not in own)
        return sorted(new, key=lambda one: _ELSEWHERE.index(one["type"]))
