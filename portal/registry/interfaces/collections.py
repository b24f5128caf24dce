"""What GDFR's admin data says about a collection."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.model.definitions import DEFINITIONS, collection_of
from portal.model.versions import Version
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot


class CollectionSummary(NamedTuple):
    """`definitions` are the newest versions of the records that define or extend the collection."""

    size: int
    last_change: str | None
    definitions: list[Version]


def summarise_collection(snapshot: Snapshot, name: str) -> CollectionSummary:
    _position, time = snapshot.last_change([name]) or (0, None)
    return CollectionSummary(
        size=count_records(snapshot, Scope(collection=name)),
        last_change=time,
        definitions=list(_definitions_of(snapshot, name)),
    )


def _definitions_of(snapshot: Snapshot, name: str) -> Iterator[Version]:
    for record in snapshot.collection(DEFINITIONS):
        defines_it = record.published and collection_of(record.id, record.published) == name
        if defines_it and (version := snapshot.version(record.id, record.hash)):
            yield version
