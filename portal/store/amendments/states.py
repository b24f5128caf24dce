"""Loading states of records: each version with the amendments that lie over it.

These are the workings of `Snapshot`, whose methods say what they return.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from portal.model.amendments import amendment_id
from portal.model.amendments.decisions import Acceptance, Decision
from portal.model.amendments.layers import underlay_of
from portal.model.identifiers import is_record_id
from portal.model.timeline import AmendmentHistory, TimelinePoint, timeline
from portal.model.versions import STATE_NAME, Record, Version
from portal.store import queries as sql

if TYPE_CHECKING:
    from portal.store.snapshot import Snapshot


class _Key(NamedTuple):
    """The parts of a `Record.key`."""

    hash: str
    amendment_hashes: list[str]
    step: int

    @classmethod
    def parse(cls, key: str) -> "_Key":
        version_hash, *rest = key.split("-")
        step = int(rest.pop()[1:]) if rest and len(rest[-1]) < len(version_hash) else 0
        return cls(version_hash, rest, step)


def records(snapshot: "Snapshot", ids: Iterable[str]) -> dict[str, Record]:
    own_ids = {record_id: amendment_id(snapshot.node, record_id) for record_id in ids}
    by_id, decided_ids = _heads(snapshot, {*own_ids, *own_ids.values()})
    found = {
        record_id: by_id[record_id]
        for record_id in own_ids
        if record_id in by_id and snapshot.is_visible(by_id[record_id])
    }

    origins_ids = _origins_amendment_ids(snapshot, found.values())
    origins = _heads(snapshot, origins_ids.values())[0] if origins_ids else {}
    decisions = decisions_on(snapshot, decided_ids) if decided_ids else {}
    versions = _decided_versions(snapshot, decisions) if decisions else {}
    for record_id, record in found.items():
        origin = origins.get(origins_ids.get(record_id, ""))
        record.amendment = by_id.get(own_ids[record_id], origin)
        if origin or record_id in decisions:
            at = snapshot.at
            made = [item for item in decisions.get(record_id, ()) if not at or item.time <= at]
            record.underlay = underlay_of(origin, made, versions)
    return found


def _heads(snapshot: "Snapshot", ids: Iterable[str]) -> tuple[dict[str, Record], list[str]]:
    """Return records' newest versions by id, and the ids of those that have decisions."""
    heads = {}
    decided_ids = []
    statement = sql.RECORDS_THEN if snapshot.at else sql.RECORDS_NOW
    profiles = snapshot.profiles
    for *columns, has_decisions in snapshot.fetch_rows(statement, ids):
        record = Record(*columns, profiles=profiles)
        heads[record.id] = record
        if has_decisions:
            decided_ids.append(record.id)
    return heads, decided_ids


def _origins_amendment_ids(snapshot: "Snapshot", subjects: Iterable[Record]) -> dict[str, str]:
    """For records from other nodes, map the record's id to that of its origin's amendment."""
    ids = {}
    for record in subjects:
        origin_name = snapshot.node_name(record.origin)
        if origin_name != snapshot.node:
            ids[record.id] = amendment_id(origin_name, record.id)
    return ids


def decisions_on(snapshot: "Snapshot", ids: Iterable[str]) -> dict[str, list[Decision]]:
    """Return every decision on the amendments of these records, in order, by the record's id."""
    decisions: dict[str, list[Decision]] = {}
    for row in snapshot.fetch_rows(sql.DECISIONS, ids):
        accepted = {name: Acceptance(*values) for name, values in row.accepted.items()}
        decision = Decision(**{**row._mapping, "accepted": accepted})
        decisions.setdefault(decision.record_id, []).append(decision)
    return decisions


def _decided_versions(
    snapshot: "Snapshot", decisions: Mapping[str, Sequence[Decision]]
) -> dict[str, Version]:
    steps = (item for items in decisions.values() for item in items if item.is_step)
    hashes = {version_hash for step in steps for version_hash in step.hashes}
    versions = (Version(*row) for row in snapshot.fetch_rows(sql.VERSIONS_BY_HASH, hashes))
    return {version.hash: version for version in versions}


def by_key(snapshot: "Snapshot", keys: Iterable[str]) -> list[Record]:
    parsed = [_Key.parse(key) for key in keys]
    hashes = {version_hash for key in parsed for version_hash in (key.hash, *key.amendment_hashes)}
    rows = {row[sql.HASH_COLUMN]: row for row in snapshot.fetch_rows(sql.RECORDS_BY_HASH, hashes)}

    states = []
    for key in parsed:
        if key.hash in rows:
            state = Record(*rows[key.hash], profiles=snapshot.profiles)
            if snapshot.is_visible(state):
                amendments = [Record(*rows[item]) for item in key.amendment_hashes if item in rows]
                states.append(_attach(snapshot, state, amendments, key.step))
    return states


def _attach(snapshot: "Snapshot", state: Record, amendments: list[Record], step: int) -> Record:
    """Give a version our amendment, the origin's or both, and the decisions up to a step."""
    if not (amendments or step):
        return state
    own_id = amendment_id(snapshot.node, state.id)
    origin = next((amendment for amendment in amendments if amendment.id != own_id), None)
    decisions = decisions_on(snapshot, [state.id]) if step else {}
    made = [decision for decision in decisions.get(state.id, ()) if decision.number <= step]
    state.amendment = next(iter(amendments), None)
    state.underlay = underlay_of(origin, made, _decided_versions(snapshot, decisions))
    return state


def timelines(snapshot: "Snapshot", ids: Iterable[str]) -> dict[str, list[TimelinePoint]]:
    own_ids = {
        record_id: amendment_id(snapshot.node, record_id) for record_id in filter(is_record_id, ids)
    }
    chains = snapshot.chains({*own_ids, *own_ids.values()})
    firsts = [chains[record_id][0] for record_id in own_ids if record_id in chains]
    origins_ids = _origins_amendment_ids(snapshot, firsts)
    chains |= snapshot.chains(origins_ids.values())
    decisions = decisions_on(snapshot, own_ids)
    versions = _decided_versions(snapshot, decisions)

    def amendments_of(record_id: str) -> AmendmentHistory:
        return AmendmentHistory(
            chains.get(own_ids[record_id], ()),
            chains.get(origins_ids.get(record_id, ""), ()),
            [decision for decision in decisions.get(record_id, ()) if decision.is_step],
            versions,
        )

    return {
        first.id: timeline(chains[first.id], amendments_of(first.id))
        for first in firsts
        if snapshot.is_visible(first)
    }


def named(snapshot: "Snapshot", record_id: str, name: str) -> Record | None:
    match = STATE_NAME.fullmatch(name)
    if match is None or not is_record_id(record_id):
        return None
    if not match["number"]:
        return _with_key(snapshot, record_id, name)

    if match["rest"]:
        for point in timelines(snapshot, [record_id]).get(record_id, ()):
            if point.state.label == name:
                return point.state
    state = snapshot.version(record_id, int(match["number"]))
    if state is None or not match["rest"]:
        return state
    # A version and an amendment can be named together though they never were current together.
    if match["rest"] != f"a{match['amendment']}":
        return None
    amendment = _amendment_version(snapshot, state, int(match["amendment"]))
    return _attach(snapshot, state, [amendment], 0) if amendment else None


def _with_key(snapshot: "Snapshot", record_id: str, name: str) -> Record | None:
    key = _Key.parse(name)
    state = snapshot.version(record_id, key.hash)
    if state is None:
        return None
    amendments = (_amendment_version(snapshot, state, item) for item in key.amendment_hashes)
    _attach(snapshot, state, list(filter(None, amendments)), key.step)
    return state if state.key == name else None


def _amendment_version(snapshot: "Snapshot", state: Record, name: int | str) -> Record | None:
    """Find a version of this node's amendment, or else of the origin's."""
    unrestricted = snapshot.hiding(frozenset())
    own_id = amendment_id(snapshot.node, state.id)
    for candidate_id in (own_id, *_origins_amendment_ids(snapshot, [state]).values()):
        if amendment := unrestricted.version(candidate_id, name):
            return amendment
    return None
