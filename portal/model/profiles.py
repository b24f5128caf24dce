"""A collection's profile: the description of its fields that drives all generic code."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, get_args, get_origin

import pydantic
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from portal.errors import PortalError
from portal.model.fields import Content, Group, Kind, Traits
from portal.model.messages import N_, Message, ValidationError

ADDED = "__"
"""The mark in the name of a field that another node may not know, and so must pass over.

Definitions add such fields. Built-in fields that are newer than release 1.0.0 begin with `gdfr__`.
"""


class InvalidRecord(PortalError):
    """Content that breaks the rules of its profile.

    `problems` maps the path of each bad field, such as `owners.0.start`, to what is wrong.
    """

    def __init__(self, problems: Mapping[str, Message]) -> None:
        self.problems = problems
        super().__init__("; ".join(f"{path}: {problem}" for path, problem in problems.items()))


@dataclass(frozen=True, eq=False)
class Field:
    """The description of one field of a record.

    A link has a `target` collection, and an `inverse` heading for the target's page. A group has
    `children`, of which those named in `key` tell one item of a list from another.
    """

    name: str
    label: str
    kind: Kind
    repeats: bool = False
    is_required: bool = False
    inverse: str = ""
    terms: tuple[str, ...] = ()
    target: str = ""
    children: tuple["Field", ...] = ()
    key: tuple[str, ...] = ()

    def values(self, content: Content) -> list[Any]:
        """Return what `content` holds in this field, as a list whether or not the field repeats."""
        if self.name not in content:
            return []
        return content[self.name] if self.repeats else [content[self.name]]

    def used_children(self, items: Iterable[Content]) -> list["Field"]:
        """Return the fields of this group that any of these items has."""
        names = {name for item in items for name in item}
        return [child for child in self.children if child.name in names]

    def keyed(self, items: Iterable[Any] | None) -> dict[tuple[Any, ...], Any]:
        """Index a list's items by their key.

        Each key ends with a count of its occurrences so far, which tells equal keys apart.
        """
        occurrences: Counter[tuple[Any, ...]] = Counter()
        items_by_key = {}
        for item in items or ():
            key = tuple(item.get(name) for name in self.key) if self.children else (item,)
            occurrences[key] += 1
            items_by_key[(*key, occurrences[key])] = item
        return items_by_key


@dataclass(frozen=True, eq=False)
class Profile:
    """The description of a collection's fields.

    `label` names the collection, and `singular` one of its records. The `required_fields` must be
    in every new edit, though older records may lack them.
    """

    name: str
    label: str
    singular: str
    model: type[Group]
    searched_fields: tuple[str, ...] = ("description",)
    facet_fields: tuple[str, ...] = ()
    required_fields: tuple[str, ...] = ()

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        return _describe_fields(self.model)

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @cached_property
    def field_names(self) -> frozenset[str]:
        return frozenset(self.by_name)

    @cached_property
    def link_paths(self) -> dict[str, tuple[Field, ...]]:
        """The fields that lead to each link field, by its dotted path, such as `owners.agent`."""
        return {
            ".".join(field.name for field in field_path): field_path
            for field_path in _find_link_paths(self.fields)
        }

    def links(self, content: Content) -> set[tuple[str, str]]:
        """Return every link in `content`, as (dotted path, target id)."""
        return {
            (path, target)
            for name in self._link_paths_by_field.keys() & content.keys()
            for path in self._link_paths_by_field[name]
            for target in _values_at(self.link_paths[path], content)
        }

    @cached_property
    def _link_paths_by_field(self) -> dict[str, list[str]]:
        paths: dict[str, list[str]] = {}
        for path, field_path in self.link_paths.items():
            paths.setdefault(field_path[0].name, []).append(path)
        return paths

    def drop_unknown_fields(self, content: Content) -> Content:
        """Drop the added fields that have no definition here, or do not fit their definition."""
        added = {name: value for name, value in content.items() if ADDED in name}
        valid = {name: value for name, value in added.items() if self._accepts_added(name, value)}
        if valid == added:
            return content
        return without_added(content) | valid

    def _accepts_added(self, name: str, value: object) -> bool:
        if name not in self.by_name:
            return False
        content = {name: value}
        try:
            return _profile_of_added_fields(self.model).check(content) == content
        except InvalidRecord:
            return False

    def check(self, content: Content) -> Content:
        """Validate content and return it in the form in which it is stored, or raise InvalidRecord.

        The result is not validated a second time, so change it only by copying.
        """
        if isinstance(content, _CheckedContent) and content.profile is self:
            return content
        try:
            record = self.model.model_validate(without_blanks(content))
        except pydantic.ValidationError as error:
            raise InvalidRecord(validation_messages(error)) from None
        checked = _CheckedContent(record.model_dump(exclude_unset=True))
        checked.profile = self
        return checked


@lru_cache(64)
def _profile_of_added_fields(model: type[Group]) -> Profile:
    """Return a profile of the added fields alone, with which each can be checked by itself."""
    declarations: dict[str, Any] = {
        name: (info.annotation, info) for name, info in model.model_fields.items() if ADDED in name
    }
    return Profile("", "", "", pydantic.create_model("Added", __base__=Group, **declarations))


class _CheckedContent(dict[str, Any]):
    """Content that has passed a profile's check. A copy is a plain dictionary again."""

    profile: Profile


_ERROR_TEXTS = {
    "missing": N_("This must be filled in."),
    "extra_forbidden": N_("There is no such field."),
    "string_too_long": N_("Use at most %(limit)s characters."),
    "too_long": N_("Give at most %(limit)s values."),
    "less_than_equal": N_("Enter a whole number from 0 to %(limit)s."),
    **dict.fromkeys(
        ("greater_than_equal", "int_parsing", "int_parsing_size", "int_from_float"),
        N_("Enter a whole number, 0 or more."),
    ),
}


def validation_messages(error: pydantic.ValidationError) -> dict[str, Message]:
    """Turn Pydantic's errors into translatable messages, by the dotted path of each field."""
    problems = {}
    for details in error.errors():
        path = ".".join(map(str, details["loc"]))
        problems[path or "record"] = _error_message(details)
    return problems


def _error_message(details: ErrorDetails) -> Message:
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, ValidationError):
        return cause.message

    text = _ERROR_TEXTS.get(details["type"], N_("This is not in the expected form."))
    limit = context.get("max_length", context.get("le"))
    return Message(text, {} if limit is None else {"limit": limit})


def without_added(content: Content) -> Content:
    """Return content without the fields that definitions have added."""
    return {name: value for name, value in content.items() if ADDED not in name}


def without_blanks(content: Content) -> Content:
    """Return content without its empty values. Empty and absent mean the same; absent is stored."""
    filled: Content = {}
    for name, value in content.items():
        if type(value) is str:  # by far the commonest, and so not worth a call
            if value and not value.isspace():
                filled[name] = value
        elif type(value) is list:
            items = [without_blanks(item) if isinstance(item, dict) else item for item in value]
            if items := list(filter(_has_value, items)):
                filled[name] = items
        elif _has_value(value):
            filled[name] = value
    return filled


def _has_value(value: object) -> bool:
    """Tell whether a value is worth storing. The number 0 is, but False and white space are not."""
    if type(value) is str:
        return value != "" and not value.isspace()
    return bool(value) or type(value) is int


def _describe_fields(model: type[Group]) -> tuple[Field, ...]:
    return tuple(_describe_field(name, info) for name, info in model.model_fields.items())


def _describe_field(name: str, info: FieldInfo) -> Field:
    parts = [*_unwrap(info.annotation), *info.metadata]
    field = Field(
        name,
        info.title or name,
        Kind.GROUP,
        repeats=get_origin(info.annotation) is list,
        is_required=info.is_required(),
        inverse=info.description or "",
    )
    for part in parts:
        if isinstance(part, type) and issubclass(part, Group):
            return replace(field, children=_describe_fields(part), key=part.key)
    traits = [part for part in parts if isinstance(part, Traits)][-1]
    return replace(field, kind=traits.kind, terms=traits.terms, target=traits.target)


def _unwrap(annotation: object) -> Iterator[object]:
    """Yield a type annotation and everything that is nested in it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _unwrap(argument)


def _find_link_paths(fields: Iterable[Field]) -> Iterator[tuple[Field, ...]]:
    for field in fields:
        if field.kind is Kind.LINK:
            yield (field,)
        for inner_path in _find_link_paths(field.children):
            yield (field, *inner_path)


def _values_at(field_path: tuple[Field, ...], content: Content) -> list[Any]:
    """Return every value at the end of a path, through all the items of any lists on it."""
    values = [content]
    for field in field_path:
        values = [value for parent in values for value in field.values(parent)]
    return values
