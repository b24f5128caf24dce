"""Any record seen as a registry entry: its status, its organisations and its object."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.registration import associated_ids, status_of
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record
from portal.store.snapshot import Snapshot

ADDED_BY_OTHERS = ("classifications", "context_names", "credits", "translations")
_MAX_REPLACEMENTS = 50


@dataclass(frozen=True)
class Registration:
    """A record as an entry of the general registry, which has had its `status` `since` a time.

    `record` is the last state with content, so that a withdrawn entry is still described.
    """

    record: Record
    status: str
    since: str
    organisation: str
    holder: Record | None
    """The record that has the object now: itself or its replacement. None if that is withdrawn."""

    @property
    def copy(self) -> Content | None:
        """The deposited object, which is the copy that was added last."""
        if self.holder is None or "copies" not in self.holder.content:
            return None
        copies: list[Content] = self.holder.content["copies"]
        return copies[-1]


def organisation_urn(name: str) -> str:
    return f"urn:gdfr-organisation:{quote(name, safe='')}"


def replacements(snapshot: Snapshot, record_id: str) -> Iterator[Record]:
    """Yield the record that replaced a record, then the one that replaced that, and so on."""
    record = snapshot.record(record_id)
    if record is None:
        return
    for _ in range(_MAX_REPLACEMENTS):
        successor_ids = associated_ids(record.content, terms.REPLACED_BY)
        successor = snapshot.record(successor_ids[-1]) if successor_ids else None
        if successor is None:
            return
        yield successor
        record = successor


def last_replacement(snapshot: Snapshot, record: Record) -> Record:
    """Return the record that finally replaced this one, or the record itself if none did."""
    successors = list(replacements(snapshot, record.id))
    return successors[-1] if successors else record


def registration_of(snapshot: Snapshot, head: Record) -> Registration:
    """Describe a record as an entry of the general registry."""
    timeline = snapshot.timelines([head.id])[head.id]
    status = status_of(head.content)
    states_with_content = (point.state for point in reversed(timeline) if point.state.content)
    current_record = last_replacement(snapshot, head)
    return Registration(
        next(states_with_content, head),
        status,
        _status_since(timeline, status),
        _last_owner(timeline, head.id),
        current_record if current_record.content else None,
    )


def _status_since(timeline: Sequence[TimelinePoint], status: str) -> str:
    """Return the time from which a record has had its present status without a break."""
    since = timeline[-1].cause.time
    for version, state in reversed(timeline):
        if state.body and status_of(state.content) != status:
            break
        since = version.time
    return since


def _last_owner(timeline: Sequence[TimelinePoint], record_id: str) -> str:
    """Return the last owner that the record's own versions name, or else its namespace."""
    for version, _ in reversed(timeline):
        if version.id == record_id and "owner" in version.admin:
            owner: str = version.admin["owner"]
            return owner
    return namespace_of(record_id)


def additions_to(snapshot: Snapshot, record_id: str) -> list[Record]:
    """Return the annotations in which other organisations add to an entry."""
    referrer_ids = snapshot.sources_of_links([record_id], "subject").get(record_id, ())
    return [
        referrer
        for referrer in snapshot.live_records(referrer_ids).values()
        if referrer.collection == "annotations" and referrer.content.keys() & ADDED_BY_OTHERS
    ]
