"""Loading formats' assessments, and the ratings that they come to."""

from collections.abc import Iterable, Sequence
from itertools import chain

from portal.model.ratings import Rating, rating_of
from portal.model.versions import Record
from portal.store.snapshot import Snapshot, batched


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


def assessed_formats(snapshot: Snapshot) -> list[Record]:
    """Return every format that is the subject of an assessment."""
    subject_ids = {
        subject_id
        for assessment in snapshot.collection("assessments")
        for subject_id in assessment.content.get("subjects", ())
    }
    subjects = snapshot.live_records(sorted(subject_ids)).values()
    return [subject for subject in subjects if subject.collection == "formats"]
