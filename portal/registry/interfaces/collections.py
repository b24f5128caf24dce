"""What GDFR's content and admin data say about the collections."""

from collections import defaultdict
from typing import NamedTuple

from portal.model.collections import COLLECTIONS
from portal.model.definitions import DEFINITIONS, collection_of
from portal.model.profiles import Profile
from portal.model.versions import Version
from portal.registry.records.browsing import EXPLANATIONS
from portal.store.record_lists import Scope, totals_by_collection
from portal.store.snapshot import Snapshot


class CollectionSummary(NamedTuple):
    """`definitions` are the newest versions of the records that define or extend the collection.

    `size` counts withdrawn records too.
    """

    profile: Profile
    size: int
    last_change: str | None
    definitions: list[Version]

    @property
    def is_built_in(self) -> bool:
        return self.profile.name in COLLECTIONS

    @property
    def description(self) -> str | None:
        """A line on what the collection holds: ours, or that of the record that created it."""
        if self.is_built_in:
            return EXPLANATIONS[self.profile.name]
        contents = (version.published for version in self.definitions)
        return next((content.get("description") for content in contents if "code" in content), None)


def summarise_collection(snapshot: Snapshot, name: str) -> CollectionSummary:
    (summary,) = _summarise(snapshot, [name], Scope(collection=name))
    return summary


def summarise_collections(snapshot: Snapshot) -> list[CollectionSummary]:
    """Summarise every collection that the snapshot does not hide, the built-in ones first."""
    names = [name for name in snapshot.profiles if name not in snapshot.hidden]
    return _summarise(snapshot, names, Scope())


def _summarise(snapshot: Snapshot, names: list[str], scope: Scope) -> list[CollectionSummary]:
    totals = totals_by_collection(snapshot, scope)
    definitions = _definitions_by_collection(snapshot)
    summaries = []
    for name in names:
        size, last_change = totals.get(name, (0, None))
        profile = snapshot.profiles[name]
        summaries.append(CollectionSummary(profile, size, last_change, definitions[name]))
    return summaries


def _definitions_by_collection(snapshot: Snapshot) -> defaultdict[str, list[Version]]:
    definitions = defaultdict(list)
    for record in snapshot.collection(DEFINITIONS):
        if record.published and (version := snapshot.version(record.id, record.hash)):
            definitions[collection_of(record.id, record.published)].append(version)
    return definitions
