"""Finding impacts by entry, organisation, request and code."""

from collections.abc import Mapping
from typing import NamedTuple

from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.model.impacts import entry_of, impacts_of
from portal.model.versions import Record, Version
from portal.registry.node import Node
from portal.search.backend import Search
from portal.search.query import all_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

CRITERIA = ("entry", "organisation", "request", "code")


class Impact(NamedTuple):
    """One change to one entry. `named` is a state that has its title."""

    entry: str
    codes: list[str]
    cause: Version
    state: Record
    named: Record


def find_impacts(
    node: Node, snapshot: Snapshot, asked: Mapping[str, str], offset: int, limit: int
) -> tuple[int, list[Impact]]:
    """The total and a page, newest first. A request is named by its id, submission or code."""
    wanted = {name: asked[name].strip()[:500] for name in CRITERIA if asked.get(name, "").strip()}
    if entry := wanted.get("entry"):
        wanted["entry"] = pronom_id(puid) if (puid := parse_puid(entry)) else id_in_urn(entry)
    visible = snapshot.profiles.keys() - snapshot.hidden - {"amendments"}
    conditions = (term(f"impact.{name}", exact(value)) for name, value in wanted.items())
    query = all_of(term("impact.in", *sorted(visible)), *conditions)
    found = node.search.in_history(snapshot, Search(query, "changed", offset=offset, limit=limit))
    timelines, impacts = snapshot.timelines({hit.id for hit in found.hits}), []
    for hit in found.hits:
        moments = timelines.get(hit.id, [])
        for index in (i for i, moment in enumerate(moments) if moment.state.key == hit.key):
            before, (cause, state) = moments[index - 1].state if index else None, moments[index]
            named = state if state.content or not before else before
            impacts.append(
                Impact(entry_of(before, state), impacts_of(before, state), cause, state, named)
            )
    return found.total, impacts
