"""Any record seen as a registry entry: its status, its organisations and its object."""

from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.registration import associated, status_of
from portal.model.versions import Record
from portal.store.snapshot import Snapshot

ADDED_BY_OTHERS = ("classifications", "context_names", "credits", "translations")
_LONGEST_SUCCESSION = 50


@dataclass(frozen=True)
class Registration:
    """`record` is the last state with content, so that a withdrawn entry is still described.

    `holder` has the object now: the record itself, what replaced it, or None if that is withdrawn.
    """

    record: Record
    status: str
    since: str
    organisation: str
    holder: Record | None

    @property
    def copy(self) -> Content | None:
        """The deposited object: the copy that was added last."""
        return self.holder.content.get("copies", [None])[-1] if self.holder else None


def organisation_urn(name: str) -> str:
    return f"urn:gdfr-organisation:{quote(name, safe='')}"


def replacements(snapshot: Snapshot, record_id: str) -> Iterator[Record]:
    """What replaced a record, what replaced that, and so on."""
    record = snapshot.record(record_id)
    for _ in range(_LONGEST_SUCCESSION):
        following = associated(record.content, terms.REPLACED_BY) if record else ()
        if not (record := snapshot.record(following[-1]) if following else None):
            return
        yield record


def registration_of(snapshot: Snapshot, head: Record) -> Registration:
    moments = snapshot.timelines([head.id])[head.id]
    status, since = status_of(head.content), moments[-1].cause.time
    for cause, state in reversed(moments):
        if state.body and status_of(state.content) != status:
            break
        since = cause.time
    named = next((state for _, state in reversed(moments) if state.content), head)
    own = (cause.admin for cause, _ in reversed(moments) if cause.id == head.id)
    owner = next((admin["owner"] for admin in own if "owner" in admin), namespace_of(head.id))
    holder = [head, *replacements(snapshot, head.id)][-1]
    return Registration(named, status, since, owner, holder if holder.content else None)


def additions_to(snapshot: Snapshot, record_id: str) -> list[Record]:
    """The annotations in which other organisations add to an entry."""
    ids = snapshot.sources_of_links([record_id], "subject").get(record_id, ())
    found = snapshot.living(ids).values()
    return [
        one
        for one in found
        if one.collection == "annotations" and one.content.keys() & ADDED_BY_OTHERS
    ]
