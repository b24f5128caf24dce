"""Writing crosswalks, and finding those that rest on a record."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import delete, exists, select

from portal.model.crosswalk.keys import MEDIA_TYPE
from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.crosswalk.registries import IANA
from portal.store.appending.bulk import insert_rows
from portal.store.queries import IDS, LINKED_NOW, LOOKUP_PATH, lookup_target
from portal.store.snapshot import Snapshot
from portal.store.tables import crosswalk_sources, crosswalks, heads, in_namespace, links

_DEPENDANTS = select(crosswalk_sources.c.format_id).where(crosswalk_sources.c.source_id.in_(IDS))
_HAS_OTHER_SOURCES = select(
    exists().where(heads.c.collection.in_(("entries", "assessments", "link_decisions")))
    | exists().where(heads.c.record_id == IANA.release_id)
    | exists().select_from(crosswalks)
)
_ALL_FORMATS = (
    select(heads.c.record_id)
    .where(heads.c.collection == "formats")
    .union(select(crosswalks.c.format_id))
)
_WITH_MEDIA_TYPES = select(links.c.source).where(
    in_namespace(links.c.target, lookup_target(MEDIA_TYPE, "").removesuffix(":")),
    links.c.path == LOOKUP_PATH,
    links.c.collection == "formats",
    LINKED_NOW,
)


class Derived(NamedTuple):
    """A crosswalk, and the ids of the records whose change could alter it, held or not."""

    crosswalk: Crosswalk
    source_ids: Collection[str]


def has_other_sources(snapshot: Snapshot) -> bool:
    """Tell whether the store has anything that a crosswalk is made from, or any crosswalk."""
    return bool(snapshot.connection.scalar(_HAS_OTHER_SOURCES))


def all_formats(snapshot: Snapshot) -> Sequence[str]:
    """Return the id of every format, and of any that has gone but still has a crosswalk."""
    return snapshot.connection.scalars(_ALL_FORMATS).all()


def formats_with_media_types(snapshot: Snapshot) -> Sequence[str]:
    return snapshot.connection.scalars(_WITH_MEDIA_TYPES).all()


def formats_resting_on(snapshot: Snapshot, source_ids: Iterable[str]) -> set[str]:
    return {format_id for (format_id,) in snapshot.fetch_rows(_DEPENDANTS, source_ids)}


def store_crosswalks(snapshot: Snapshot, by_format: Mapping[str, Derived], position: int) -> None:
    """Store a batch of crosswalks. Those that have changed get this position of the log.

    One that has become empty keeps its row, so that followers see the change.
    """
    connection = snapshot.connection
    stored = snapshot.crosswalks(by_format)
    changed = [
        (format_id, position, _encode(derived.crosswalk))
        for format_id, derived in by_format.items()
        if derived.crosswalk != stored.get(format_id, EMPTY)
    ]
    insert_rows(connection, crosswalks, changed, "replace")

    is_in_batch = crosswalk_sources.c.format_id.in_(by_format)
    connection.execute(delete(crosswalk_sources).where(is_in_batch))
    sources = [
        (format_id, source_id)
        for format_id, derived in by_format.items()
        for source_id in derived.source_ids
    ]
    insert_rows(connection, crosswalk_sources, sources)


def _encode(crosswalk: Crosswalk) -> bytes:
    return json.dumps(crosswalk, ensure_ascii=False, separators=(",", ":")).encode()
