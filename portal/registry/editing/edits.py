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
from portal.model.versions import Record
from portal.model.vocabularies import VARIABLE
from portal.registry.editing.changes import (
    Change,
    StaleEdit,
    is_own,
    merge_change,
    require_reason,
)
from portal.registry.editing.duplicates import likely_duplicates
from portal.registry.editing.rules import check_rules
from portal.registry.editing.writes import build_writes
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.reviewers import Reviewer, forwarding_peer, may_endorse, next_reviewer
from portal.registry.signatures.captures import effects_of, require_confirmation
from portal.registry.signatures.effects import Effect, changes_identification
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class Preview:
    """What a change would do, and who must see it before it is published, if anyone."""

    head: Record | None
    differences: Sequence[Difference]
    linked: Mapping[str, Record]
    duplicates: Sequence[Record]
    is_amendment: bool
    reviewer: Reviewer | None
    effects: Sequence[Effect] | None = None
    """What it does to other formats, or None if it changes no signature or priority."""


def validate_content(profile: Profile, content: Content, before: Content) -> Content:
    """Validate content as `Profile.check` does, and also the syntax of its new sequences.

    A sequence that is already in `before` is not checked, since it may be the publisher's own.
    """
    problems = {}
    old_sequences = {text for _, text in sequences_in(before)}
    for path, text in sequences_in(content):
        if not text.strip() or text.strip() in old_sequences:
            continue
        try:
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
    """Work out what a change would do, without storing anything.

    With `before`, the change is shown as its author saw it on another node: it is compared with
    that content, and is neither merged nor checked.
    """
    profile = snapshot.profiles[change.collection]
    head = snapshot.record(change.record_id)
    if before is None:
        old = head.content if head else {}
        new = merge_change(snapshot, change, head) or {}
        if old != new and change.content is not None:
            check_rules(snapshot, change.record_id, change.collection, old, new)
    else:
        old = before
        new = change.content or {}

    links = [*profile.links(old), *profile.links(new)]
    linked = snapshot.live_records(target for _, target in links)
    for record_id, collection, name in change.companions:
        linked[record_id] = unsaved_record(snapshot, record_id, collection, name)

    is_for_matcher = (
        before is None and profile.name == "formats" and changes_identification(old, new)
    )
    return Preview(
        head,
        diff(profile, old, new),
        linked,
        likely_duplicates(node, snapshot, change.record_id, profile, old, new),
        is_amendment=bool(head and not is_own(snapshot, actor, head)),
        reviewer=next_reviewer(snapshot, actor, change),
        effects=effects_of(node, snapshot, change) if is_for_matcher else None,
    )


def unsaved_record(snapshot: Snapshot, record_id: str, collection: str, name: str) -> Record:
    """Make a placeholder for a companion, so that a preview can show a link to it."""
    record = Record(
        record_id, collection, "", 0, "", "", "create", "unvetted", None, profiles=snapshot.profiles
    )
    record.published = {"name": name}
    return record


def publish(node: Node, actor: Actor, change: Change, *, merges: bool = True) -> str | None:
    """Publish a change. If a reviewer must see it first, make a proposal and return its id.

    If the record has changed since the change's base, the two are merged. With merging turned
    off, StaleEdit is raised instead.
    """
    require_reason(change.reason)
    with node.store.reading() as snapshot:
        reviewer = next_reviewer(snapshot, actor, change)
        head = snapshot.record(change.record_id)
        is_for_peer = bool(reviewer and head and forwarding_peer(snapshot, head))
        actor.require_editing(change.collection)
        if not merges:
            _require_current_base(snapshot, change)
        require_confirmation(node, snapshot, change)

    if not is_for_peer:
        node.check_writable()
        # A change that must wait gets a dry run, so that its author learns of any problem now.
        submitter = actor.as_submitter(node.title)
        with node.store.writing(submitter, dry_run=reviewer is not None) as transaction:
            if not merges:
                _require_current_base(transaction.snapshot, change)
            writes = build_writes(node, transaction.snapshot, actor, change)
            transaction.append(writes, change.reason)

    if reviewer:
        return proposals.propose(node, reviewer, actor, change)
    node.update_followers()
    return None


def _require_current_base(snapshot: Snapshot, change: Change) -> None:
    head = snapshot.record(change.record_id)
    if head and head.key != change.base:
        raise StaleEdit


def validate_and_publish(
    node: Node, actor: Actor, change: Change, *, merges: bool = True
) -> str | None:
    """Validate a change that a program has sent and no form has checked, then `publish` it."""
    return publish(node, actor, _validate_change(node, actor, change), merges=merges)


def publish_together(node: Node, actor: Actor, changes: Sequence[Change]) -> bool:
    """Validate and publish several changes from a program. If one is refused, all are.

    Return True if any of them has to wait for a reviewer.
    """
    changes = [_validate_change(node, actor, change) for change in changes]
    with node.store.reading() as snapshot:
        needs_review = any(next_reviewer(snapshot, actor, change) for change in changes)

    with node.store.writing(actor.as_submitter(node.title), dry_run=needs_review) as transaction:
        for change in changes:
            writes = build_writes(node, transaction.snapshot, actor, change)
            transaction.append(writes, change.reason)

    if needs_review:
        for change in changes:
            publish(node, actor, change)
    node.update_followers()
    return needs_review


def _validate_change(node: Node, actor: Actor, change: Change) -> Change:
    """Do what a form would have done: clean the reason and validate the content."""
    actor.require_editing(change.collection)
    change = replace(change, reason=NOT_XML.sub(" ", change.reason)[:MAX_LINE])
    if change.content is None:
        return change

    with node.store.reading() as snapshot:
        head = snapshot.record(change.record_id)
        profile = snapshot.profiles[change.collection]
    content = validate_content(profile, profile.check(change.content), head.content if head else {})
    return replace(change, content=dict(content))


def endorsement_change(
    node: Node, snapshot: Snapshot, actor: Actor, state: Record, remark: str
) -> Change:
    """Return the change by which an expert approves of a record as it stands."""
    if not may_endorse(snapshot, actor, state):
        raise Forbidden(N_("Only an organisation that is an expert on this record can endorse it."))
    annotation = {
        "name": f"{actor.organisation or node.title}: {state.title}"[:1000],
        "subject": state.id,
        "state": state.key,
        "description": remark,
        "type": "Endorsement",
    }
    return Change(node.new_id(), "annotations", annotation, reason=reasons.ENDORSED)


def reservation_change(node: Node, collection: str) -> Change:
    """Return the change that creates a record with nothing but its identifiers."""
    record_id = node.new_id()
    content = {"name": record_id, "reserved": True}
    return Change(record_id, collection, content, reason=reasons.RESERVED)


def reversion_change(head: Record, state: Record, reason: str) -> Change:
    """Return the change that takes a record back to an earlier state."""
    if not state.content:
        raise Refused(N_("That version has no content to go back to."))
    return Change(head.id, head.collection, state.content, head.key, reason, "revert")


def overtaken_amendments(snapshot: Snapshot) -> list[Record]:
    """Return the records with an amendment by this node that waits for a decision."""
    amendments = snapshot.collection("amendments", snapshot.node)
    subject_ids = filter(None, (amended_id(amendment.id) for amendment in amendments))
    return [record for record in snapshot.live_records(subject_ids).values() if record.waiting]


def settlement_change(head: Record, field: str, *, keep_ours: bool, reason: str) -> Change:
    """Return the change that decides our amendment of a field that someone else changed too."""
    waiting = next((waiting for waiting in head.waiting if waiting.field.name == field), None)
    if waiting is None:
        raise Refused(N_("This has already been decided."))
    content = head.content | {field: waiting.ours if keep_ours else waiting.theirs}
    return Change(head.id, head.collection, content, head.key, reason, settled=(field,))


def vet(node: Node, actor: Actor, state: Record, remark: str) -> None:
    """Confirm, as a second editor, that a record is right as it stands."""
    with node.store.reading() as snapshot:
        version = snapshot.version(state.reviewed.id, state.reviewed.hash)
    if state.reviewed.review != "unvetted" or not state.content:
        raise Refused(N_("This version has already been reviewed."))
    if version and version.admin.get("account") == actor.id:
        raise Forbidden(N_("A version must be vetted by someone other than its author."))

    vetting = decisions.transcript(node.title, actor.name, remark)
    change = Change(state.id, state.collection, state.content, state.key, reasons.VETTED, "vet")
    publish(node, actor, replace(change, vetting=vetting))
