"""A record's past: its versions, what changed between them, and what its publisher said."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from portal.model.diff import Change, diff
from portal.model.profiles import Field
from portal.model.versions import Record, Version
from portal.registry.reading import CHANGE_NOTES
from portal.store.snapshot import Snapshot
from portal.store.verification import faults_in_chain


@dataclass(frozen=True)
class Step:
    """A version, and the fields in which it differs from the one before."""

    version: Version
    fields: Sequence[Field]


@dataclass(frozen=True)
class ChangeNote:
    release: Record
    type: str
    text: str


@dataclass(frozen=True)
class History:
    """Steps come oldest first, and notes newest first."""

    steps: Sequence[Step]
    notes: Sequence[ChangeNote]

    @property
    def named(self) -> Version:
        """The last version that has content, which gives a deleted record its title."""
        return next(step.version for step in reversed(self.steps) if not step.version.deleted)


@dataclass(frozen=True)
class Comparison:
    old: Record
    new: Record
    changes: Sequence[Change]
    linked: Mapping[str, Record]


def history(snapshot: Snapshot, record_id: str) -> History:
    versions = snapshot.history(record_id)
    steps = [
        Step(version, _changed_fields(before, version) if before else ())
        for before, version in zip([None, *versions], versions, strict=False)
    ]
    return History(steps, _change_notes(snapshot, record_id))


def compare(snapshot: Snapshot, old: Record, new: Record) -> Comparison:
    targets = {target for one in (old, new) for _, target in one.profile.links(one.content)}
    return Comparison(
        old, new, diff(new.profile, old.content, new.content), snapshot.living(targets)
    )


def is_sound(snapshot: Snapshot, record_id: str) -> bool:
    return not faults_in_chain(snapshot, record_id)


def _changed_fields(old: Record, new: Record) -> list[Field]:
    if old.deleted or new.deleted:
        return []
    return [f for f in new.profile.fields if old.content.get(f.name) != new.content.get(f.name)]


def _change_notes(snapshot: Snapshot, record_id: str) -> list[ChangeNote]:
    ids = snapshot.sources_of_links([record_id], CHANGE_NOTES).get(record_id, ())
    releases = sorted(snapshot.living(ids).values(), key=lambda one: -one.content.get("release", 0))
    return [
        ChangeNote(release, change["type"], change.get("text", ""))
        for release in releases
        for change in release.content["changes"]
        if change.get("subject") == record_id
    ]
