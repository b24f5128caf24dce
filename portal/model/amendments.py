"""Amendments: a node's changes to a record that is not its own, kept beside that record.

A node has one amendment for each record, whose id follows from the record's. Each change holds a
field's value before and after, so it is merged into whatever the record has become since.
"""

import json
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.merge import MergeConflict, merge
from portal.model.profiles import Field, InvalidRecord, Profile

_PREFIX = "amends-"


class WaitingChange(NamedTuple):
    """A change that is not shown, because the record has since changed the same thing."""

    field: Field
    ours: Any
    theirs: Any


class AmendedContent(NamedTuple):
    """A record's content with an amendment laid over it, and the changes that were left out."""

    content: Content
    waiting: list[WaitingChange]


def amendment_id(node: str, record_id: str) -> str:
    """Return the id that this node's amendment of a record has, whether or not it exists."""
    return f"{node}:{_PREFIX}{record_id.replace(':', '_')}"


def amended_id(record_id: str) -> str | None:
    """Return the id of the record that this one amends, or None if it is not an amendment."""
    local_id = record_id.partition(":")[2]
    if not local_id.startswith(_PREFIX):
        return None
    return local_id.removeprefix(_PREFIX).replace("_", ":", 1)


def with_amended_ids(ids: Iterable[str]) -> set[str]:
    """Return these ids, and the ids of the records that any amendments among them amend."""
    all_ids = set()
    for record_id in filter(None, ids):
        all_ids.add(record_id)
        if subject_id := amended_id(record_id):
            all_ids.add(subject_id)
    return all_ids


def changes_between(published: Content, amended: Content) -> list[Content]:
    """Return the `changes` of an amendment that turns `published` into `amended`."""
    return [
        {"field": name, "old": _encode(published.get(name)), "value": _encode(amended.get(name))}
        for name in sorted(changed_fields(published, amended))
    ]


def changes_to(amendment: Content, fields: Collection[str]) -> list[Content]:
    """Return those of an amendment's changes that are to any of these fields."""
    return [change for change in amendment.get("changes", ()) if change["field"] in fields]


def apply(profile: Profile, published: Content, amendment: Content) -> AmendedContent:
    """Lay an amendment over a record's content. One that cannot be read changes nothing."""
    try:
        return _merge_changes(profile, published, amendment)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return AmendedContent(published, [])  # another node's amendment may hold any JSON, or none


def _merge_changes(profile: Profile, published: Content, amendment: Content) -> AmendedContent:
    content = dict(published)
    applied = []
    waiting = []
    for change in changes_to(amendment, profile.by_name):
        name = change["field"]
        base = json.loads(change.get("old", "null"))
        ours = json.loads(change.get("value", "null"))
        theirs = published.get(name)
        field_change = WaitingChange(profile.by_name[name], ours, theirs)
        try:
            merged = merge(profile, {name: base}, {name: ours}, {name: theirs})
        except MergeConflict:
            waiting.append(field_change)
            continue
        content.pop(name, None)
        content |= merged
        applied.append(field_change)

    try:
        return AmendedContent(profile.check(content), waiting)
    except InvalidRecord:  # each change is valid alone, but together they break a rule
        return AmendedContent(published, waiting + applied)


def _encode(value: Any) -> str | None:
    return None if value is None else json.dumps(value, ensure_ascii=False, sort_keys=True)
