"""What a change does to a registry entry, in the 30 codes of NIST's registry model.

They follow from two states of a record, so the log records them for changes from any route.
"""

from collections.abc import Iterator

from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.messages import N_, Message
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

# The class of impact that a change to each list field has.
_LIST_CLASSES = {
    "associations": "AS", "relationships": "AS", "members": "AS", "classifications": "CF",
    "contacts": "CT", "context_names": "CN", "aliases": "CN", "credits": "PC",
    "related_data": "RD", "translations": "TD",
}  # fmt: skip
_OBJECT_FIELDS = ("copies", "location", "classes", "levels", "members")
_OTHER_FIELDS = frozenset({*_LIST_CLASSES, *_OBJECT_FIELDS})
"""The fields whose changes are no impact on the entry itself."""


def impact_label(code: str) -> Message:
    """Put a code in words: `AAS` is "Association: Added"."""
    values = {"label": Message(CLASSES[code[1:]]), "value": Message(OPERATIONS[code[0]])}
    return Message(N_("%(label)s: %(value)s"), values)


def impacts_of(before: Record | None, state: Record) -> list[str]:
    """Return the impact codes of the step from one state of a record to the next."""
    if state.body is None or (before and before.body is None):
        return ["URE"]  # what was redacted or not kept can no longer be compared

    old = before.content if before else {}
    new = state.content
    codes = set(_list_impacts(state.profile, old, new))
    if state.collection != "annotations" or not codes:
        codes.update(_record_impacts(old, new))
    return sorted(codes or ["URE"], key=CODES.index)


def affected_entry_id(before: Record | None, state: Record) -> str:
    """Return the id of the entry that a change affects. For an annotation, that is its subject."""
    content = state.content
    if before and not content:
        content = before.content
    if state.collection == "annotations":
        return str(content.get("subject", state.id))
    return state.id


def _impact(old: object, new: object, impact_class: str) -> Iterator[str]:
    """Yield the code that says a value was updated, added or deleted, unless it is the same."""
    if old == new:
        return
    if old and new:
        yield f"U{impact_class}"
    elif new:
        yield f"A{impact_class}"
    else:
        yield f"D{impact_class}"


def _record_impacts(old: Content, new: Content) -> Iterator[str]:
    """Yield the impacts on the entry itself, its object and its submitting organisation."""
    if not old or not new or not _OTHER_FIELDS.issuperset(changed_fields(old, new)):
        yield from _impact(old, new, "RE")

    old_object = {name: old[name] for name in _OBJECT_FIELDS if name in old}
    new_object = {name: new[name] for name in _OBJECT_FIELDS if name in new}
    yield from _impact(old_object, new_object, "RO")

    old_submitter = old if "submitter" in old else {}
    new_submitter = new if "submitter" in new else {}
    yield from _impact(old_submitter, new_submitter, "SO")


def _list_impacts(profile: Profile, old: Content, new: Content) -> Iterator[str]:
    """Yield an impact for each changed item of the lists that have a class of their own."""
    for name, impact_class in _LIST_CLASSES.items():
        if name not in old and name not in new:
            continue
        if name not in old or name not in new:
            yield from _impact(old.get(name), new.get(name), impact_class)
        elif old[name] != new[name]:
            field = profile.by_name[name]
            old_items = field.keyed(old[name])
            new_items = field.keyed(new[name])
            for key in old_items.keys() | new_items.keys():
                yield from _impact(old_items.get(key), new_items.get(key), impact_class)
