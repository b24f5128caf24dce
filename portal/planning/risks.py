"""Finds a format's assessments, and the rating that they come to."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.identifiers import LOC, NARA, namespace_of
from portal.model.messages import N_
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.store.snapshot import Snapshot, batched

PUBLISHER_NAMES = {NARA: N_("US National Archives (NARA)"), LOC: N_("Library of Congress")}


class Rating(NamedTuple):
    """A format's risk, with the record that decides it: an assessment, or the format itself."""

    value: int
    source: Record

    @property
    def level(self) -> str:
        return level_of(self.value)

    @property
    def advice(self) -> str:
        """The deciding record's plan or, if it has none, its action."""
        content = self.source.content
        return str(content.get("plan") or content.get("action", ""))


def rating_of(node: str, format_: Record, assessments: Iterable[Record]) -> Rating | None:
    """Rate a format by the highest of this node's own risks or, if it has none, of all others'.

    A risk in the format's own record counts as this node's.
    """
    own_ratings = []
    other_ratings = []
    for record in (*assessments, format_):
        risk = risk_of(record.content)
        if risk is None:
            continue
        if record is format_ or namespace_of(record.id) == node:
            own_ratings.append(Rating(risk, record))
        else:
            other_ratings.append(Rating(risk, record))
    return max(own_ratings or other_ratings, key=lambda rating: rating.value, default=None)


def assessments_of(snapshot: Snapshot, ids: Iterable[str]) -> dict[str, list[Record]]:
    """Find the assessments that have these records as subjects, by the subject's id."""
    assessments: dict[str, list[Record]] = {}
    for batch in batched(ids):
        referrers = snapshot.sources_of_links(batch, "subjects")
        records = snapshot.live_records(chain.from_iterable(referrers.values()))
        for subject_id, referrer_ids in referrers.items():
            assessments[subject_id] = [
                records[referrer_id]
                for referrer_id in referrer_ids
                if referrer_id in records and records[referrer_id].collection == "assessments"
            ]
    return assessments


def ratings(snapshot: Snapshot, formats: Sequence[Record]) -> dict[str, Rating]:
    """Rate these formats, by id. Those that have not been assessed are left out."""
    assessments = assessments_of(snapshot, (format_.id for format_ in formats))
    ratings_by_id = {}
    for format_ in formats:
        if rating := rating_of(snapshot.node, format_, assessments.get(format_.id, ())):
            ratings_by_id[format_.id] = rating
    return ratings_by_id


def with_cited_descriptions(
    snapshot: Snapshot, format_: Record, assessments: Sequence[Record]
) -> list[Record]:
    """Add the Library of Congress descriptions that only the format or NARA links to.

    In the result, this node's own assessments come first, and then the riskiest.
    """
    cited_ids = {
        f"{LOC}:{identifier.get('value')}"
        for identifier in format_.content.get("identifiers", ())
        if identifier["type"] == terms.LOC
    }
    for assessment in assessments:
        cited_ids.update(assessment.content.get("see_also", ()))

    records = {assessment.id: assessment for assessment in assessments}
    if missing_ids := cited_ids - records.keys():
        records |= snapshot.live_records(missing_ids)

    def rank(assessment: Record) -> tuple[bool, int, str]:
        is_foreign = namespace_of(assessment.id) != snapshot.node
        risk = risk_of(assessment.content)
        risk_order = 1 if risk is None else -risk
        return is_foreign, risk_order, assessment.id

    all_assessments = [record for record in records.values() if record.collection == "assessments"]
    return sorted(all_assessments, key=rank)
