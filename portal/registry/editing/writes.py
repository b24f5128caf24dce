"""Turning a change into writes: to the record itself for its owner, or else to an amendment."""

from typing import Any

from portal.model import amendments, facts
from portal.model.amendments import rewriting
from portal.model.fields import Content
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.messages import N_
from portal.model.names import without_overrides
from portal.model.versions import Record
from portal.registry.editing import rules
from portal.registry.editing.changes import Change, is_own, merge_change, owner_of
from portal.registry.editing.puids import assign_puid, preserve_puid
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR, Actor, Forbidden, Refused
from portal.registry.records.copies import is_taken_down
from portal.registry.submissions.validation import check_object
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.writing import Write


def build_writes(node: Node, snapshot: Snapshot, actor: Actor, change: Change) -> list[Write]:
    """Check a change, and return the writes that carry it out.

    Call this inside the transaction that will append them.
    """
    actor.require_editing(change.collection)
    for _, collection, _ in change.companions:
        actor.require_editing(collection)
    head = snapshot.record(change.record_id)
    _check_record_id(actor, change, head)
    if head and not head.content and is_taken_down(snapshot, head.id):
        raise Forbidden(N_("This node’s administrator has taken this record down."))

    content = merge_change(snapshot, change, head)
    old = head.content if head else {}
    if content:
        content = _without_new_overrides(old, content)
    _check_content(node, snapshot, actor, change, old, content or {})

    owner = actor.owner_key(snapshot.node)
    writes = _companion_writes(snapshot, change, content or {}, owner)
    if head is None:
        if content and namespace_of(change.record_id) == snapshot.node:
            content = assign_puid(snapshot, change.collection, content)
        return [*writes, _record_write(change, content, None, owner)]

    if content:
        content = preserve_puid(head, content)
    if _corrects_own_import(snapshot, actor, change, head) or is_own(snapshot, actor, head):
        return [*writes, _record_write(change, _without_amendment(head, content), head, owner)]
    return [*writes, *_amendment_writes(snapshot, actor, change, head, content)]


def _without_new_overrides(old: Content, new: Content) -> Content:
    changed = [name for name in ("name", "version") if name in new and new[name] != old.get(name)]
    return new | {name: without_overrides(new[name]) for name in changed} if changed else new


def _check_record_id(actor: Actor, change: Change, head: Record | None) -> None:
    if head is None and namespace_of(change.record_id) in PUBLISHERS and actor != OPERATOR:
        raise Forbidden(N_("Only its publisher can make a record with that identifier."))
    if head and head.collection != change.collection:
        raise Refused(N_("That identifier belongs to a record of another collection."))
    if amendments.amended_id(change.record_id):
        raise Refused(N_("An amendment is changed by editing the record that it amends."))


def _check_content(
    node: Node, snapshot: Snapshot, actor: Actor, change: Change, old: Content, new: Content
) -> None:
    _check_copies(snapshot, actor, change.record_id, old, new)
    if old != new:
        rules.check_rules(snapshot, change.record_id, change.collection, old, new)
    if change.collection == "objects":
        check_object(node, snapshot, actor, change.record_id, old, new)


def _check_copies(
    snapshot: Snapshot, actor: Actor, record_id: str, old: Content, new: Content
) -> None:
    """Check that only the organisation that uploaded a copy adds it, opens it or removes it."""
    old_copies = {copy["sha256"]: copy for copy in old.get("copies", ())}
    new_copies = {copy["sha256"]: copy for copy in new.get("copies", ())}
    for sha256 in old_copies.keys() | new_copies.keys():
        if old_copies.get(sha256) == new_copies.get(sha256):
            continue
        depositor = files.depositor(snapshot.connection, record_id, sha256, files.COPY)
        if actor.is_guest or depositor not in (None, actor.owner_key(snapshot.node)):
            raise Forbidden(N_("Only the organisation that deposited a copy can change it."))


def _companion_writes(
    snapshot: Snapshot, change: Change, content: Content, owner: str
) -> list[Write]:
    """Return a write for each companion that the content links to and that does not exist yet."""
    linked_ids = {target for _, target in snapshot.profiles[change.collection].links(content)}
    writes = []
    for record_id, collection, name in change.companions:
        if record_id in linked_ids and snapshot.record(record_id) is None:
            rules.check_name(name)
            companion = assign_puid(snapshot, collection, {"name": without_overrides(name)})
            writes.append(Write(record_id, collection, companion, admin={"owner": owner}))
    return writes


def _corrects_own_import(snapshot: Snapshot, actor: Actor, change: Change, head: Record) -> bool:
    """Tell whether the operator's import corrects what they added to a publisher's namespace."""
    return (
        change.is_import
        and actor == OPERATOR
        and namespace_of(head.id) in PUBLISHERS
        and owner_of(snapshot, head) == snapshot.node
    )


def _record_write(
    change: Change, content: Content | None, head: Record | None, owner: str | None
) -> Write:
    """Return the write to the record's own chain."""
    admin = {"owner": owner} if owner else {}
    return _build_write(change, change.record_id, change.collection, content, head, admin)


def _build_write(
    change: Change,
    record_id: str,
    collection: str,
    content: Content | None,
    head: Record | None,
    admin: dict[str, Any],
) -> Write:
    """Return a write to one chain, with the change's action, request and vetting."""
    base = head.number if head else 0
    admin = admin | dict(change.request)
    if not change.vetting:
        return Write(record_id, collection, content, base, "unvetted", change.action, admin)

    admin["vetting"] = change.vetting
    action = _vetted_action(change, content, head)
    return Write(record_id, collection, content, base, "vetted", action, admin)


def _vetted_action(change: Change, content: Content | None, head: Record | None) -> str | None:
    """Return the action of a vetted write, which is "vet" only if the content stays the same."""
    if head and content and head.published == head.profile.check(content):
        return "vet"
    if change.action == "vet":
        return None  # the store works out the action from the content
    return change.action


def _without_amendment(head: Record, content: Content | None) -> Content | None:
    """Return an owner's new content without the values that come from an amendment.

    The owner edits the record as it is shown, with the amendments laid over it. What they did not
    change keeps its published value, so an amendment does not become their own words.
    """
    if content is None:
        return None
    if not head.is_amended:
        return content
    return rewriting.transplant(head.profile, head.content, content, head.known_content)


def _amendment_writes(
    snapshot: Snapshot, actor: Actor, change: Change, head: Record, content: Content | None
) -> list[Write]:
    """Return the write, if one is needed, for a change to somebody else's record."""
    if content is None or head.deleted:
        raise Forbidden(N_("Only the organisation that made a record can withdraw or restore it."))
    if content != head.content:
        rules.check_amendment(head, content)

    decides_waiting_fields = change.settled or (change.action and head.waiting)
    if content == head.content and not change.vetting and not decides_waiting_fields:
        return []

    changes = _amendment_changes(snapshot, change, head, content)
    is_only_vetting = change.vetting and content == head.content and not head.is_amended
    if is_only_vetting and _may_append(snapshot, actor, head):
        return [_record_write(change, head.published, head, owner_of(snapshot, head))]

    amendment = {
        "name": facts.title(content)[:1000],
        "subject": head.id,
        "base": head.hash,
        **changes,
    }
    amendment_id = amendments.amendment_id(snapshot.node, head.id)
    return [_build_write(change, amendment_id, "amendments", amendment, head.own_amendment, {})]


def _amendment_changes(
    snapshot: Snapshot, change: Change, head: Record, content: Content
) -> Content:
    """Return the part of our amendment that says what it changes."""
    if change.action == "revert":
        return rewriting.restate(head, content, afresh=head.profile.by_name)
    if not rewriting.is_frozen(head):
        return rewriting.restate(head, content, afresh=change.settled)
    if change.action == "vet":  # a reviewer vouches only for what they have seen
        return rewriting.as_stored(head)

    origins = head.underlay.origin if head.underlay else None
    chain = snapshot.chains([origins.id])[origins.id] if origins else []
    thawed = rewriting.thaw(head, chain)
    content = rewriting.transplant(head.profile, head.content, content, thawed.content)
    return rewriting.restate(thawed, thawed.profile.check(content), afresh=change.settled)


def _may_append(snapshot: Snapshot, actor: Actor, head: Record) -> bool:
    namespace = namespace_of(head.id)
    may_speak = namespace not in PUBLISHERS or actor == OPERATOR
    return may_speak and snapshot.source_node_of(namespace) == snapshot.node
