"""Finding impacts, the changes to entries, by entry, organisation, request and code."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.model.impacts import affected_entry_id, impacts_of
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record, Version
from portal.registry.node import Node
from portal.search.backend import Search
from portal.search.query import all_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

CRITERIA = ("entry", "organisation", "request", "code")


class Impact(NamedTuple):
    """One change to one entry, in which the version `cause` led to `state`."""

    entry: str
    codes: list[str]
    cause: Version
    state: Record
    named: Record
    """A state that has the entry's title. For a withdrawal, it is the state before."""


def find_impacts(
    node: Node, snapshot: Snapshot, criteria: Mapping[str, str], offset: int, limit: int
) -> tuple[int, list[Impact]]:
    """Return the number of impacts that meet the criteria, and a page of them, newest first.

    A request may be named by its id, its submission or its code.
    """
    visible_collections = snapshot.profiles.keys() - snapshot.hidden - {"amendments"}
    conditions = [
        term(f"impact.{name}", exact(value)) for name, value in _clean_criteria(criteria).items()
    ]
    query = all_of(term("impact.in", *sorted(visible_collections)), *conditions)
    results = node.search.in_history(snapshot, Search(query, "changed", offset=offset, limit=limit))

    timelines = snapshot.timelines({hit.id for hit in results.hits})
    impacts = []
    for hit in results.hits:
        timeline = timelines.get(hit.id, [])
        for index, point in enumerate(timeline):
            if point.state.key == hit.key:
                impacts.append(_impact_at(timeline, index))
    return results.total, impacts


def _clean_criteria(criteria: Mapping[str, str]) -> dict[str, str]:
    """Drop blank and unknown criteria, and turn an entry's PUID or URN into its id."""
    values = {}
    for name in CRITERIA:
        if value := criteria.get(name, "").strip():
            values[name] = value[:500]
    if "entry" in values:
        puid = parse_puid(values["entry"])
        values["entry"] = pronom_id(puid) if puid else id_in_urn(values["entry"])
    return values


def _impact_at(timeline: Sequence[TimelinePoint], index: int) -> Impact:
    cause, state = timeline[index]
    before = timeline[index - 1].state if index else None
    titled_state = before if before and not state.content else state
    return Impact(
        affected_entry_id(before, state), impacts_of(before, state), cause, state, titled_state
    )
