"""Finding the record and the version that an address names."""

import re
from dataclasses import dataclass

from flask import request

from portal.model.dates import DateError, parse_moment
from portal.model.versions import Record, Version
from portal.model.wording import N_, DateValue, Message
from portal.registry.reading import snapshot_for
from portal.store.snapshot import Snapshot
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


def head_of(record_id: str) -> Record:
    if head := current_snapshot().record(record_id):
        return head
    raise Problem(404, Message(N_("This node holds no record %(id)s."), {"id": record_id[:200]}))


def named_version(record_id: str, name: str) -> Version:
    name = name.strip().lower()
    if re.fullmatch("[0-9]{1,9}", name):
        version = current_snapshot().version(record_id, int(name))
    elif re.fullmatch("[0-9a-f]{64}", name):
        version = current_snapshot().version(record_id, name)
    else:
        text = N_("“%(value)s” is not the number or the hash of a version.")
        raise Problem(400, Message(text, {"value": name[:80]}))
    if version is None:
        raise Problem(404, Message(N_("This record has no version %(value)s."), {"value": name}))
    return version


def chosen_version(record_id: str) -> Chosen:
    head, snapshot = head_of(record_id), current_snapshot()
    name, moment = request.args.get("version"), request.args.get("at", "").strip()
    if name and moment:
        raise Problem(400, Message(N_("Ask for either a version or a moment, not both.")))
    if name:
        version = named_version(record_id, name)
        return Chosen(version, head, snapshot_for(snapshot, version, head))
    if not moment:
        return Chosen(head, head, snapshot)
    try:
        at = parse_moment(moment)
    except DateError as error:
        raise Problem(400, error.message) from None
    if record := snapshot.as_of(at).record(record_id):
        return Chosen(record, head, snapshot.as_of(at))
    text = N_("This record did not exist on %(date)s. Its history starts on %(start)s.")
    start = DateValue(named_version(record_id, "1").time)
    raise Problem(404, Message(text, {"date": DateValue(at), "start": start}))
