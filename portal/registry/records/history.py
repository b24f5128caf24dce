"""A record's past: its versions, what changed between them, and what its publisher said."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from portal.model.diff import Difference, changed_fields, diff
from portal.model.fields import Content
from portal.model.profiles import Field
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record, Version
from portal.registry.editing.changes import is_own
from portal.registry.permissions import Actor
from portal.registry.records.related import CHANGE_NOTES
from portal.registry.review.reviewers import forwarding_peer, may_endorse
from portal.store.snapshot import Snapshot
from portal.store.verification import faults_in_chain


@dataclass(frozen=True)
class HistoryStep:
    """A version of the record or of its amendment, the state that it led to, and what changed."""

    version: Version
    state: Record
    fields: Sequence[Field]

    @property
    def is_amendment(self) -> bool:
        return self.version.id != self.state.id


@dataclass(frozen=True)
class ChangeNote:
    release: Record
    type: str
    text: str


@dataclass(frozen=True)
class History:
    """Steps come oldest first, and notes newest first."""

    steps: Sequence[HistoryStep]
    notes: Sequence[ChangeNote]

    def before(self, state: Record) -> Record:
        """The state that came just before, or the first. A bare version number also finds one."""
        same = (i for i, step in enumerate(self.steps) if step.state.label == state.label)
        first = (i for i, step in enumerate(self.steps) if step.state.number == state.number)
        return self.steps[max(next(same, next(first, 0)) - 1, 0)].state

    @property
    def named(self) -> Record:
        """The last state that has content, which gives a deleted record its title."""
        states = [step.state for step in self.steps]
        return next((state for state in reversed(states) if state.content), states[-1])


@dataclass(frozen=True)
class Comparison:
    old: Record
    new: Record
    changes: Sequence[Difference]
    linked: Mapping[str, Record]


@dataclass(frozen=True)
class Standing:
    """Who answers for a state of a record, and what the reader may do about it."""

    admin: Content
    may_edit: bool
    may_withdraw: bool
    may_vet: bool
    may_endorse: bool


def standing(snapshot: Snapshot, state: Record, actor: Actor) -> Standing:
    version = snapshot.hiding(frozenset()).version(state.reviewed.id, state.reviewed.hash)
    admin, may_edit = version.admin if version else {}, actor.may_edit(state.collection)
    may_vet = state.reviewed.review == "unvetted" and admin.get("account") != actor.id
    if not may_edit:
        return Standing(admin, False, False, False, False)
    may_withdraw = is_own(snapshot, actor, state) or bool(forwarding_peer(snapshot, state))
    return Standing(admin, True, may_withdraw, may_vet, may_endorse(snapshot, actor, state))


def history(snapshot: Snapshot, record_id: str) -> History:
    steps = steps_of(snapshot.timelines([record_id])[record_id])
    return History(steps, _change_notes(snapshot, record_id))


def steps_of(moments: Sequence[TimelinePoint]) -> list[HistoryStep]:
    return [
        HistoryStep(cause, state, _changed_fields(before.state, state) if before else ())
        for before, (cause, state) in zip([None, *moments], moments, strict=False)
    ]


def compare(snapshot: Snapshot, old: Record, new: Record) -> Comparison:
    targets = {target for one in (old, new) for _, target in one.profile.links(one.content)}
    return Comparison(
        old, new, diff(new.profile, old.content, new.content), snapshot.living(targets)
    )


def is_sound(snapshot: Snapshot, record_id: str) -> bool:
    return not faults_in_chain(snapshot.hiding(frozenset()), record_id)


def _changed_fields(old: Record, new: Record) -> list[Field]:
    if not (old.content and new.content):
        return []
    changed = changed_fields(old.content, new.content)
    return [field for field in new.profile.fields if field.name in changed]


def _change_notes(snapshot: Snapshot, record_id: str) -> list[ChangeNote]:
    ids = snapshot.sources_of_links([record_id], CHANGE_NOTES).get(record_id, ())
    releases = sorted(snapshot.living(ids).values(), key=lambda one: -one.content.get("release", 0))
    return [
        ChangeNote(release, change["type"], change.get("text", ""))
        for release in releases
        for change in release.content["changes"]
        if change.get("subject") == record_id
    ]
