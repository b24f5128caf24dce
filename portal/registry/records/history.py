"""A record's past: its versions, what changed between them, and its publisher's release notes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from portal.model.amendments import amended_id
from portal.model.amendments.decisions import Decision
from portal.model.diff import Difference, changed_fields, diff
from portal.model.fields import Content
from portal.model.messages import Message
from portal.model.profiles import Field
from portal.model.timeline import TimelinePoint
from portal.model.versions import REVIEW_LEVELS, Record, Version
from portal.registry.records.related import RELEASE_NOTE_PATH
from portal.registry.records.release_names import release_names
from portal.store.snapshot import Snapshot
from portal.store.verification import faults_in_chain


@dataclass(frozen=True)
class HistoryStep:
    """A version of the record or of its amendment, the state that it led to, and what changed."""

    version: Version
    state: Record
    fields: Sequence[Field]
    decision: Decision | None = None
    """This node's decision on that version, if it is the decision that made the step."""

    @property
    def is_amendment(self) -> bool:
        return self.version.id != self.state.id


@dataclass(frozen=True)
class ReleaseNote:
    """What the notes of one release say about a record."""

    release: Record
    type: str
    text: str


@dataclass(frozen=True)
class RecordHistory:
    """A record's steps, oldest first, and its release notes, newest first."""

    steps: Sequence[HistoryStep]
    notes: Sequence[ReleaseNote]
    releases: Mapping[str, Message] = field(default_factory=dict)
    """The name of the publisher's release that each version came from, by the version's hash."""

    def before(self, state: Record) -> Record:
        """Return the state that came just before this one, or the first if none did."""
        return self.steps[max(self._index_of(state) - 1, 0)].state

    def _index_of(self, state: Record) -> int:
        """Find a state by its label or, failing that, by its version number alone."""
        for index, step in enumerate(self.steps):
            if step.state.label == state.label:
                return index
        for index, step in enumerate(self.steps):
            if step.state.number == state.number:
                return index
        return 0

    @property
    def last_named_state(self) -> Record:
        """The last state that has content, which gives a deleted record its title."""
        states = [step.state for step in self.steps]
        return next((state for state in reversed(states) if state.content), states[-1])


@dataclass(frozen=True)
class StateComparison:
    """Two states of a record, their differences, and the records that either links to."""

    old: Record
    new: Record
    changes: Sequence[Difference]
    linked: Mapping[str, Record]


def admin_data_of(snapshot: Snapshot, state: Record) -> tuple[Content, str]:
    """Return the admin data of the version that answers for a state, and its review in words."""
    version = snapshot.hiding(frozenset()).version(state.reviewed.id, state.reviewed.hash)
    if version is None:
        return {}, REVIEW_LEVELS[state.reviewed.review]
    return version.admin, version.review_label


def history(snapshot: Snapshot, record_id: str) -> RecordHistory:
    steps = steps_of(snapshot.timelines([record_id])[record_id])
    names = release_names(snapshot, [step.version for step in steps])
    return RecordHistory(steps, _release_notes(snapshot, record_id), names)


def steps_of(timeline: Sequence[TimelinePoint]) -> list[HistoryStep]:
    """Turn each point of a timeline into a step. The first step lists no changed fields."""
    steps: list[HistoryStep] = []
    for version, state in timeline:
        fields = _changed_fields(steps[-1].state, state) if steps else ()
        decision = _new_decision(steps[-1].state, state) if steps else None
        steps.append(HistoryStep(version, state, fields, decision))
    return steps


def _new_decision(old: Record, new: Record) -> Decision | None:
    last_step = old.underlay.step if old.underlay else 0
    decisions = new.underlay.decisions if new.underlay else ()
    return next((decision for decision in decisions if decision.number > last_step), None)


def compare(snapshot: Snapshot, old: Record, new: Record) -> StateComparison:
    links = [*old.profile.links(old.content), *new.profile.links(new.content)]
    linked = snapshot.live_records({target for _, target in links})
    return StateComparison(old, new, diff(new.profile, old.content, new.content), linked)


def compare_as_read(snapshot: Snapshot, old: Record, new: Record) -> StateComparison:
    """Do as `compare`, but for an amendment compare what its versions make of the record."""
    subject = snapshot.record(amended_id(new.id) or "")
    if subject is None or not subject.content:
        return compare(snapshot, old, new)
    before, after = (replace(subject, amendment=version, underlay=None) for version in (old, new))
    return replace(compare(snapshot, before, after), old=old, new=new)


def is_verified(snapshot: Snapshot, record_id: str) -> bool:
    """Tell whether a record's chain passes verification."""
    return not faults_in_chain(snapshot.hiding(frozenset()), record_id)


def _changed_fields(old: Record, new: Record) -> list[Field]:
    if not (old.content and new.content):
        return []
    changed_names = changed_fields(old.content, new.content)
    return [item for item in new.profile.fields if item.name in changed_names]


def _release_notes(snapshot: Snapshot, record_id: str) -> list[ReleaseNote]:
    release_ids = snapshot.sources_of_links([record_id], RELEASE_NOTE_PATH).get(record_id, ())
    releases = list(snapshot.live_records(release_ids).values())
    releases.sort(key=lambda release: release.content.get("release", 0), reverse=True)
    return [
        ReleaseNote(release, note["type"], note.get("text", ""))
        for release in releases
        for note in release.content["changes"]
        if note.get("subject") == record_id
    ]
