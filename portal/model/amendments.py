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


def amendment_id(node: str, record_id: str) -> str:
    return f"{node}:{_PREFIX}{record_id.replace(':', '_')}"


def amended_id(record_id: str) -> str | None:
    """The record that this one amends, if it is some node's amendment."""
    local = record_id.partition(":")[2]
    return local[len(_PREFIX) :].replace("_", ":", 1) if local.startswith(_PREFIX) else None


def with_amended(ids: Iterable[str]) -> set[str]:
    """These records, and those that they amend."""
    return {one for key in ids for one in (key, amended_id(key)) if one}


def changes_between(published: Content, wanted: Content) -> list[Content]:
    return [
        {"field": name, "old": _encoded(published.get(name)), "value": _encoded(wanted.get(name))}
        for name in sorted(changed_fields(published, wanted))
    ]


def changes_to(amendment: Content, fields: Collection[str]) -> list[Content]:
    return [change for change in amendment.get("changes", ()) if change["field"] in fields]


def apply(
    profile: Profile, published: Content, amendment: Content
) -> tuple[Content, list[WaitingChange]]:
    try:
        return _applied(profile, published, amendment)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return published, []  # another node's amendment may hold any JSON, or none


def _applied(
    profile: Profile, published: Content, amendment: Content
) -> tuple[Content, list[WaitingChange]]:
    content, applied, waiting = dict(published), [], []
    for change in changes_to(amendment, profile.by_name):
        name = change["field"]
        old, new = (json.loads(change.get(side, "null")) for side in ("old", "value"))
        outcome = WaitingChange(profile.by_name[name], new, published.get(name))
        try:
            merged = merge(profile, {name: old}, {name: new}, {name: published.get(name)})
        except MergeConflict:
            waiting.append(outcome)
            continue
        content.pop(name, None)
        content |= merged
        applied.append(outcome)
    try:
        return profile.check(content), waiting
    except InvalidRecord:  # sound one by one, the changes break a rule together
        return published, waiting + applied


def _encoded(value: Any) -> str | None:
    return None if value is None else json.dumps(value, ensure_ascii=False, sort_keys=True)
