"""Turning an edit of a record as it is shown into our amendment, without copying any other."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from portal.model.amendments.changes import (
    LAYERED,
    OVERRIDES,
    UNREADABLE,
    StoredChange,
    decode,
    digest_of,
    encode,
    force_field,
    merge_field,
)
from portal.model.amendments.layers import changes_of, replaces_origins
from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.merge import MergeConflict
from portal.model.profiles import Profile, without_blanks
from portal.model.versions import Record, canonical


def transplant(profile: Profile, seen: Content, edited: Content, target: Content) -> Content:
    """Make in `target` the changes that someone made to `seen`. They win any conflict."""
    values = {
        name: force_field(profile, name, seen.get(name), edited.get(name), target.get(name))
        for name in changed_fields(seen, edited)
    }
    return without_blanks(target | values)


def restate(head: Record, content: Content, afresh: Collection[str] = ()) -> Content:
    """Return the changes with which our amendment makes a record read as `content`.

    The fields in `afresh` owe nothing to our amendment so far, and so no longer wait.
    """
    own = head.own_amendment
    earlier = changes_of(own) if own else {}
    beneath = head.without_own_amendment().content
    alone = replace(head, amendment=own, underlay=None).content
    waiting = {change.field.name for change in head.waiting}

    changes = []
    for name in sorted({*changed_fields(beneath, content), *earlier} & head.profile.by_name.keys()):
        shown = head.content.get(name)
        published = head.known_content.get(name)
        is_untouched = name not in afresh and content.get(name) == shown
        if is_untouched and (name in waiting or beneath.get(name) != published):
            changes.append(earlier.get(name, StoredChange()))
        elif content.get(name) != beneath.get(name):
            start = (beneath, head.known_content) if name in afresh else (head.content, alone)
            changes.append(_restate_field(head, name, content.get(name), beneath.get(name), start))
    return _as_content(changes)


def _restate_field(
    head: Record, name: str, wanted: Any, beneath: Any, start: tuple[Content, Content]
) -> StoredChange:
    """`start` has the content that was edited, and the same without other nodes' amendments."""
    profile = head.profile
    published = head.known_content.get(name)
    if beneath == published:
        return StoredChange(encode(name, published, wanted))

    seen, alone = (content.get(name) for content in start)
    ours = force_field(profile, name, seen, wanted, alone)
    plain = encode(name, published, ours) if ours != published else None
    with suppress(MergeConflict):
        result = merge_field(profile, name, published, ours, beneath)
        if result == wanted or (_same_items(result, wanted) and not _same_items(seen, wanted)):
            return StoredChange(plain)
    return StoredChange(plain, encode(name, beneath, wanted))


def _same_items(first: Any, second: Any) -> bool:
    if not (isinstance(first, list) and isinstance(second, list)):
        return False
    return sorted(map(digest_of, first)) == sorted(map(digest_of, second))


def _as_content(changes: Sequence[StoredChange]) -> Content:
    return without_blanks(
        {
            "changes": [change.plain for change in changes],
            OVERRIDES: [change.override for change in changes],
            LAYERED: True,
        }
    )


def is_frozen(head: Record) -> bool:
    """Tell whether our amendment is of release 1.0.0, and hides one of the origin's."""
    own = head.own_amendment
    return bool(own and replaces_origins(own) and head.underlay and head.underlay.origin)


def as_stored(head: Record) -> Content:
    """Return the changes of a frozen amendment, so that it stays frozen."""
    return {"changes": head.amendment.published.get("changes") if head.amendment else None}


def thaw(head: Record, origins_chain: Iterable[Record]) -> Record:
    """Return the record as it would read if our frozen amendment had never copied the origin's."""
    own = head.own_amendment
    if own is None:
        return head
    changes = {name: change.plain for name, change in changes_of(own).items()}
    for version in origins_chain:
        for name, (theirs, _) in changes_of(version).items() if version.time <= own.time else ():
            if theirs and (ours := changes.get(name)):
                with suppress(*UNREADABLE):
                    changes[name] = _without_copy(ours, theirs)
    body = canonical(_as_content([StoredChange(change) for change in changes.values()]))
    return replace(head, amendment=replace(own, body=body))


def _without_copy(ours: Content, theirs: Content) -> Content | None:
    old, new = decode(ours)
    their_old, their_new = decode(theirs)
    if new == their_new:
        return None
    if not (isinstance(new, list) and isinstance(their_new, list)):
        return ours
    copied = [item for item in their_new if item not in (*(their_old or ()), *(old or ()))]
    kept = [item for item in new if item not in copied] or None
    return None if kept == old else encode(ours["field"], old, kept)
