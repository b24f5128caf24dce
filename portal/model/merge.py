"""The three-way merge: field by field, and item by item within lists."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from portal.errors import PortalError
from portal.model.fields import Content
from portal.model.profiles import Field, Profile


@dataclass(frozen=True)
class Conflict:
    """Two different changes to one place. None stands for a value that is absent."""

    path: tuple[str, ...]
    base: Any
    ours: Any
    theirs: Any
    field: Field | None = None

    @property
    def name(self) -> str:
        return hashlib.sha256(repr((self.path, self.ours, self.theirs)).encode()).hexdigest()[:16]


class MergeConflict(PortalError):
    def __init__(self, conflicts: Sequence[Conflict]) -> None:
        self.conflicts = conflicts
        places = ", ".join(".".join(one.path) or "the whole record" for one in conflicts)
        super().__init__(f"someone else has changed the same thing meanwhile: {places}")


class _Settling:
    def __init__(self, choices: Mapping[str, str]) -> None:
        self._choices = choices
        self.conflicts: list[Conflict] = []

    def settle(self, conflict: Conflict) -> Any:
        choice = self._choices.get(conflict.name)
        if choice not in ("ours", "theirs"):
            self.conflicts.append(conflict)
        return conflict.ours if choice == "ours" else conflict.theirs


def merge(
    profile: Profile,
    base: Content,
    ours: Content,
    theirs: Content,
    choices: Mapping[str, str] | None = None,
) -> Content:
    """Both sides' changes to `base`, or MergeConflict with every place where they disagree.

    `choices` settles conflicts that a person has seen: `ours` or `theirs`, by the conflict's name.
    """
    settling = _Settling(choices or {})
    merged = _merge_fields(profile.fields, (), (base, ours, theirs), settling)
    if settling.conflicts:
        raise MergeConflict(settling.conflicts)
    return merged


def _merge_fields(
    fields: Iterable[Field], path: tuple[str, ...], sides: Sequence[Any], settling: _Settling
) -> Content:
    merged = {}
    for field in fields:
        combine = _merge_list if field.repeats else _merge_value
        values = [(side or {}).get(field.name) for side in sides]
        value = combine(field, (*path, field.name), values, settling)
        if value is not None:
            merged[field.name] = value
    return merged


def _merge_list(
    field: Field, path: tuple[str, ...], sides: Sequence[Any], settling: _Settling
) -> list[Any] | None:
    base, ours, theirs = keyed = [field.keyed(side) for side in sides]
    we_reordered = [key for key in ours if key in base] != [key for key in base if key in ours]
    order = ours | theirs if we_reordered or sides[0] == sides[2] else theirs | ours
    items = (
        _merge_value(field, (*path, _name(key)), [side.get(key) for side in keyed], settling)
        for key in order
    )
    return [item for item in items if item is not None] or None


def _merge_value(
    field: Field, path: tuple[str, ...], sides: Sequence[Any], settling: _Settling
) -> Any:
    base, ours, theirs = sides
    if ours in (base, theirs):
        return theirs
    if theirs == base:
        return ours
    if field.children and ours is not None and theirs is not None:
        return _merge_fields(field.children, path, sides, settling)
    return settling.settle(Conflict(path, base, ours, theirs, field))


def _name(key: tuple[Any, ...]) -> str:
    return " ".join(str(part) for part in key[:-1] if part is not None)
