"""A collection's profile: the description of its fields that drives all generic code."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args, get_origin

import pydantic
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from portal.errors import PortalError
from portal.model.fields import Content, Group, Kind, Traits
from portal.model.messages import N_, Message, ValidationError

ADDED = "__"
"""Is in the name of every field that a definition has added, and of no other."""


class InvalidRecord(PortalError):
    """`problems` maps the path of each bad field, such as `owners.0.start`, to what is wrong."""

    def __init__(self, problems: Mapping[str, Message]) -> None:
        self.problems = problems
        super().__init__("; ".join(f"{path}: {problem}" for path, problem in problems.items()))


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    label: str
    kind: Kind
    repeats: bool = False
    is_required: bool = False
    inverse: str = ""
    terms: tuple[str, ...] = ()
    target: str = ""
    children: tuple["Field", ...] = ()
    key: tuple[str, ...] = field(default=())

    def values(self, content: Content) -> list[Any]:
        """What `content` holds in this field, as a list whether or not the field repeats."""
        if self.name not in content:
            return []
        return content[self.name] if self.repeats else [content[self.name]]

    def used_children(self, items: Iterable[Content]) -> list["Field"]:
        """The fields of this group that any of these items has."""
        names = {name for item in items for name in item}
        return [child for child in self.children if child.name in names]

    def keyed(self, items: Iterable[Any] | None) -> dict[tuple[Any, ...], Any]:
        """A list's items by key. Items that share a key are told apart by their order."""
        seen: Counter[tuple[Any, ...]] = Counter()
        found = {}
        for item in items or ():
            key = tuple(item.get(name) for name in self.key) if self.children else (item,)
            seen[key] += 1
            found[(*key, seen[key])] = item
        return found


@dataclass(frozen=True, eq=False)
class Profile:
    """`label` names the collection, and `singular` one of its records.

    The `demanded` fields must be in every new edit, though older records may lack them.
    """

    name: str
    label: str
    singular: str
    model: type[Group]
    searched: tuple[str, ...] = ("description",)
    faceted: tuple[str, ...] = ()
    demanded: tuple[str, ...] = ()

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        return _describe_all(self.model)

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {one.name: one for one in self.fields}

    @cached_property
    def link_paths(self) -> dict[str, tuple[Field, ...]]:
        """The way to each link field, by its dotted path, such as `owners.agent`."""
        return {".".join(step.name for step in way): way for way in _ways_to_links(self.fields)}

    def links(self, content: Content) -> set[tuple[str, str]]:
        """Every (path, target id) in `content`."""
        return {
            (path, target)
            for path, way in self.link_paths.items()
            if way[0].name in content
            for target in _follow(way, content)
        }

    def understood(self, content: Content) -> Content:
        """Without the added fields that no definition here describes, or describes otherwise."""
        added = {name: value for name, value in content.items() if ADDED in name}
        sound = {name: value for name, value in added.items() if self._takes(name, value)}
        return content if sound == added else without_added(content) | sound

    def _takes(self, name: str, value: object) -> bool:
        said = {name: value}
        try:
            return name in self.by_name and self._of_added.check(said) == said
        except InvalidRecord:
            return False

    @cached_property
    def _of_added(self) -> "Profile":
        declared = {name: info for name, info in self.model.model_fields.items() if ADDED in name}
        parts: dict[str, Any] = {name: (info.annotation, info) for name, info in declared.items()}
        model = pydantic.create_model("Added", __base__=Group, **parts)
        return Profile("", "", "", model)

    def check(self, content: Content) -> Content:
        """The content in its one stored form, or InvalidRecord. Change it only by copying."""
        if isinstance(content, _Checked) and content.profile is self:
            return content
        try:
            record = self.model.model_validate(without_blanks(content))
        except pydantic.ValidationError as error:
            raise InvalidRecord(problems_in(error)) from None
        checked = _Checked(record.model_dump(exclude_unset=True))
        checked.profile = self
        return checked


class _Checked(dict[str, Any]):
    """Content that has passed a profile's check. A copy is a plain dictionary again."""

    profile: Profile


_WORDINGS = {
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


def problems_in(error: pydantic.ValidationError) -> dict[str, Message]:
    return {".".join(map(str, one["loc"])) or "record": _wording(one) for one in error.errors()}


def _wording(problem: ErrorDetails) -> Message:
    context = problem.get("ctx", {})
    if isinstance(mistake := context.get("error"), ValidationError):
        return mistake.message
    text = _WORDINGS.get(problem["type"], N_("This is not in the expected form."))
    limit = context.get("max_length", context.get("le"))
    return Message(text, {} if limit is None else {"limit": limit})


def without_added(content: Content) -> Content:
    return {name: value for name, value in content.items() if ADDED not in name}


def without_blanks(content: Content) -> Content:
    """Empty and absent mean the same, and only absent is stored."""
    kept = {}
    for name, value in content.items():
        if type(value) is list:
            items = (without_blanks(item) if isinstance(item, dict) else item for item in value)
            value = list(filter(_says_something, items))
        if _says_something(value):
            kept[name] = value
    return kept


def _says_something(value: object) -> bool:
    if type(value) is str:
        return value != "" and not value.isspace()
    return bool(value) or type(value) is int


def _describe_all(model: type[Group]) -> tuple[Field, ...]:
    return tuple(_describe(name, info) for name, info in model.model_fields.items())


def _describe(name: str, info: FieldInfo) -> Field:
    parts = [*_unwrap(info.annotation), *info.metadata]
    described = Field(
        name,
        info.title or name,
        Kind.GROUP,
        repeats=get_origin(info.annotation) is list,
        is_required=info.is_required(),
        inverse=info.description or "",
    )
    for part in parts:
        if isinstance(part, type) and issubclass(part, Group):
            return replace(described, children=_describe_all(part), key=part.key)
    traits = [part for part in parts if isinstance(part, Traits)][-1]
    return replace(described, kind=traits.kind, terms=traits.terms, target=traits.target)


def _unwrap(annotation: object) -> Iterator[object]:
    yield annotation
    for argument in get_args(annotation):
        yield from _unwrap(argument)


def _ways_to_links(fields: Iterable[Field]) -> Iterator[tuple[Field, ...]]:
    for one in fields:
        if one.kind is Kind.LINK:
            yield (one,)
        for way in _ways_to_links(one.children):
            yield (one, *way)


def _follow(way: tuple[Field, ...], content: Content) -> list[Any]:
    values = [content]
    for step in way:
        values = [inner for value in values for inner in step.values(value)]
    return values
