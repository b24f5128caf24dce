"""The missing work that matters most: on common formats, and on common extensions with none."""

from collections.abc import Iterable
from typing import NamedTuple

from portal.model.crosswalk import keys
from portal.model.identifiers import namespace_of
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.registry.crosswalk.file_counts import FileCount, file_count, widespread_extensions
from portal.registry.crosswalk.group_descriptions import family_key
from portal.registry.crosswalk.meanings import by_family
from portal.registry.crosswalk.mentions import extension_key, records_with
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import Search
from portal.search.commonness import commonness_by_extension, usual_extensions
from portal.search.criteria import read_criteria
from portal.search.format_terms import relevance_key
from portal.store.snapshot import Snapshot

_FAMILIES = 5
_WINDOW = 100
_EXTENSIONS = 10
_EXTENSIONS_TRIED = 300


class UnrecordedExtension(NamedTuple):
    """An extension that no format has. `sources` are the namespaces that know it."""

    files: FileCount
    sources: list[str]


class RankedFormat(NamedTuple):
    """A format, with the `files` of the extension by which it ranks, if any."""

    format: Record
    files: FileCount | None


def commonest_lacking(
    node: Node, snapshot: Snapshot, profile: Profile, gap: str
) -> list[RankedFormat]:
    """Return the commonest formats that have a gap, one of each family.

    An extension's files count only for the family's usual version, and not for each old one.
    """
    criteria = read_criteria({"deprecated": ["no"], "missing": [gap]}, profile, snapshot)
    hits = node.search.run(snapshot, Search(criteria.query, "relevance", limit=_WINDOW)).hits
    families = by_family(sorted(records_of(snapshot, hits), key=commonest_first))
    ranked = [RankedFormat(first, usual_count(first)) for first, *_ in families]
    usual_ids = _usual_version_ids(snapshot, (item.files for item in ranked if item.files))
    ranked = [item if item.format.id in usual_ids else item._replace(files=None) for item in ranked]
    return sorted(ranked, key=lambda item: item.files is None)[:_FAMILIES]


def _usual_version_ids(snapshot: Snapshot, counts: Iterable[FileCount]) -> set[str]:
    """Return the ids of the versions that search puts first in their family for each extension."""
    ids_by_key = snapshot.lookup({extension_key(count.extension) for count in counts}, "formats")
    formats = snapshot.live_records({id_ for ids in ids_by_key.values() for id_ in ids})
    return {
        min(versions, key=relevance_key).id
        for ids in ids_by_key.values()
        for versions in by_family(formats[id_] for id_ in ids if id_ in formats)
    }


def commonest_first(format_: Record) -> tuple[bool, int, int, str]:
    """A sort key. Unlike search's, it gives a version nothing for its family's other extensions."""
    count = usual_count(format_)
    if count is None:
        return True, 0, 0, relevance_key(format_)
    score = commonness_by_extension()[count.extension]
    return False, count.band_number, -score, relevance_key(format_)


def usual_count(format_: Record) -> FileCount | None:
    """Count the files of a format's commonest extension, of those that usually mean its family."""
    usual = usual_extensions(family_key(format_)).intersection(keys.extensions_of(format_.content))
    scores = commonness_by_extension()
    return file_count(max(sorted(usual), key=scores.__getitem__)) if usual else None


def unrecorded_extensions(snapshot: Snapshot) -> list[UnrecordedExtension]:
    """Return the commonest extensions in the published profiles that no format has."""
    counts = {
        extension_key(count.extension): count
        for count in widespread_extensions()[:_EXTENSIONS_TRIED]
        if not count.extension.isdecimal()  # these number the files of a series
    }
    recorded = snapshot.lookup(counts, "formats")
    unrecorded = [key for key in counts if key not in recorded][:_EXTENSIONS]
    others = records_with(snapshot, unrecorded)
    sources = {key: {namespace_of(item.id) for item in found} for key, found in others.items()}
    return [UnrecordedExtension(counts[key], sorted(sources.get(key, ()))) for key in unrecorded]
