"""A format's assessments, with those that are only cited and those that may be a mistake."""

from collections.abc import Sequence

from portal.model import vocabularies as terms
from portal.model.identifiers import LOC, NARA, namespace_of
from portal.model.messages import N_
from portal.model.ratings import is_doubtful_link, rating_of
from portal.model.record_types.assessments import risk_of
from portal.model.versions import Record
from portal.store.ratings import assessed_formats, assessments_of
from portal.store.snapshot import Snapshot

PUBLISHER_NAMES = {NARA: N_("US National Archives (NARA)"), LOC: N_("Library of Congress")}


def rating_levels(snapshot: Snapshot, formats: Sequence[Record]) -> dict[str, str]:
    """Return the risk level of each of these formats that has one, by its key."""
    assessments = assessments_of(snapshot, {format_.id for format_ in formats})
    levels = {}
    for format_ in formats:
        if rating := rating_of(snapshot.node, format_, assessments.get(format_.id, ())):
            levels[format_.key] = rating.level
    return levels


def doubtful_links(snapshot: Snapshot) -> list[tuple[Record, Record]]:
    """Return each format with an assessment that a publisher may have linked to it by mistake."""
    formats = assessed_formats(snapshot)
    assessments = assessments_of(snapshot, (format_.id for format_ in formats))
    return [
        (format_, assessment)
        for format_ in formats
        for assessment in with_cited_descriptions(
            snapshot, format_, assessments.get(format_.id, [])
        )
        if is_doubtful_link(format_, assessment)
    ]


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
