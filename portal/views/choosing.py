"""Finding the record and the version that an address names."""

from dataclasses import dataclass

from flask import abort, request

from portal.model.dates import DateError, parse_moment
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.model.wording import N_, DateValue, Message
from portal.registry.reading import snapshot_for
from portal.store.snapshot import STATE_NAME, Snapshot
from portal.views.context import current_snapshot
from portal.views.errors import Problem


@dataclass(frozen=True)
class Chosen:
    """`snapshot` shows the other records as they were in this version's time."""

    record: Record
    head: Record
    snapshot: Snapshot

    @property
    def parameters(self) -> dict[str, str]:
        """What keeps a link to another service of the record on the same version."""
        return {name: request.args[name] for name in ("version", "at") if request.args.get(name)}


def profile_named(name: str) -> Profile:
    profile = current_snapshot().profiles.get(name.lower())
    if profile is None:
        raise Problem(404, Message(N_("There is no collection “%(name)s”."), {"name": name[:80]}))
    return abort(401) if profile.name in current_snapshot().hidden else profile


def head_of(record_id: str) -> Record:
    snapshot = current_snapshot()
    if head := snapshot.record(record_id):
        return head
    if snapshot.hidden and snapshot.hiding(frozenset()).record(record_id):
        abort(401)
    raise Problem(404, Message(N_("This node holds no record %(id)s."), {"id": record_id[:200]}))


def with_content(state: Record) -> Record:
    if not state.content:
        text = (
            N_("This record has been deleted.")
            if state.deleted
            else N_("This version has been redacted.")
        )
        raise Problem(410, Message(text))
    return state


def living_head(record_id: str) -> Record:
    return with_content(head_of(record_id))


def named_state(record_id: str, name: str) -> Record:
    name = name.strip().lower()
    if state := current_snapshot().state(record_id, name):
        return state
    if STATE_NAME.fullmatch(name):
        raise Problem(404, Message(N_("This record has no version %(value)s."), {"value": name}))
    text = N_("“%(value)s” is not the number or the hash of a version.")
    raise Problem(400, Message(text, {"value": name[:80]}))


def chosen_version(record_id: str) -> Chosen:
    head, snapshot = head_of(record_id), current_snapshot()
    name, moment = request.args.get("version"), request.args.get("at", "").strip()
    if name and moment:
        raise Problem(400, Message(N_("Ask for either a version or a moment, not both.")))
    if name:
        state = named_state(record_id, name)
        return Chosen(state, head, snapshot_for(snapshot, state, head))
    if not moment:
        return Chosen(head, head, snapshot)
    try:
        at = parse_moment(moment)
    except DateError as error:
        raise Problem(400, error.message) from None
    if record := snapshot.as_of(at).record(record_id):
        return Chosen(record, head, snapshot.as_of(at))
    text = N_("This record did not exist on %(date)s. Its history starts on %(start)s.")
    start = DateValue(named_state(record_id, "1").time)
    raise Problem(404, Message(text, {"date": DateValue(at), "start": start}))
