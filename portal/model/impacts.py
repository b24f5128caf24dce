"""What a change does to a registry entry, in the 30 codes of NIST's registry model.

They follow from two states of a record, so the log records them for changes from any route.
"""

from collections.abc import Iterator

from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.model.versions import Record

CLASSES = {
    "AS": N_("Association"),
    "CF": N_("Classification"),
    "CT": N_("Contact"),
    "CN": N_("Context name"),
    "PC": N_("Production credit"),
    "RO": N_("Registered object"),
    "RE": N_("Registry entry"),
    "RD": N_("Related data"),
    "SO": N_("Submitting organisation"),
    "TD": N_("Translated description"),
}
OPERATIONS = {"A": N_("Added"), "D": N_("Deleted"), "U": N_("Updated")}
CODES = tuple(operation + kind for operation in OPERATIONS for kind in CLASSES)

_LISTS = {
    "associations": "AS", "relationships": "AS", "members": "AS", "classifications": "CF",
    "contacts": "CT", "context_names": "CN", "aliases": "CN", "credits": "PC",
    "related_data": "RD", "translations": "TD",
}  # fmt: skip
_OBJECT = ("copies", "location", "classes", "levels", "members")


def impacts_of(before: Record | None, state: Record) -> list[str]:
    if state.body is None or (before and before.body is None):
        return ["URE"]  # what was redacted or not kept can no longer be compared
    old, new = before.content if before else {}, state.content
    found = set(_in_lists(state.profile, old, new))
    if state.collection != "annotations" or not found:
        rest = set(changed_fields(old, new)) - _LISTS.keys() - set(_OBJECT)
        found.update(_operation(old, new, "RE") if rest or not (old and new) else ())
        was, now = ({name: side[name] for name in _OBJECT if name in side} for side in (old, new))
        found.update(_operation(was, now, "RO"))
        was, now = (side if "submitter" in side else {} for side in (old, new))
        found.update(_operation(was, now, "SO"))
    return sorted(found or ["URE"], key=CODES.index)


def entry_of(before: Record | None, state: Record) -> str:
    """The entry that is affected, which for an annotation is its subject."""
    content = state.content or (before.content if before else {})
    return str(content.get("subject", state.id)) if state.collection == "annotations" else state.id


def _operation(old: object, new: object, kind: str) -> list[str]:
    return [] if old == new else [("U" if old and new else "A" if new else "D") + kind]


def _in_lists(profile: Profile, old: Content, new: Content) -> Iterator[str]:
    for name, kind in _LISTS.items():
        if name not in old or name not in new:
            yield from _operation(old.get(name), new.get(name), kind)
        elif old[name] != new[name]:
            before, after = (profile.by_name[name].keyed(side.get(name)) for side in (old, new))
            for key in before.keys() | after.keys():
                yield from _operation(before.get(key), after.get(key), kind)
