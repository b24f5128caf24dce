"""Editing: previewing a change, publishing it, and the changes that need no form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from portal.identify.patterns import compile_pattern
from portal.identify.placement import ANYWHERE, place
from portal.model import reasons
from portal.model.amendments import amended_id
from portal.model.diff import Difference as Difference
from portal.model.diff import diff
from portal.model.fields import MAX_LINE, NOT_XML, Content
from portal.model.messages import N_
from portal.model.profiles import InvalidRecord, Profile
from portal.model.sequences import SequenceError, parse_sequence, sequences_in
from portal.model.versions import Record, Version
from portal.model.vocabularies import VARIABLE
from portal.registry.editing.changes import (
    Change,
    StaleEdit,
    is_own,
    require_reason,
    wanted_content,
    writes_for,
)
from portal.registry.editing.duplicates import likely_duplicates
from portal.registry.editing.rules import check_rules
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Forbidden, Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.reviewers import Reviewer, forwarding_peer, may_endorse, next_reviewer
from portal.store import redaction
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class Preview:
    head: Record | None
    differences: Sequence[Difference]
    linked: Mapping[str, Record]
    duplicates: Sequence[Record]
    is_amendment: bool
    stop: Reviewer | None


def checked(profile: Profile, content: Content, before: Content) -> Content:
    """As `Profile.check`, and with the syntax of every sequence that is not the publisher's own."""
    problems, known = {}, {text for _, text in sequences_in(before)}
    for path, text in sequences_in(content):
        try:
            if text.strip() and text.strip() not in known:
                compile_pattern(place(parse_sequence(text), VARIABLE, ANYWHERE))
        except SequenceError as error:
            problems[path] = error.message
    try:
        content = profile.check(content)
    except InvalidRecord as error:
        problems |= error.problems
    if problems:
        raise InvalidRecord(problems)
    return content


def preview(
    node: Node, snapshot: Snapshot, actor: Actor, change: Change, before: Content | None = None
) -> Preview:
    """With `before`, the change is shown as its author saw it, on another node."""
    profile, head = snapshot.profiles[change.collection], snapshot.record(change.record_id)
    old = before if before is not None else head.content if head else {}
    new = (change.content if before is not None else wanted_content(snapshot, change, head)) or {}
    if before is None and old != new and change.content is not None:
        check_rules(snapshot, change.record_id, change.collection, old, new)
    linked = snapshot.living(target for side in (old, new) for _, target in profile.links(side))
    for key, collection, name in change.companions:
        linked[key] = Record(
            key, collection, "", 0, "", "", "create", "unvetted", None, profiles=snapshot.profiles
        )
        linked[key].published = {"name": name}
    return Preview(
        head,
        diff(profile, old, new),
        linked,
        likely_duplicates(node, snapshot, change.record_id, profile, old, new),
        is_amendment=bool(head and not is_own(snapshot, actor, head)),
        stop=next_reviewer(snapshot, actor, change),
    )


def publish_given(node: Node, actor: Actor, change: Change, *, merges: bool = True) -> str | None:
    """As `publish`, for content that a program has sent and no form has checked."""
    return publish(node, actor, _given(node, actor, change), merges=merges)


def publish_together(node: Node, actor: Actor, changes: Sequence[Change]) -> bool:
    """As `publish_given`, for all of the changes or none. True if any of them has to wait."""
    changes = [_given(node, actor, one) for one in changes]
    with node.store.reading() as snapshot:
        waits = any(next_reviewer(snapshot, actor, one) for one in changes)
    with node.store.writing(actor.as_submitter(node.title), dry_run=waits) as transaction:
        for one in changes:
            transaction.append(writes_for(node, transaction.snapshot, actor, one), one.reason)
    for one in changes if waits else ():
        publish(node, actor, one)
    node.update_followers()
    return waits


def _given(node: Node, actor: Actor, change: Change) -> Change:
    actor.require_editing(change.collection)
    change = replace(change, reason=NOT_XML.sub(" ", change.reason)[:MAX_LINE])
    if change.content is None:
        return change
    with node.store.reading() as snapshot:
        head, profile = snapshot.record(change.record_id), snapshot.profiles[change.collection]
    content = checked(profile, profile.check(change.content), head.content if head else {})
    return replace(change, content=dict(content))


def publish(node: Node, actor: Actor, change: Change, *, merges: bool = True) -> str | None:
    """Publish a change. If someone else must see it first, give the proposal's id instead.

    Without `merges`, a record that has moved on from the change's base is Overtaken.
    """
    require_reason(change.reason)
    with node.store.reading() as snapshot:
        stop, head = next_reviewer(snapshot, actor, change), snapshot.record(change.record_id)
        is_for_elsewhere = bool(stop and head and forwarding_peer(snapshot, head))
    if is_for_elsewhere:
        actor.require_editing(change.collection)
    else:
        node.check_writable()
        # A change that waits is rehearsed, so that its author hears now of anything wrong with it.
        with node.store.writing(actor.as_submitter(node.title), dry_run=bool(stop)) as transaction:
            head = None if merges else transaction.snapshot.record(change.record_id)
            if head and head.key != change.base:
                raise StaleEdit
            transaction.append(writes_for(node, transaction.snapshot, actor, change), change.reason)
    if stop:
        return proposals.propose(node, stop, actor, change)
    node.update_followers()
    return None


def endorsement(node: Node, snapshot: Snapshot, actor: Actor, state: Record, remark: str) -> Change:
    """An expert's approval of a record as it stands."""
    if not may_endorse(snapshot, actor, state):
        raise Forbidden(N_("Only an organisation that is an expert on this record can endorse it."))
    name = f"{actor.organisation or node.title}: {state.title}"[:1000]
    said = {"name": name, "subject": state.id, "state": state.key, "description": remark}
    return Change(
        node.new_id(), "annotations", said | {"type": "Endorsement"}, reason=reasons.ENDORSED
    )


def reservation(node: Node, collection: str) -> Change:
    """A record with nothing but its identifiers."""
    record_id = node.new_id()
    content = {"name": record_id, "reserved": True}
    return Change(record_id, collection, content, reason=reasons.RESERVED)


def reversion(head: Record, state: Record, reason: str) -> Change:
    if not state.content:
        raise Refused(N_("That version has no content to go back to."))
    return Change(head.id, head.collection, state.content, head.key, reason, "revert")


def overtaken(snapshot: Snapshot) -> list[Record]:
    """The records with an amendment that waits for a decision."""
    amendments = snapshot.collection("amendments", snapshot.node)
    subjects = filter(None, (amended_id(one.id) for one in amendments))
    return [record for record in snapshot.living(subjects).values() if record.waiting]


def settlement(head: Record, field: str, *, keep_ours: bool, reason: str) -> Change:
    """Decide an amendment that waits because the publisher changed the same field."""
    ours = {one.field.name: one.ours for one in head.waiting if one.field.name == field}
    if not ours:
        raise Refused(N_("This has already been decided."))
    content = head.content | ours if keep_ours else head.content
    return Change(head.id, head.collection, content, head.key, reason, settled=(field,))


def vet(node: Node, actor: Actor, state: Record, remark: str) -> None:
    """Vouch, as a second editor, for a record as it stands."""
    with node.store.reading() as snapshot:
        version = snapshot.version(state.reviewed.id, state.reviewed.hash)
    if state.reviewed.review != "unvetted" or not state.content:
        raise Refused(N_("This version has already been reviewed."))
    if version and version.admin.get("account") == actor.id:
        raise Forbidden(N_("A version must be vetted by someone other than its author."))
    transcript = decisions.transcript(node.title, actor.name, remark)
    change = Change(state.id, state.collection, state.content, state.key, reasons.VETTED, "vet")
    publish(node, actor, replace(change, vetting=transcript))


def redact(node: Node, actor: Actor, version: Version, reason: str) -> bool:
    """Whether the content went too: it stays while it is still some record's newest."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    require_reason(reason)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        whole = redaction.redact(transaction, version, reason)
        log_event(transaction.connection, "redaction", actor.name, f"{version.id} {version.number}")
    node.update_followers()
    return whole
