"""The three-way merge: field by field, and item by item within lists."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from portal.errors import PortalError
from portal.model.diff import WordRun, combine_texts, diff_words
from portal.model.fields import Content, Kind
from portal.model.profiles import Field, Profile

OWN_TEXT = "text:"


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
        """A short hash by which a form can refer to this conflict."""
        return hashlib.sha256(repr((self.path, self.ours, self.theirs)).encode()).hexdigest()[:16]

    @property
    def is_text(self) -> bool:
        """Whether both sides have free text here, which a person could combine."""
        is_free_text = self.field is not None and self.field.kind in (Kind.LINE, Kind.TEXT)
        return is_free_text and isinstance(self.ours, str) and isinstance(self.theirs, str)

    def words(self, side: str) -> list[WordRun]:
        """What one side did to the text."""
        return diff_words(self.base or "", side)

    @property
    def combined_text(self) -> str:
        return combine_texts(self.base or "", self.ours, self.theirs)


class MergeConflict(PortalError):
    """A merge failed, because both sides changed the same places in different ways."""

    def __init__(self, conflicts: Sequence[Conflict]) -> None:
        self.conflicts = conflicts
        places = ", ".join(".".join(conflict.path) or "the whole record" for conflict in conflicts)
        super().__init__(f"someone else has changed the same thing meanwhile: {places}")


class _Sides(NamedTuple):
    """What one place held at the start, and what each side has there now."""

    base: Any
    ours: Any
    theirs: Any


class _Resolver:
    """Resolves the conflicts for which a person has chosen a side, and collects the others."""

    def __init__(self, choices: Mapping[str, str]) -> None:
        self._choices = choices
        self.unresolved: list[Conflict] = []

    def resolve(self, conflict: Conflict) -> Any:
        choice = self._choices.get(conflict.name, "")
        if conflict.is_text and choice.startswith(OWN_TEXT):
            return choice.removeprefix(OWN_TEXT)
        if choice not in ("ours", "theirs"):
            self.unresolved.append(conflict)
        return conflict.ours if choice == "ours" else conflict.theirs


def merge(
    profile: Profile,
    base: Content,
    ours: Content,
    theirs: Content,
    choices: Mapping[str, str] | None = None,
) -> Content:
    """Apply both sides' changes to `base`, or raise MergeConflict with all that they disagree on.

    `choices` resolves conflicts that a person has seen, by name: `ours`, `theirs`, or OWN_TEXT
    and then a text that combines them.
    """
    resolver = _Resolver(choices or {})
    merged = _merge_fields(profile.fields, (), _Sides(base, ours, theirs), resolver)
    if resolver.unresolved:
        raise MergeConflict(resolver.unresolved)
    return merged


def _merge_fields(
    fields: Iterable[Field], path: tuple[str, ...], contents: _Sides, resolver: _Resolver
) -> Content:
    merged = {}
    for field in fields:
        merge_field = _merge_list if field.repeats else _merge_value
        values = _Sides._make((content or {}).get(field.name) for content in contents)
        value = merge_field(field, (*path, field.name), values, resolver)
        if value is not None:
            merged[field.name] = value
    return merged


def _merge_list(
    field: Field, path: tuple[str, ...], lists: _Sides, resolver: _Resolver
) -> list[Any] | None:
    """Merge item by item. Our order wins if we changed the order, or they changed nothing."""
    base = field.keyed(lists.base)
    ours = field.keyed(lists.ours)
    theirs = field.keyed(lists.theirs)

    we_reordered = [key for key in ours if key in base] != [key for key in base if key in ours]
    keeps_our_order = we_reordered or lists.base == lists.theirs
    keys = (ours | theirs) if keeps_our_order else (theirs | ours)

    merged = []
    for key in keys:
        items = _Sides(base.get(key), ours.get(key), theirs.get(key))
        item = _merge_value(field, (*path, _item_name(key)), items, resolver)
        if item is not None:
            merged.append(item)
    return merged or None


def _merge_value(field: Field, path: tuple[str, ...], sides: _Sides, resolver: _Resolver) -> Any:
    base, ours, theirs = sides
    if ours in (base, theirs):
        return theirs
    if theirs == base:
        return ours
    if field.children and ours is not None and theirs is not None:
        return _merge_fields(field.children, path, sides, resolver)
    return resolver.resolve(Conflict(path, base, ours, theirs, field))


def _item_name(key: tuple[Any, ...]) -> str:
    *values, _occurrence = key
    return " ".join(str(value) for value in values if value is not None)
