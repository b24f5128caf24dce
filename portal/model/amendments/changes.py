"""An amendment's change to one field, and merging it into what that field has become."""

import hashlib
import json
from typing import Any, NamedTuple

from portal.model.fields import Content
from portal.model.merge import Conflict, MergeConflict, merge
from portal.model.profiles import Field, Profile

OVERRIDES = "gdfr__overrides"
LAYERED = "gdfr__layered"
SIGNATURE_FIELDS = ("internal_signatures", "container_signatures")
UNREADABLE = (ValueError, TypeError, LookupError, AttributeError, RecursionError)
"""What reading a change may raise, since another node's amendment may hold any JSON, or none."""

_LABELS = ("name", "note", "number")


class StoredChange(NamedTuple):
    """An amendment's items for one field, in `changes` and in its overrides. Either may be None."""

    plain: Content | None = None
    override: Content | None = None

    @property
    def digest(self) -> str:
        return digest_of(self)


def stored_changes(amendment: Content) -> dict[str, StoredChange]:
    """Return an amendment's changes, by field."""
    plain = {item["field"]: item for item in amendment.get("changes", ())}
    overrides = {item["field"]: item for item in amendment.get(OVERRIDES, ())}
    return {name: StoredChange(plain.get(name), overrides.get(name)) for name in plain | overrides}


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def encode(name: str, old: Any, new: Any) -> Content:
    """Return the stored form of a change to a field. None stands for a value that is absent."""
    values = {"old": old, "value": new}
    return {"field": name} | {
        side: json.dumps(value, ensure_ascii=False, sort_keys=True)
        for side, value in values.items()
        if value is not None
    }


def decode(item: Content) -> tuple[Any, Any]:
    """Return the values before and after a stored change."""
    return json.loads(item.get("old", "null")), json.loads(item.get("value", "null"))


def merge_field(profile: Profile, name: str, old: Any, new: Any, current: Any) -> Any:
    """Make the change from `old` to `new` in the field's current value, or raise MergeConflict."""
    if name in SIGNATURE_FIELDS and current != old:
        return _merge_signatures(profile, name, (old, new, current), insists=False)
    return merge_items(profile, name, old, new, current)


def force_field(profile: Profile, name: str, old: Any, new: Any, current: Any) -> Any:
    """Do as `merge_field`, but let the change win every conflict."""
    if name in SIGNATURE_FIELDS and current != old:
        return _merge_signatures(profile, name, (old, new, current), insists=True)
    try:
        return merge_items(profile, name, old, new, current)
    except MergeConflict as error:
        choices = {conflict.name: "ours" for conflict in error.conflicts}
        return merge(profile, {name: old}, {name: new}, {name: current}, choices).get(name)


def merge_items(profile: Profile, name: str, old: Any, new: Any, current: Any) -> Any:
    """Do as `merge_field`, but treat signatures like the items of any other list."""
    return merge(profile, {name: old}, {name: new}, {name: current}).get(name)


def _merge_signatures(
    profile: Profile, name: str, sides: tuple[Any, Any, Any], *, insists: bool
) -> list[Content] | None:
    """Merge signatures without ever mixing two sides' bytes.

    All of a signature's sequences must match, so a mixture would match nobody's files. Two new
    signatures are alternatives even if they have the same name, or none.
    """
    field = profile.by_name[name]
    old, new, current = (list(side or ()) for side in sides)
    added = [signature for signature in new if signature not in old]
    theirs = [signature for signature in current if signature not in old]

    for before in (signature for signature in old if signature not in new):
        after = _take_namesake(field, before, added)
        present = before if before in current else _take_namesake(field, before, theirs)
        try:
            merged = _merge_signature(profile, field, before, after, present)
        except MergeConflict:
            if not insists:
                raise
            merged = after
        place = current.index(present) if present else len(current)
        current[place : place + 1] = [merged] if merged else []
    return [*current, *(signature for signature in added if signature not in current)] or None


def _take_namesake(field: Field, signature: Content, others: list[Content]) -> Content | None:
    """Remove and return the first of the others that has this signature's number and name."""
    for other in others:
        if all(other.get(name) == signature.get(name) for name in field.key):
            others.remove(other)
            return other
    return None


def _merge_signature(
    profile: Profile, field: Field, before: Content, after: Content | None, present: Content | None
) -> Content | None:
    if present in (before, after):
        return after
    if after and present:
        patterns = [_pattern(signature) for signature in (before, after, present)]
        if patterns[0] in patterns[1:] or patterns[1] == patterns[2]:
            merged: Content = merge_items(profile, field.name, [before], [after], [present])[0]
            return merged
    raise MergeConflict([Conflict((field.name,), before, after, present, field)])


def _pattern(signature: Content) -> Content:
    return {name: value for name, value in signature.items() if name not in _LABELS}
