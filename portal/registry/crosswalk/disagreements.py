"""The formats to which two sources give media types that have nothing in common."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.model import facts
from portal.model.crosswalk import keys
from portal.model.crosswalk.links import Crosswalk, SourceLink
from portal.model.versions import Record
from portal.registry.crosswalk.group_descriptions import family_key
from portal.registry.crosswalk.missing_work import commonest_first
from portal.store.snapshot import Snapshot


class Disagreement(NamedTuple):
    """The versions of one family about which the same sources say the same things.

    `own_types` are the records' own, and may be none. `links` are those that differ from them or,
    without them, from each other.
    """

    formats: list[Record]
    own_types: Sequence[str]
    links: Sequence[SourceLink]


def list_disagreements(snapshot: Snapshot) -> list[Disagreement]:
    """List the disagreements over formats that are not deprecated, the commonest format first."""
    ids = snapshot.changed_crosswalks(0, snapshot.end_of_log().position)
    crosswalks = snapshot.crosswalks(ids)
    typed_ids = sorted(id_ for id_, crosswalk in crosswalks.items() if crosswalk.media_types)

    disputed = []
    for format_ in snapshot.live_records(typed_ids).values():
        own_types = sorted(keys.types_of(format_.content))
        links = _differing_links(crosswalks[format_.id], own_types)
        if links and not facts.is_deprecated(format_.content):
            disputed.append(Disagreement([format_], own_types, links))
    disputed.sort(key=lambda item: commonest_first(item.formats[0]))

    folded: dict[tuple[str, ...], Disagreement] = {}
    for item in disputed:
        claims = (f"{link.source} {link.is_sure}" for link in item.links)
        first = folded.setdefault((family_key(item.formats[0]), *item.own_types, *claims), item)
        if first is not item:
            first.formats.extend(item.formats)
    return list(folded.values())


def _differing_links(crosswalk: Crosswalk, own_types: Sequence[str]) -> list[SourceLink]:
    typed = [link for link in crosswalk.links if link.media_types]
    if own_types:
        # A source may know the record's type as another spelling of its own, and so join the two.
        differing = crosswalk.disagreements(own_types)
        agreed = set().union(*(_types(link) for link in typed if link not in differing))
        return [link for link in differing if agreed.isdisjoint(_types(link))]

    best = keys.bare_type(next(iter(crosswalk.media_types)))
    agreed = set().union(*(_types(link) for link in typed if best in _types(link)))
    return typed if any(agreed.isdisjoint(_types(link)) for link in typed) else []


def _types(link: SourceLink) -> set[str]:
    return set(map(keys.bare_type, (*link.media_types, *link.alias_types)))
