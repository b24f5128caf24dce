"""Keeps the crosswalks in step with the log, in the same transaction as each write."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from portal.model.amendments import with_amended_ids
from portal.model.crosswalk import keys
from portal.model.crosswalk.registries import IANA
from portal.model.versions import DamagedRecord, Record, Submitter
from portal.registry.crosswalk.derivation import derive
from portal.registry.crosswalk.inference import Inference
from portal.store.crosswalk.rows import (
    all_formats,
    formats_resting_on,
    formats_with_media_types,
    has_other_sources,
    store_crosswalks,
)
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import BATCH, Cursor, Snapshot, batched
from portal.store.state import CROSSWALKS, read_state, write_state
from portal.store.store import Store

RULES_VERSION = 2
"""Raise this when the rules change, and every node derives its crosswalks again."""


def follow_crosswalks(snapshot: Snapshot) -> None:
    """Derive the crosswalks that the newest changes bear on. It needs a writing transaction."""
    end = snapshot.end_of_log()
    start = _position_reached(snapshot, end)
    if start == end.position:
        return
    inference = Inference()
    try:
        for batch in batched(sorted(_formats_to_derive(snapshot, start, end.position))):
            store_crosswalks(snapshot, derive(snapshot, batch, inference), end.position)
    except DamagedRecord:
        return  # a repair is a write too, and must not fail for this; the next write goes on
    write_state(snapshot.connection, CROSSWALKS, [RULES_VERSION, *end])


def catch_up(store: Store) -> None:
    """Derive the crosswalks of a store that an earlier release wrote."""
    with store.reading() as snapshot:
        end = snapshot.end_of_log()
        is_current = _position_reached(snapshot, end) == end.position
    if not is_current:
        with store.writing(Submitter("", "")) as transaction:
            follow_crosswalks(transaction.snapshot)


def _position_reached(snapshot: Snapshot, end: Cursor) -> int:
    version, epoch, position = read_state(snapshot.connection, CROSSWALKS) or (0, "", 0)
    is_valid = (version, epoch) == (RULES_VERSION, end.epoch) and position <= end.position
    return int(position) if is_valid else 0


def _formats_to_derive(snapshot: Snapshot, start: int, end: int) -> Collection[str]:
    if not has_other_sources(snapshot):
        return ()
    # Reading very many changes costs more than deriving the formats that they leave alone.
    lag = end - start
    is_long = lag > BATCH and lag > 2 * count_records(snapshot, Scope(collection="formats"))
    return all_formats(snapshot) if is_long or not start else _affected_formats(snapshot, start)


def _affected_formats(snapshot: Snapshot, position: int) -> set[str]:
    format_ids: set[str] = set()
    while changes := snapshot.changes(position):
        position, _ = changes[-1]
        changed_ids = with_amended_ids(record_id for _, record_id in changes)
        records = list(snapshot.records(changed_ids).values())
        entries = [record for record in records if record.collection == "entries"]

        format_ids.update(chain.from_iterable(map(_formats_named_by, records)))
        format_ids |= formats_resting_on(snapshot, [*changed_ids, *_cited_by(entries)])
        if IANA.release_id in changed_ids:
            # Formats that came before any other source have no note of what they rest on.
            format_ids.update(formats_with_media_types(snapshot))
        entry_keys = {
            key for entry in entries for key in keys.lookup_keys("entries", entry.content)
        }
        format_ids.update(*snapshot.lookup(entry_keys, "formats").values())
    return format_ids


def _formats_named_by(record: Record) -> Sequence[str]:
    if record.collection == "formats":
        return [record.id]
    if record.collection == "link_decisions":
        return [record.content["format"]] if record.content else []
    field = {"entries": "formats", "assessments": "subjects"}.get(record.collection, "")
    named: list[str] = record.content.get(field, []) if field else []
    return named


def _cited_by(entries: Sequence[Record]) -> Iterator[str]:
    for entry in entries:
        for field in ("assessments", "reads", "writes"):
            yield from entry.content.get(field, ())
