"""A format's assessments, and the one level that they come to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.identifiers import LOC, NARA, namespace_of
from portal.model.messages import N_
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.store.snapshot import Snapshot, batched

PUBLISHER_NAMES = {NARA: N_("US National Archives (NARA)"), LOC: N_("Library of Congress")}


class Rating(NamedTuple):
    """`source` is the assessment that decides, or the format itself."""

    value: int
    source: Record

    @property
    def level(self) -> str:
        return level_of(self.value)

    @property
    def advice(self) -> str:
        said = self.source.content
        return str(said.get("plan") or said.get("action", ""))


def rating_of(node: str, format_: Record, assessments: Iterable[Record]) -> Rating | None:
    """The highest of this node's own or, if it has none, the highest of all others'."""
    rated = [
        (one is format_ or namespace_of(one.id) == node, value, one)
        for one in (*assessments, format_)
        if (value := risk_of(one.content)) is not None
    ]
    return Rating(*max(rated, key=lambda item: item[:2])[1:]) if rated else None


def assessments_of(snapshot: Snapshot, ids: Iterable[str]) -> dict[str, list[Record]]:
    found: dict[str, list[Record]] = {}
    for batch in batched(ids):
        citing = snapshot.sources_of_links(batch, "subjects")
        records = snapshot.living(one for sources in citing.values() for one in sources)
        for key, sources in citing.items():
            held = (records[one] for one in sources if one in records)
            found[key] = [one for one in held if one.collection == "assessments"]
    return found


def ratings(snapshot: Snapshot, formats: Sequence[Record]) -> dict[str, Rating]:
    """Of those formats that have been assessed."""
    assessed = assessments_of(snapshot, (one.id for one in formats))
    rated = ((one.id, rating_of(snapshot.node, one, assessed.get(one.id, ()))) for one in formats)
    return {key: rating for key, rating in rated if rating}


def with_cited(snapshot: Snapshot, format_: Record, citing: Sequence[Record]) -> list[Record]:
    """Add the Library of Congress descriptions that only the format or NARA links to."""
    own = format_.content.get("identifiers", ())
    wanted = [f"{LOC}:{one.get('value')}" for one in own if one["type"] == terms.LOC]
    wanted += (key for one in citing for key in one.content.get("see_also", ()))
    found = {one.id: one for one in citing}
    if missing := set(wanted) - found.keys():
        found |= snapshot.living(missing)

    def rank(one: Record) -> tuple[bool, int, str]:
        risk = risk_of(one.content)
        return namespace_of(one.id) != snapshot.node, 1 if risk is None else -risk, one.id

    return sorted((one for one in found.values() if one.collection == "assessments"), key=rank)
