"""A person's change to a record, and the writes that it comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from portal.model import amendments, facts
from portal.model.fields import Content
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.merge import Conflict, MergeConflict, merge
from portal.model.messages import N_
from portal.model.slices import PUIDS
from portal.model.versions import Record
from portal.model.vocabularies import PUID
from portal.registry.editing import rules
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.submissions.validation import check_object
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.state import LAST_PUID, read_state, write_state
from portal.store.writing import Write


@dataclass(frozen=True)
class Change:
    """`content` is the record as it should read, or None to withdraw it.

    `base` is the `Record.key` of the state that the person started from, and empty for a new
    record. `companions` are new records made in passing, as (id, collection, name). A `revert`
    also drops any of the node's amendments that were waiting, as `settled` does for named fields.
    `request` adds a submission's request id and code to the admin data.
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


class StaleEdit(Refused):
    def __init__(self) -> None:
        super().__init__(N_("The record has changed since you read it. Read it again first."))


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused(N_("Give a reason for the change."), "reason")


def owner_of(snapshot: Snapshot, record: Record) -> str | None:
    """None for a publisher's record."""
    version = snapshot.version(record.id, record.hash)
    namespace = namespace_of(record.id)
    default = snapshot.node if snapshot.is_source_node_of(namespace) else None
    owner: str | None = version.admin.get("owner", default) if version else default
    return default if owner == namespace else owner  # a moved namespace's records are now ours


def is_own(snapshot: Snapshot, actor: Actor, record: Record) -> bool:
    """Whether the actor changes this record itself. Any other can only be amended."""
    is_local = snapshot.is_source_node_of(namespace_of(record.id))
    return is_local and owner_of(snapshot, record) == actor.owner_key(snapshot.node)


def wanted_content(snapshot: Snapshot, change: Change, head: Record | None) -> Content | None:
    """The change merged into what the record has become meanwhile, or MergeConflict."""
    profile = snapshot.profiles[change.collection]
    ours = None if change.content is None else profile.check(change.content)
    if head is None or head.key == change.base:
        return ours
    started = snapshot.state(head.id, change.base)
    base = started.content if started else {}
    if change.action == "vet" and base != head.content:
        raise StaleEdit
    if ours is not None and not head.deleted:
        return profile.check(merge(profile, base, ours, head.content, change.choices))
    conflict = Conflict((), base, ours, head.content or None)
    choice = change.choices.get(conflict.name)
    if head.content in (base, ours or {}) or choice == "ours":
        return ours
    if choice == "theirs":
        return head.content or None
    raise MergeConflict([conflict])


def writes_for(node: Node, snapshot: Snapshot, actor: Actor, change: Change) -> list[Write]:
    """Call this inside the transaction that will append them."""
    for collection in (change.collection, *(one[1] for one in change.companions)):
        actor.require_editing(collection)
    head = snapshot.record(change.record_id)
    if head and head.collection != change.collection:
        raise Refused(N_("That identifier belongs to a record of another collection."))
    if amendments.amended_id(change.record_id):
        raise Refused(N_("An amendment is changed by editing the record that it amends."))
    wanted = wanted_content(snapshot, change, head)
    old, new = head.content if head else {}, wanted or {}
    _check_copies(snapshot, actor, change.record_id, old, new)
    if old != new:
        rules.check_rules(snapshot, change.record_id, change.collection, old, new)
    if change.collection == "objects":
        check_object(node, snapshot, actor, change.record_id, old, new)
    owner = {"owner": actor.owner_key(snapshot.node)}
    linked = {target for _, target in snapshot.profiles[change.collection].links(wanted or {})}
    companions = [
        Write(key, collection, _with_puid(snapshot, collection, {"name": name}), admin=owner)
        for key, collection, name in change.companions
        if key in linked and snapshot.record(key) is None
    ]
    if head is None:
        if namespace_of(change.record_id) == snapshot.node and wanted:
            wanted = _with_puid(snapshot, change.collection, wanted)
        return [
            *companions,
            _write(change, change.record_id, change.collection, wanted, None, owner),
        ]
    wanted = wanted and keeping_puid(head, wanted)
    # A table may add to a publisher's namespace, and a later table may correct what it added.
    is_published = change.is_import and namespace_of(head.id) in PUBLISHERS
    is_imported = is_published and owner_of(snapshot, head) == owner["owner"]
    if is_imported or is_own(snapshot, actor, head):
        content = _without_amendment(head, wanted)
        return [*companions, _write(change, head.id, head.collection, content, head, owner)]
    return [*companions, *_amending(snapshot, change, head, wanted)]


def _write(
    change: Change,
    record_id: str,
    collection: str,
    content: Content | None,
    head: Record | None,
    admin: dict[str, Any],
) -> Write:
    action, review, admin = change.action, "unvetted", admin | dict(change.request)
    if change.vetting:
        admin, review = admin | {"vetting": change.vetting}, "vetted"
        is_same = head and content and head.published == head.profile.check(content)
        action = "vet" if is_same else None if action == "vet" else action
    return Write(record_id, collection, content, head.number if head else 0, review, action, admin)


def _without_amendment(head: Record, wanted: Content | None) -> Content | None:
    """What an owner leaves as others amended it stays an amendment, and does not become theirs."""
    if wanted is None:
        return None
    names = wanted.keys() | head.understood.keys()
    sources = {n: head.published if wanted.get(n) == head.content.get(n) else wanted for n in names}
    return {name: source[name] for name, source in sources.items() if name in source}


def _amending(
    snapshot: Snapshot, change: Change, head: Record, wanted: Content | None
) -> list[Write]:
    if wanted is None or head.deleted:
        raise Forbidden(N_("Only the organisation that made a record can withdraw or restore it."))
    if wanted != head.content:
        rules.check_amendment(head, wanted)
    changes = amendments.changes_between(head.understood, wanted)
    earlier = head.amendment.published if head.amendment else {}
    if change.action != "revert":
        dealt_with = {*change.settled, *(one["field"] for one in changes)}
        waiting = {one.field.name for one in head.waiting} - dealt_with
        changes = sorted(
            [*changes, *amendments.changes_to(earlier, waiting)], key=lambda c: c["field"]
        )
    if wanted == head.content and not (
        change.vetting or change.settled or (change.action and head.waiting)
    ):
        return []
    if change.vetting and not changes and not head.is_amended and _may_append(snapshot, head):
        kept = {"owner": owner} if (owner := owner_of(snapshot, head)) else {}
        return [_write(change, head.id, head.collection, head.published, head, kept)]
    name = facts.title(wanted)[:1000]
    content = {"name": name, "subject": head.id, "base": head.hash, "changes": changes}
    key = amendments.amendment_id(snapshot.node, head.id)
    own = head.amendment if head.amendment and head.amendment.id == key else None
    return [_write(change, key, "amendments", content, own, {})]


def _may_append(snapshot: Snapshot, head: Record) -> bool:
    return snapshot.source_node_of(namespace_of(head.id)) == snapshot.node


def _with_puid(snapshot: Snapshot, collection: str, content: Content) -> Content:
    """A format made here gets the node's next PUID, in place of any that it came with."""
    if collection != "formats":
        return content
    number = (read_state(snapshot.connection, LAST_PUID) or 0) + 1
    write_state(snapshot.connection, LAST_PUID, number)
    return _under_puid(content, f"{snapshot.node}/{number}")


def keeping_puid(head: Record | None, content: Content) -> Content:
    """A format's PUID is for good."""
    own = PUIDS.values(head.published) if head and head.collection == "formats" else []
    return _under_puid(content, own[0]) if own and own != PUIDS.values(content) else content


def _under_puid(content: Content, puid: str) -> Content:
    """Any other PUID stays, as an identifier of another kind."""
    given = content.get("identifiers", ())
    others = [
        one | {"type": "Other"} if one["type"] == PUID else one
        for one in given
        if one.get("value") != puid
    ]
    return content | {"identifiers": [{"type": PUID, "value": puid}, *others]}


def _check_copies(
    snapshot: Snapshot, actor: Actor, record_id: str, old: Content, new: Content
) -> None:
    """Only the organisation that uploaded a copy can add it, open it or take it away."""
    before, after = ({one["sha256"]: one for one in side.get("copies", ())} for side in (old, new))
    for sha256 in before.keys() | after.keys():
        if before.get(sha256) != after.get(sha256):
            depositor = files.depositor(snapshot.connection, record_id, sha256, files.COPY)
            if actor.is_guest or depositor not in (None, actor.owner_key(snapshot.node)):
                raise Forbidden(N_("Only the organisation that deposited a copy can change it."))
