"""Another node's amendment as this node sees it: what it changes, and what has been decided."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from portal.model.amendments import AMENDMENTS, amended_id
from portal.model.amendments.changes import UNREADABLE, StoredChange, decode
from portal.model.amendments.decisions import Decision
from portal.model.amendments.layers import WaitingChange, changes_of, underlay_of
from portal.model.amendments.rewriting import is_frozen
from portal.model.definitions import DEFINITIONS
from portal.model.diff import Difference, diff
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.profiles import Field, InvalidRecord
from portal.model.slices import PUIDS
from portal.model.versions import Record
from portal.store.amendments.states import decisions_on
from portal.store.snapshot import Snapshot

ACCEPTED = "accepted"
DECLINED = "declined"
UNDECIDED = "undecided"
CHANGED = "changed"
CONFLICT = "conflict"
ADOPTED = "adopted"
BARRED = "barred"
STATUSES = {
    ACCEPTED: N_("Accepted"),
    DECLINED: N_("Declined"),
    UNDECIDED: N_("Not accepted on this node"),
    CHANGED: N_("Changed since it was decided"),
    CONFLICT: N_("In conflict"),
    ADOPTED: N_("Already in the record"),
    BARRED: N_("Cannot be accepted"),
}
OWNERS_FIELDS = ("associations", "copies")
"""What only a record's owner, or a file's depositor, may change."""


@dataclass(frozen=True)
class Offer:
    """An amendment's newest version, the record that it amends, and our last decision on it."""

    subject: Record
    amendment: Record
    decision: Decision

    @property
    def node(self) -> str:
        """The name of the node that made it."""
        return namespace_of(self.amendment.id)

    @property
    def is_origins(self) -> bool:
        origin = self.subject.underlay.origin if self.subject.underlay else None
        return origin is not None and origin.id == self.amendment.id

    @property
    def is_hidden_by_ours(self) -> bool:
        """Whether it is the origin's, and an amendment that release 1.0.0 made here hides it."""
        return self.is_origins and is_frozen(self.subject)

    @cached_property
    def changes(self) -> dict[str, StoredChange]:
        return changes_of(self.amendment)

    def digest(self, name: str) -> str:
        """Return the digest of its change to a field, which is empty if it makes none."""
        return self.changes[name].digest if name in self.changes else ""

    @cached_property
    def laid(self) -> dict[str, str]:
        """The digests of those of its changes, from any version, that lie over the record."""
        layers = (layer for layer in self.subject.layers if layer.amendment.id == self.amendment.id)
        return {name: change.digest for layer in layers for name, change in layer.changes.items()}

    @property
    def conflicts(self) -> list[WaitingChange]:
        conflicts = self.subject.conflicts
        return [change for change in conflicts if change.layer.amendment.id == self.amendment.id]

    @cached_property
    def _values(self) -> dict[str, list[tuple[Any, Any]]]:
        """Each field's values before and after, for the changes that fit the record's profile."""
        values = {}
        for name, change in self.changes.items():
            try:
                values[name] = [self._checked(name, item) for item in change if item]
            except (InvalidRecord, *UNREADABLE):
                continue
        return values

    def _checked(self, name: str, item: Content) -> tuple[Any, Any]:
        profile = self.subject.profile
        field = profile.by_name[name]
        record = self.subject.known_content
        old, new = (profile.check(record | {field.name: value}) for value in decode(item))
        return old.get(name), new.get(name)

    @property
    def differences(self) -> list[Difference]:
        """What its author changed, from the values that they saw."""
        differences = []
        for field in self.fields:
            for old, new in self._values.get(field.name, ()):
                found = diff(self.subject.profile, {field.name: old}, {field.name: new})
                differences += [item for item in found if item not in differences]
        return differences

    @property
    def links(self) -> set[tuple[str, str]]:
        """The links in its values, as (dotted path, target id)."""
        return {
            link
            for name, pairs in self._values.items()
            for value in filter(None, chain.from_iterable(pairs))
            for link in self.subject.profile.links({name: value})
        }

    @property
    def fields(self) -> list[Field]:
        """The fields that it changes, or changed in the version that lies over the record."""
        names = {*self.changes, *self.laid}
        return [field for field in self.subject.profile.fields if field.name in names]

    @property
    def has_unreadable_changes(self) -> bool:
        return len(self._values) < len(self.changes)

    @cached_property
    def acceptable(self) -> list[str]:
        """The fields in which its change can be accepted."""
        if self.subject.collection in (DEFINITIONS, AMENDMENTS):
            return []
        if self.is_origins:
            return list(self._values)
        return [
            name
            for name, pairs in self._values.items()
            if name not in OWNERS_FIELDS and not any(_changes_puid(name, *pair) for pair in pairs)
        ]

    def status(self, name: str) -> str:
        """Say where this node stands on its change to a field: one of STATUSES."""
        digest = self.digest(name)
        if any(change.field.name == name for change in self.conflicts):
            return CONFLICT
        if self.laid.get(name) == digest:
            return ACCEPTED
        if self.decision.refused.get(name) == digest:
            return DECLINED
        if name in self.changes and name not in self.acceptable:
            return BARRED
        if name in self.laid or name in self.decision.refused:
            return CHANGED
        shown = self.subject.content if self.is_hidden_by_ours else self.subject.known_content
        is_adopted = all(new == shown.get(name) for _, new in self._values.get(name, ()))
        return ADOPTED if is_adopted else UNDECIDED

    @property
    def undecided(self) -> list[Field]:
        return [field for field in self.fields if self.status(field.name) in (UNDECIDED, CHANGED)]

    @property
    def is_wholly_accepted(self) -> bool:
        return all(self.status(field.name) == ACCEPTED for field in self.fields)

    def record_after(self, decision: Decision) -> Record:
        """Return the amended record as it would be after a decision."""
        underlay = self.subject.underlay
        earlier = underlay.decisions if underlay else ()
        versions = {**(underlay.versions if underlay else {}), self.amendment.hash: self.amendment}
        decisions = [*earlier, replace(decision, is_step=True)]
        origin = underlay.origin if underlay else None
        return replace(self.subject, underlay=underlay_of(origin, decisions, versions))


def _changes_puid(name: str, old: Any, new: Any) -> bool:
    if name != "identifiers":
        return False
    return PUIDS.values({name: old or []}) != PUIDS.values({name: new or []})


def offers_of(
    snapshot: Snapshot, amendments: Iterable[Record], subjects: Mapping[str, Record] | None = None
) -> list[Offer]:
    """Describe those of these amendments whose records are here. `subjects` spares reading them."""
    subject_ids = {
        amendment.id: (amendment, subject_id)
        for amendment in amendments
        if amendment.collection == AMENDMENTS and (subject_id := amended_id(amendment.id))
    }
    if not subject_ids:
        return []
    if subjects is None:
        subjects = snapshot.live_records(subject_id for _, subject_id in subject_ids.values())
    last_decisions = {
        decision.amendment_id: decision
        for decisions in decisions_on(snapshot, subjects).values()
        for decision in decisions
    }
    return [
        Offer(
            subjects[subject_id],
            amendment,
            last_decisions.get(amendment.id) or Decision(subject_id, amendment.id),
        )
        for amendment, subject_id in subject_ids.values()
        if subject_id in subjects
    ]


def peers_offer(snapshot: Snapshot, amendment_id: str) -> Offer | None:
    """Return another node's amendment by its id, if it and its record are here."""
    amendment = snapshot.record(amendment_id)
    if amendment is None or amendment.body is None or namespace_of(amendment_id) == snapshot.node:
        return None
    return next(iter(offers_of(snapshot, [amendment])), None)


def peers_offers(snapshot: Snapshot) -> list[Offer]:
    """Return all other nodes' amendments of the records that are here."""
    amendments = snapshot.collection(AMENDMENTS)
    theirs = (item for item in amendments if item.body and namespace_of(item.id) != snapshot.node)
    return offers_of(snapshot, theirs)


def author_of(snapshot: Snapshot, amendment: Record) -> Content:
    """Return the admin data of an amendment's version, which says who made it and why."""
    version = snapshot.version(amendment.id, amendment.hash)
    return version.admin if version else {}


def linked_by(snapshot: Snapshot, offer: Offer) -> dict[str, Record]:
    """Load the records that an amendment's differences link to."""
    return snapshot.live_records(target for _, target in offer.links)
