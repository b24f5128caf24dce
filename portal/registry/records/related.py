"""Reading a record with its surroundings: what it links to, and what links to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from portal.model.amendments import amendment_id
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.relationships import relationships_of
from portal.model.versions import Record
from portal.search.backend import Hit
from portal.store.snapshot import Snapshot, batched

SHOWN_BACKLINKS = 60
_RELATIONSHIPS = "relationships.target"
_AMENDS = ("amendments", "subject")
CHANGE_NOTES = "changes.subject"


@dataclass(frozen=True)
class Referrers:
    """The records of one collection that link to a record by one field."""

    profile: Profile
    path: str
    total: int
    first: Sequence[Record]

    @property
    def label(self) -> str:
        way = self.profile.link_paths[self.path]
        return next((step.inverse for step in way if step.inverse), self.profile.label)

    def roles(self, source: Record, target: str) -> list[str]:
        """What `source` does with the target, where its link says so: render it, say."""
        name, _, inner = self.path.partition(".")
        items = source.content.get(name, ()) if inner else ()
        return [item["role"] for item in items if item.get(inner) == target and "role" in item]


@dataclass(frozen=True)
class RelatedRecords:
    linked: Mapping[str, Record]
    relationships: Sequence[Content]
    referrers: Sequence[Referrers]


def snapshot_for(snapshot: Snapshot, version: Record, head: Record) -> Snapshot:
    """An earlier version is shown among the other records as they were in its time."""
    return snapshot if snapshot.at or version.key == head.key else snapshot.as_of(written(version))


def written(state: Record) -> str:
    """When a record came to be in this state."""
    return max(state.time, state.amendment.time) if state.amendment else state.time


def related_records(snapshot: Snapshot, record: Record) -> RelatedRecords:
    sources = {
        key: [link.source for link in group]
        for key, group in groupby(snapshot.backlinks(record.id), key=lambda link: link[:2])
        if key[1] != CHANGE_NOTES
    }
    if _AMENDS in sources:  # these show as part of the record itself
        applied = (amendment_id(snapshot.node, record.id), record.amendment and record.amendment.id)
        sources[_AMENDS] = [one for one in sources[_AMENDS] if one not in applied]
    related = [one for key in list(sources) if key[1] == _RELATIONSHIPS for one in sources.pop(key)]
    wanted = {target for _, target in record.profile.links(record.content)}
    wanted.update(related, *(ids[:SHOWN_BACKLINKS] for ids in sources.values()))
    linked = snapshot.living(wanted)
    referrers = [
        Referrers(
            snapshot.profiles[key[0]],
            key[1],
            len(ids),
            [linked[one] for one in ids[:SHOWN_BACKLINKS] if one in linked],
        )
        for key, ids in sources.items()
        if ids and key[0] in snapshot.profiles and key[1] in snapshot.profiles[key[0]].link_paths
    ]
    return RelatedRecords(linked, relationships_of(record, linked, related), referrers)


def records_of(snapshot: Snapshot, hits: Iterable[Hit]) -> Iterator[Record]:
    for batch in batched(hits, 200):
        yield from snapshot.by_key(hit.key for hit in batch)
