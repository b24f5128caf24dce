"""Reading a record with its surroundings: what it links to, and what links to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.relationships import relationships_of
from portal.model.versions import Record
from portal.search.backend import Hit
from portal.store.snapshot import Snapshot, batched

MAX_REFERRERS_SHOWN = 60
RELEASE_NOTE_PATH = "changes.subject"
_RELATIONSHIP_PATH = "relationships.target"
_IN_CROSSWALK = {("entries", "formats"), ("link_decisions", "format"), ("link_decisions", "entry")}
_AMENDMENT_LINK = ("amendments", "subject")


@dataclass(frozen=True)
class Referrers:
    """The records of one collection that link to a record by one field.

    `first` has only those that a page shows, and `total` counts them all.
    """

    profile: Profile
    path: str
    total: int
    first: Sequence[Record]

    @property
    def label(self) -> str:
        """The name of the link as seen from its target, or else the name of the collection."""
        fields = self.profile.link_paths[self.path]
        return next((field.inverse for field in fields if field.inverse), self.profile.label)

    def roles(self, referrer: Record, target: str) -> list[str]:
        """List what a referrer does with the target, such as render it, where its link says so."""
        name, _, child_name = self.path.partition(".")
        if not child_name:
            return []
        links = referrer.content.get(name, ())
        return [link["role"] for link in links if link.get(child_name) == target and "role" in link]


@dataclass(frozen=True)
class RelatedRecords:
    """What a record's page shows of other records. `linked` has those records, by id."""

    linked: Mapping[str, Record]
    relationships: Sequence[Content]
    referrers: Sequence[Referrers]
    amendments: Sequence[Record]


def snapshot_for(snapshot: Snapshot, version: Record, head: Record) -> Snapshot:
    """Return the snapshot in which to show a version.

    An earlier version is shown among the other records as they were in its time.
    """
    if snapshot.at or version.key == head.key:
        return snapshot
    return snapshot.as_of(state_time(version))


def state_time(state: Record) -> str:
    """Return the time at which a record came to be in this state."""
    decisions = state.underlay.decisions if state.underlay else ()
    return max(
        [state.time, *(layer.time for layer in state.layers), *(item.time for item in decisions)]
    )


def related_records(snapshot: Snapshot, record: Record) -> RelatedRecords:
    """Load the records that a record links to, and those that link to it."""
    snapshot.read_ahead(record, MAX_REFERRERS_SHOWN)
    related_ids = []
    referrer_groups = {}
    referrer_ids = _referrer_ids(snapshot, record)
    amendment_ids = referrer_ids.pop(_AMENDMENT_LINK, [])
    for (collection, path), ids in referrer_ids.items():
        if path == _RELATIONSHIP_PATH:
            related_ids += ids
        elif ids:
            referrer_groups[collection, path] = ids

    ids_to_load = {target for _, target in record.profile.links(record.content)}
    ids_to_load.update(related_ids, amendment_ids)
    for ids in referrer_groups.values():
        ids_to_load.update(ids[:MAX_REFERRERS_SHOWN])
    linked = snapshot.live_records(ids_to_load)

    referrers = []
    for (collection, path), ids in referrer_groups.items():
        profile = snapshot.profiles.get(collection)
        if profile and path in profile.link_paths:
            shown_ids = ids[:MAX_REFERRERS_SHOWN]
            records = [linked[record_id] for record_id in shown_ids if record_id in linked]
            referrers.append(Referrers(profile, path, len(ids), records))
    amendments = [linked[record_id] for record_id in amendment_ids if record_id in linked]
    relationships = relationships_of(record, linked, related_ids)
    return RelatedRecords(linked, relationships, referrers, amendments)


def _referrer_ids(snapshot: Snapshot, record: Record) -> dict[tuple[str, str], list[str]]:
    """Group the ids of the records that link to a record by their collection and the link's path.

    Release notes and what a crosswalk shows are left out. So are our amendment, and the origin's
    while all of it shows.
    """
    groups = {}
    backlinks = snapshot.backlinks(record.id)
    for (collection, path), links in groupby(backlinks, lambda link: (link.collection, link.path)):
        if path != RELEASE_NOTE_PATH and (collection, path) not in _IN_CROSSWALK:
            groups[collection, path] = [link.source for link in links]

    if _AMENDMENT_LINK in groups:
        applied_ids = {
            layer.amendment.id
            for layer in record.layers
            if layer.is_own or not (layer.decision or record.conflicts)
        }
        groups[_AMENDMENT_LINK] = [
            record_id for record_id in groups[_AMENDMENT_LINK] if record_id not in applied_ids
        ]
    return groups


def records_of(snapshot: Snapshot, hits: Iterable[Hit]) -> Iterator[Record]:
    """Load the record of each search hit, a batch at a time."""
    for batch in batched(hits, 200):
        yield from snapshot.by_key(hit.key for hit in batch)
