"""A person's change to a record: what it asks for, whose record it is, and how it is merged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.merge import Conflict, MergeConflict, merge
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.permissions import Actor, Refused
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class Change:
    """What a person asks to have done to one record.

    `content` is the record as it should read, or None to withdraw it.
    `base` is the `Record.key` of the state that the person started from. It is empty for a new
    record.
    `choices` says which side wins each merge conflict: "ours" or "theirs".
    `companions` are new records that the content links to, as (id, collection, name).
    `settled` names fields whose waiting amendments are dropped. The `action` "revert" drops all of
    the node's waiting amendments.
    `request` adds a submission's request id and code to the admin data.
    `confirms_captures` says that the person accepts that its signatures match other formats' files.
    """

    record_id: str
    collection: str
    content: Content | None
    base: str = ""
    reason: str = ""
    action: str | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    companions: Sequence[Sequence[str]] = ()
    settled: Sequence[str] = ()
    vetting: Content | None = None
    is_import: bool = False
    request: Mapping[str, str] = field(default_factory=dict)
    confirms_captures: bool = False


class StaleEdit(Refused):
    """The record has changed since the person read it, and the change may not be merged."""

    def __init__(self) -> None:
        super().__init__(N_("The record has changed since you read it. Read it again first."))


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused(N_("Give a reason for the change."), "reason")


def owner_of(snapshot: Snapshot, record: Record) -> str | None:
    """Return the key of the organisation that owns a record, or None for a publisher's record."""
    namespace = namespace_of(record.id)
    default_owner = snapshot.node if snapshot.is_source_node_of(namespace) else None
    version = snapshot.version(record.id, record.hash)
    if version is None:
        return default_owner

    owner: str | None = version.admin.get("owner", default_owner)
    if owner == namespace:
        # If the namespace has moved here, the records of its former node are now ours.
        return default_owner
    return owner


def is_own(snapshot: Snapshot, actor: Actor, record: Record) -> bool:
    """Tell whether the actor may change this record itself. Any other can only be amended."""
    is_local = snapshot.is_source_node_of(namespace_of(record.id))
    return is_local and owner_of(snapshot, record) == actor.owner_key(snapshot.node)


def merge_change(snapshot: Snapshot, change: Change, head: Record | None) -> Content | None:
    """Merge a change into what the record has become meanwhile, and return the new content.

    None means that the record is withdrawn. A conflict that `change.choices` does not decide
    raises MergeConflict.
    """
    profile = snapshot.profiles[change.collection]
    ours = None if change.content is None else profile.check(change.content)
    if head is None or head.key == change.base:
        return ours

    base_state = snapshot.state(head.id, change.base)
    base = base_state.content if base_state else {}
    if change.action == "vet" and base != head.content:
        raise StaleEdit
    if ours is None or head.deleted:
        return _merge_withdrawal(base, ours, head.content, change.choices)
    return profile.check(merge(profile, base, ours, head.content, change.choices))


def _merge_withdrawal(
    base: Content, ours: Content | None, theirs: Content, choices: Mapping[str, str]
) -> Content | None:
    """Choose a whole side, since a withdrawal cannot be merged field by field."""
    if theirs in (base, ours or {}):
        return ours

    conflict = Conflict((), base, ours, theirs or None)
    choice = choices.get(conflict.name)
    if choice == "ours":
        return ours
    if choice == "theirs":
        return theirs or None
    raise MergeConflict([conflict])
