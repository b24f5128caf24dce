"""Finding the collection, record and version that a URL names, or ending with an error."""

from dataclasses import dataclass

from flask import abort, request

from portal.model.dates import DateError, parse_moment
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.messages import N_, DateValue, Message
from portal.model.profiles import Profile
from portal.model.versions import STATE_NAME, Record
from portal.registry.records.copies import is_taken_down
from portal.registry.records.related import snapshot_for
from portal.registry.signatures.from_entry import can_start_format
from portal.store.snapshot import Snapshot
from portal.views.core.context import current_snapshot
from portal.views.core.errors import HttpError


@dataclass(frozen=True)
class RequestedVersion:
    """The state of a record that a request asks for, and the newest one.

    `snapshot` shows the other records as they were in this state's time.
    """

    record: Record
    head: Record
    snapshot: Snapshot

    @property
    def parameters(self) -> dict[str, str]:
        """The parameters that keep a link to the record's data on the same version."""
        return {name: request.args[name] for name in ("version", "at") if request.args.get(name)}


def profile_or_404(name: str) -> Profile:
    """A collection's profile. A closed collection asks a visitor to sign in."""
    snapshot = current_snapshot()
    if name.lower() in snapshot.hidden_collections:
        abort(401)
    profile = snapshot.profiles.get(name.lower())
    if profile is None:
        raise HttpError(404, Message(N_("There is no collection “%(name)s”."), {"name": name[:80]}))
    return profile


def record_or_404(record_id: str) -> Record:
    """A record's newest state, even if it is deleted. A closed one asks a visitor to sign in."""
    snapshot = current_snapshot()
    if head := snapshot.record(record_id):
        return head
    if snapshot.hidden and snapshot.hiding(frozenset()).record(record_id):
        abort(401)
    raise HttpError(404, Message(N_("This node holds no record %(id)s."), {"id": record_id[:200]}))


def require_content(state: Record) -> Record:
    """Return this state, or end with 410 if it was deleted or redacted."""
    if state.content:
        return state
    if state.deleted:
        raise HttpError(410, Message(N_("This record has been deleted.")))
    if is_taken_down(current_snapshot(), state.id):
        raise HttpError(410, Message(N_("This node’s administrator has taken this record down.")))
    raise HttpError(410, Message(N_("This version has been redacted.")))


def live_record_or_404(record_id: str) -> Record:
    """As `record_or_404`, but a deleted record ends with 410."""
    return require_content(record_or_404(record_id))


def entry_or_404(record_id: str) -> Record:
    """An entry of another registry from which a format can be started."""
    entry = live_record_or_404(record_id)
    if not can_start_format(entry):
        text = N_("%(id)s is not another registry’s entry for a format.")
        raise HttpError(404, Message(text, {"id": entry.id}))
    return entry


def version_or_404(record_id: str, name: str) -> Record:
    """The state of a record that a version's number or hash names."""
    name = name.strip().lower()
    if state := current_snapshot().state(record_id, name):
        return state
    if STATE_NAME.fullmatch(name):
        raise HttpError(404, Message(N_("This record has no version %(value)s."), {"value": name}))
    text = N_("“%(value)s” is not the number or the hash of a version.")
    raise HttpError(400, Message(text, {"value": name[:80]}))


def requested_version(record_id: str) -> RequestedVersion:
    """The state that the `version` or the `at` parameter names, or else the newest."""
    head = record_or_404(record_id)
    snapshot = current_snapshot()
    name = request.args.get("version")
    moment = request.args.get("at", "").strip()

    if name and moment:
        raise HttpError(400, Message(N_("Ask for either a version or a moment, not both.")))
    if name:
        state = version_or_404(record_id, name)
        return RequestedVersion(state, head, snapshot_for(snapshot, state, head))
    if moment:
        return _version_at(head, moment)
    return RequestedVersion(head, head, snapshot)


def _version_at(head: Record, moment: str) -> RequestedVersion:
    try:
        at = parse_moment(moment)
    except DateError as error:
        raise HttpError(400, error.message) from None

    past_snapshot = current_snapshot().as_of(at)
    if state := past_snapshot.record(head.id):
        return RequestedVersion(state, head, past_snapshot)
    if namespace_of(head.id) in PUBLISHERS:
        text = N_(
            "This node’s copy of the record starts on %(start)s. "
            "It cannot say what the publisher held on %(date)s."
        )
    else:
        text = N_("This record did not exist on %(date)s. Its history starts on %(start)s.")
    start = DateValue(version_or_404(head.id, "1").time)
    message = Message(text, {"date": DateValue(at), "start": start})
    raise HttpError(404, message, N_("No version is held for that date"))
