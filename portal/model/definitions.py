"""Collections and fields that editors define, and the profiles that they come to.

Their names begin with the defining namespace (`local.emulators`, `local__cpu`), so that neither
another node's definitions nor a later release's fields can collide with them.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any

from pydantic import create_model
from pydantic_core import from_json

from portal.model import fields
from portal.model.collections import COLLECTIONS
from portal.model.fields import Content, Kind
from portal.model.identifiers import namespace_of
from portal.model.profiles import ADDED, Profile
from portal.model.record_types.common import BaseRecord

Profiles = Mapping[str, Profile]
DEFINITIONS = "collections"
_DEFINED_NAME = re.compile(r"[a-z][a-z0-9-]{1,39}\.[a-z][a-z0-9_]{0,39}")
_TYPES = {
    Kind.LINE: fields.Line, Kind.TEXT: fields.Text, Kind.CODE: fields.Code, Kind.WEB: fields.Web,
    Kind.NUMBER: fields.Number, Kind.FLAG: fields.Flag, Kind.DATE: fields.Date,
    Kind.TERM: fields.Line, Kind.LINK: fields.Link,
}  # fmt: skip


def is_collection_name(name: str) -> bool:
    return name in COLLECTIONS or _DEFINED_NAME.fullmatch(name) is not None


def collection_of(definition_id: str, definition: Content) -> str:
    """The collection that a definition makes or adds to."""
    name: str = definition.get("extends") or f"{namespace_of(definition_id)}.{definition['code']}"
    return name


def field_name(definition_id: str, field: Content) -> str:
    return f"{namespace_of(definition_id)}{ADDED}{field['name']}"


@lru_cache(256)
def bare_profile(name: str) -> Profile:
    """For records that have come ahead of their collection's definition."""
    return Profile(name, name, name, BaseRecord)


@lru_cache(32)
def profiles_with(definitions: tuple[tuple[str, bytes], ...]) -> Profiles:
    """The built-in profiles, and what these definitions (id and stored content) add."""
    profiles = dict(COLLECTIONS)
    living = [(key, said) for key, body in definitions if (said := from_json(body))]
    for key, said in sorted(living, key=lambda pair: "extends" in pair[1]):
        name = collection_of(key, said)
        if "code" in said and name not in profiles:
            profiles[name] = Profile(
                name, said["name"], said.get("singular", said["name"]), BaseRecord
            )
        if name in profiles and name != DEFINITIONS:
            profiles[name] = _extended(profiles[name], key, said.get("fields", ()))
    return profiles


def _extended(profile: Profile, definition_id: str, defined: Sequence[Content]) -> Profile:
    named = {field_name(definition_id, one): one for one in defined}
    new = {name: one for name, one in named.items() if name not in profile.by_name}
    declared: dict[str, Any] = {name: _declaration(one) for name, one in new.items()}
    worded = [name for name, one in new.items() if one["kind"] not in (Kind.NUMBER, Kind.FLAG)]
    return replace(
        profile,
        model=create_model(profile.model.__name__, __base__=profile.model, **declared),
        searched=(*profile.searched, *(name for name in worded if "searched" in new[name])),
        faceted=(*profile.faceted, *(name for name in worded if "faceted" in new[name])),
        demanded=(*profile.demanded, *(name for name in new if "demanded" in new[name])),
    )


def _declaration(field: Content) -> tuple[Any, Any]:
    kind = Kind(field["kind"])
    annotation: Any = _TYPES[kind]
    if kind is Kind.TERM:
        annotation = Annotated[annotation, fields.one_of(field.get("terms", ()))]
    elif kind is Kind.LINK:
        annotation = Annotated[annotation, fields.to(field.get("target", ""))]
    if "repeats" in field and kind is not Kind.FLAG:
        return list[annotation], fields.repeated(field["label"])
    return annotation | None, fields.optional(field["label"])
