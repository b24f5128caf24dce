"""Finding the record and the version that an address names."""

from dataclasses import dataclass

from flask import abort, request

from portal.model.dates import DateError, parse_moment
from portal.model.messages import N_, DateValue, Message
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.registry.records.related import snapshot_for
from portal.store.snapshot import STATE_NAME, Snapshot
from portal.views.core.context import current_snapshot
from portal.views.core.errors import HttpError


@dataclass(frozen=True)
class RequestedVersion:
    """`snapshot` shows the other records as they were in this version's time."""

    record: Record
    head: Record
    snapshot: Snapshot

    @property
    def parameters(self) -> dict[str, str]:
        """What keeps a link to another service of the record on the same version."""
        return {name: request.args[name] for name in ("version", "at") if request.args.get(name)}


def profile_or_404(name: str) -> Profile:
    profile = current_snapshot().profiles.get(name.lower())
    if profile is None:
        raise HttpError(404, Message(N_("There is no collection “%(name)s”."), {"name": name[:80]}))
    return abort(401) if profile.name in current_snapshot().hidden else profile


def record_or_404(record_id: str) -> Record:
    snapshot = current_snapshot()
    if head := snapshot.record(record_id):
        return head
    if snapshot.hidden and snapshot.hiding(frozenset()).record(record_id):
        abort(401)
    raise HttpError(404, Message(N_("This node holds no record %(id)s."), {"id": record_id[:200]}))


def require_content(state: Record) -> Record:
    if not state.content:
        text = (
            N_("This record has been deleted.")
            if state.deleted
            else N_("This version has been redacted.")
        )
        raise HttpError(410, Message(text))
    return state


def live_record_or_404(record_id: str) -> Record:
    return require_content(record_or_404(record_id))


def version_or_404(record_id: str, name: str) -> Record:
    name = name.strip().lower()
    if state := current_snapshot().state(record_id, name):
        return state
    if STATE_NAME.fullmatch(name):
        raise HttpError(404, Message(N_("This record has no version %(value)s."), {"value": name}))
    text = N_("“%(value)s” is not the number or the hash of a version.")
    raise HttpError(400, Message(text, {"value": name[:80]}))


def requested_version(record_id: str) -> RequestedVersion:
    head, snapshot = record_or_404(record_id), current_snapshot()
    name, moment = request.args.get("version"), request.args.get("at", "").strip()
    if name and moment:
        raise HttpError(400, Message(N_("Ask for either a version or a moment, not both.")))
    if name:
        state = version_or_404(record_id, name)
        return RequestedVersion(state, head, snapshot_for(snapshot, state, head))
    if not moment:
        return RequestedVersion(head, head, snapshot)
    try:
        at = parse_moment(moment)
    except DateError as error:
        raise HttpError(400, error.message) from None
    if record := snapshot.as_of(at).record(record_id):
        return RequestedVersion(record, head, snapshot.as_of(at))
    text = N_("This record did not exist on %(date)s. Its history starts on %(start)s.")
    start = DateValue(version_or_404(record_id, "1").time)
    raise HttpError(404, Message(text, {"date": DateValue(at), "start": start}))
