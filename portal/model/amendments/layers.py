"""Laying amendments over a record: the origin's, then those accepted here in order, then ours."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from portal.model.amendments import AMENDMENTS
from portal.model.amendments.changes import (
    LAYERED,
    UNREADABLE,
    StoredChange,
    decode,
    digest_of,
    force_field,
    merge_field,
    merge_items,
    stored_changes,
)
from portal.model.amendments.decisions import Decision
from portal.model.fields import Content
from portal.model.merge import MergeConflict
from portal.model.profiles import Field, InvalidRecord, Profile

if TYPE_CHECKING:
    from portal.model.versions import Record


@dataclass(frozen=True)
class Underlay:
    """What may lie beneath a node's own amendment.

    `decisions` has the last on each amendment, and `versions` the versions that they name, by hash.
    """

    origin: "Record | None"
    decisions: Sequence[Decision]
    versions: "Mapping[str, Record]"

    @property
    def step(self) -> int:
        """The number of the last decision, or 0."""
        return max((decision.number for decision in self.decisions), default=0)


class Layer(NamedTuple):
    """A version of an amendment, with those of its changes that count here, by field."""

    amendment: "Record"
    changes: Mapping[str, StoredChange]
    decision: Decision | None = None
    is_own: bool = False
    is_accepted: bool = False

    @property
    def time(self) -> str:
        """When it came to count here."""
        return self.decision.time if self.decision and self.is_accepted else self.amendment.time


class WaitingChange(NamedTuple):
    """A layer's change that conflicts with what lies beneath it, which is `theirs`.

    `theirs` shows, unless this is our own change and the conflict is with another amendment.
    """

    field: Field
    ours: Any
    theirs: Any
    layer: Layer
    is_shown: bool = False


class AmendedContent(NamedTuple):
    """A record's content with amendments laid over it, and the conflicts that this met."""

    content: Content
    waiting: list[WaitingChange]


def underlay_of(
    origin: "Record | None", decisions: Iterable[Decision], versions: "Mapping[str, Record]"
) -> Underlay | None:
    """Gather an underlay from decisions in order. An amendment keeps its first place."""
    last = {decision.amendment_id: decision for decision in decisions if decision.is_step}
    return Underlay(origin, tuple(last.values()), versions) if origin or last else None


def changes_of(amendment: "Record") -> dict[str, StoredChange]:
    return stored_changes(amendment.known_content) if amendment.collection == AMENDMENTS else {}


def replaces_origins(own: "Record") -> bool:
    """Tell whether release 1.0.0 wrote our amendment. It copied the origin's, and then hid it."""
    return bool(own.published) and LAYERED not in own.published


def stack(own: "Record | None", underlay: Underlay | None) -> list[Layer]:
    """List the layers, from the lowest."""
    layers = []
    if underlay:
        decisions = {decision.amendment_id: decision for decision in underlay.decisions}
        if origin := underlay.origin:
            decision = decisions.pop(origin.id, None)
            if not (own and replaces_origins(own)):
                layers.append(_origins_layer(origin, decision))
        for decision in decisions.values():
            layers += _accepted_layers(decision, underlay.versions)
    if own:
        layers.append(Layer(own, changes_of(own), is_own=True))
    return layers


def _origins_layer(origin: "Record", decision: Decision | None) -> Layer:
    refused = decision.refused if decision else {}
    changes = {name: change for name, change in changes_of(origin).items() if name not in refused}
    return Layer(origin, changes, decision)


def _accepted_layers(decision: Decision, versions: "Mapping[str, Record]") -> Iterator[Layer]:
    """Yield a layer for each version from which a change was accepted, if it is still held."""
    held = [versions[hash_] for hash_ in decision.hashes if hash_ in versions]
    for version in sorted(held, key=lambda version: version.number):
        changes = {
            name: change
            for name, change in changes_of(version).items()
            if name in decision.accepted and decision.accepted[name].version == version.hash
        }
        if changes:
            yield Layer(version, changes, decision, is_accepted=True)


def answering_for(record: "Record") -> "Record | None":
    """Return the amendment whose review level holds for the record as it is shown, if any.

    That is ours if it came last. Otherwise it is the last that nobody has vetted, or the last.
    """
    layers = [
        layer
        for layer in record.layers
        if (layer.changes and record.published) or _vets(layer.amendment, record)
    ]
    if not layers:
        return None
    layers.sort(key=lambda layer: layer.time)
    unvetted = [layer for layer in layers if layer.amendment.review == "unvetted"]
    return (layers if layers[-1].is_own or not unvetted else unvetted)[-1].amendment


def _vets(amendment: "Record", record: "Record") -> bool:
    return amendment.review == "vetted" and amendment.published.get("base") == record.hash


def lay(profile: Profile, published: Content, layers: Iterable[Layer]) -> AmendedContent:
    """Lay amendments over a record's content in order. One that cannot be read changes nothing."""
    content = published
    conflicts = []
    for layer in layers:
        try:
            content, waiting = _lay_one(profile, published, content, layer)
        except UNREADABLE:
            continue
        conflicts += waiting
    return AmendedContent(content, conflicts)


def _lay_one(
    profile: Profile, published: Content, beneath: Content, layer: Layer
) -> AmendedContent:
    content = dict(beneath)
    outcomes = [
        _lay_field(profile, name, published.get(name), beneath.get(name), layer)
        for name in layer.changes
        if name in profile.by_name
    ]
    if not outcomes:
        return AmendedContent(beneath, [])
    content |= {change.field.name: change.ours for change, _ in outcomes if change.is_shown}

    try:
        waiting = [change for change, is_in_conflict in outcomes if is_in_conflict]
        return AmendedContent(profile.check(content), waiting)
    except InvalidRecord:  # each change is valid alone, but together they break a rule
        return AmendedContent(beneath, [change._replace(is_shown=False) for change, _ in outcomes])


def conflict_digest(layer: Layer, name: str, beneath: Any) -> str:
    """Return a value that changes with either side of a conflict."""
    return digest_of([layer.changes[name], beneath])


def _lay_field(
    profile: Profile, name: str, published: Any, beneath: Any, layer: Layer
) -> tuple[WaitingChange, bool]:
    """Return what a layer makes of a field, and whether that is a conflict still to be decided."""
    field = profile.by_name[name]
    plain, override = layer.changes[name]
    old, new = decode(plain) if plain else (published, published)
    # What release 1.0.0 stored and showed is merged as that release did.
    is_older = not layer.is_accepted and LAYERED not in layer.amendment.published
    is_overtaken = True
    try:
        value = (merge_items if is_older else merge_field)(profile, name, old, new, published)
        is_overtaken = False
        if beneath != published:
            old, new = decode(override) if override else (published, value)
            value = merge_field(profile, name, old, new, beneath)
    except MergeConflict:
        value = force_field(profile, name, old, new, beneath)
        won = layer.decision.prevails.get(name) if layer.decision else None
        prevails = won == conflict_digest(layer, name, beneath)
        is_shown = prevails or (layer.is_own and not is_overtaken)
        return WaitingChange(field, value, beneath, layer, is_shown), not prevails
    return WaitingChange(field, value, beneath, layer, is_shown=True), False
