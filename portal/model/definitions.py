"""Collections and fields that editors define, and the profiles that are built from them.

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
    """Tell whether a name is a built-in collection's, or has the form of a defined one's."""
    return name in COLLECTIONS or _DEFINED_NAME.fullmatch(name) is not None


def collection_of(definition_id: str, definition: Content) -> str:
    """Return the name of the collection that a definition creates or adds fields to."""
    name: str = definition.get("extends") or f"{namespace_of(definition_id)}.{definition['code']}"
    return name


def field_name(definition_id: str, field: Content) -> str:
    """Return the name under which a defined field is stored, such as `local__cpu`."""
    return f"{namespace_of(definition_id)}{ADDED}{field['name']}"


@lru_cache(256)
def bare_profile(name: str) -> Profile:
    """Return a profile with only the fields that every record has.

    It serves for records that have arrived before their collection's definition.
    """
    return Profile(name, name, name, BaseRecord)


@lru_cache(32)
def profiles_with(definitions: tuple[tuple[str, bytes], ...]) -> Profiles:
    """Return the built-in profiles, with what these definitions (id and stored content) add."""
    contents = {definition_id: from_json(body) for definition_id, body in definitions}
    live_ids = [definition_id for definition_id, content in contents.items() if content]
    # A collection must be created before another definition can extend it.
    live_ids.sort(key=lambda definition_id: "extends" in contents[definition_id])

    profiles = dict(COLLECTIONS)
    for definition_id in live_ids:
        definition = contents[definition_id]
        name = collection_of(definition_id, definition)
        if "code" in definition and name not in profiles:
            label = definition["name"]
            profiles[name] = Profile(name, label, definition.get("singular", label), BaseRecord)
        if name in profiles and name != DEFINITIONS:
            defined_fields = definition.get("fields", ())
            profiles[name] = _extend_profile(profiles[name], definition_id, defined_fields)
    return profiles


def _extend_profile(
    profile: Profile, definition_id: str, defined_fields: Sequence[Content]
) -> Profile:
    """Return a copy of a profile with these fields added. Any that it has already are skipped."""
    by_name = {field_name(definition_id, field): field for field in defined_fields}
    new_fields = {name: field for name, field in by_name.items() if name not in profile.by_name}
    declarations: dict[str, Any] = {
        name: _declare_field(field) for name, field in new_fields.items()
    }

    textual = [
        name for name, field in new_fields.items() if field["kind"] not in (Kind.NUMBER, Kind.FLAG)
    ]
    searched = [name for name in textual if "searched" in new_fields[name]]
    faceted = [name for name in textual if "faceted" in new_fields[name]]
    demanded = [name for name, field in new_fields.items() if "demanded" in field]
    return replace(
        profile,
        model=create_model(profile.model.__name__, __base__=profile.model, **declarations),
        searched_fields=(*profile.searched_fields, *searched),
        facet_fields=(*profile.facet_fields, *faceted),
        required_fields=(*profile.required_fields, *demanded),
    )


def _declare_field(field: Content) -> tuple[Any, Any]:
    """Return the type and the field that Pydantic's `create_model` needs for a defined field."""
    kind = Kind(field["kind"])
    annotation: Any = _TYPES[kind]
    if kind is Kind.TERM:
        annotation = Annotated[annotation, fields.one_of(field.get("terms", ()))]
    elif kind is Kind.LINK:
        annotation = Annotated[annotation, fields.to(field.get("target", ""))]
    if "repeats" in field and kind is not Kind.FLAG:
        return list[annotation], fields.repeated(field["label"])
    return annotation | None, fields.optional(field["label"])
