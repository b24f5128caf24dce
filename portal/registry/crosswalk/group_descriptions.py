"""Descriptions of several different formats, which do not say which media type is whose."""

from collections.abc import Collection, Iterable, Sequence

from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.crosswalk.links import SourceLink
from portal.model.versions import Record
from portal.store.snapshot import Snapshot


def family_key(format_: Record) -> str:
    return format_.family.key if format_.family else format_.id


def deciding_subjects(assessment: Record) -> Sequence[str]:
    """Return the formats whose families decide whether an assessment's types are in question."""
    subjects: Sequence[str] = assessment.content.get("subjects", ())
    if len(subjects) < 2:
        return ()
    types = [name for name in keys.types_of(assessment.content) if not keys.is_generic(name)]
    return subjects if len(types) > 1 else ()


def group_description_ids(snapshot: Snapshot, assessments: Iterable[Record]) -> set[str]:
    """Return the ids of the assessments that give several media types to several families."""
    subjects = {assessment.id: deciding_subjects(assessment) for assessment in assessments}
    formats = snapshot.live_records({id_ for ids in subjects.values() for id_ in ids})
    return {
        assessment_id
        for assessment_id, ids in subjects.items()
        if len({family_key(formats[id_]) for id_ in ids if id_ in formats}) > 1
    }


def with_supported_types(
    format_: Record, links: Collection[SourceLink], group_ids: Collection[str]
) -> Iterable[SourceLink]:
    """Leave a group description only the types that the format or another link gives too."""
    if not any(link.source in group_ids for link in links):
        return links
    supported = set(map(keys.bare_type, keys.types_of(format_.content)))
    for link in links:
        if link.source not in group_ids and link.verdict != terms.REJECTED:
            supported |= link.spellings

    def narrowed(link: SourceLink) -> SourceLink:
        types = [name for name in link.media_types if keys.bare_type(name) in supported]
        return link._replace(media_types=types)

    return [narrowed(link) if link.source in group_ids else link for link in links]
