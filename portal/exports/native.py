"""Writes records, history and differences in the registry's own form: as data, XML and CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic_core import from_json

from portal.exports.markup import DECLARATION, end, leaf, start
from portal.exports.spreadsheet import cell_at, csv_lines
from portal.model import facts
from portal.model.amendments.layers import Layer
from portal.model.diff import Difference
from portal.model.fields import Content
from portal.model.profiles import Field, Profile
from portal.model.versions import Record, Version
from portal.store.keys import armored

NAMESPACE = "urn:gdfr:native:1"
# The tag of each item of a list that is directly under the root element.
_ITEM_TAGS = {
    "versions": "version",
    "changes": "change",
    "notes": "note",
    "records": "record",
    "services": "service",
    "fields": "field",
    "definitions": "definition",
    "collections": "collection",
    "processes": "process",
    "problems": "problem",
    "warnings": "warning",
}


def version_data(record: Record) -> Content:
    return {
        "number": record.number,
        "hash": record.hash,
        "time": record.time,
        "action": record.action,
        "review": record.review,
        "origin": record.origin,
    }


def record_data(record: Record) -> Content:
    """Describe a whole record: its id, its version, any amendment, and its content."""
    data: Content = {
        "id": record.id,
        "collection": record.collection,
        "version": version_data(record),
    }
    if record.is_amended:
        data["amendment"] = version_data(record.reviewed)
    layers = [layer for layer in record.layers if layer.changes] if record.is_amended else []
    if len(layers) > 1 or any(layer.is_accepted for layer in layers):
        data["layers"] = [_layer_data(layer) for layer in layers]
    data["content"] = record.content
    return data


def _layer_data(layer: Layer) -> Content:
    amendment = layer.amendment
    return {"id": amendment.id, **version_data(amendment), "changed": sorted(layer.changes)}


def summary_data(record: Record) -> Content:
    """Describe a record briefly, for a list of results."""
    content = record.content
    return {
        "id": record.id,
        "collection": record.collection,
        "name": content["name"],
        "version": content.get("version"),
        "puid": record.puid,
        "extensions": facts.extensions(content),
        "media_types": facts.media_types(content),
        "deprecated": facts.is_deprecated(content),
        "version_number": record.number,
    }


def profile_data(profile: Profile) -> Content:
    """Describe a collection and its fields."""
    return {
        "name": profile.name,
        "label": profile.label,
        "singular": profile.singular,
        "fields": [_field_data(field, profile) for field in profile.fields],
    }


def _field_data(field: Field, profile: Profile) -> Content:
    data: Content = {
        "name": field.name,
        "label": field.label,
        "kind": field.kind.value,
        "repeats": field.repeats,
        "required": field.is_required or field.name in profile.required_fields,
    }
    if field.terms:
        data["terms"] = list(field.terms)
    if field.target:
        data["target"] = field.target
    if field.children:
        data["parts"] = [_field_data(child, profile) for child in field.children]
    return data


def history_entry(
    version: Version, state: Record, changed: Iterable[Field], release: object = None
) -> Content:
    """Describe one step of a record's history: who made it, why, and what it changed."""
    return {
        **version_data(version),
        "submitter": version.admin.get("name"),
        "organisation": version.admin.get("organisation"),
        "reason": version.admin.get("reason"),
        "label": state.label,
        "release": str(release) if release else None,
        "record": version.id,
        "changed": [field.name for field in changed],
    }


def note_data(release: Record, kind: str, text: str) -> Content:
    """Describe one note from a release's notes."""
    return {
        "release": release.content.get("release"),
        "published": release.content.get("published"),
        "type": kind,
        "text": text,
    }


def admin_data(version: Version) -> Content:
    """Return all that is needed to check a version, besides its content and the origin's key."""
    return {
        "id": version.id,
        "version": version_data(version),
        "admin": version.admin,
        "envelope": from_json(version.envelope),
        "signature": armored(version.signature),
    }


def diff_data(old: Record, new: Record, differences: Iterable[Difference]) -> Content:
    """Describe the differences between two states of a record."""
    return {
        "id": new.id,
        "from": version_data(old),
        "to": version_data(new),
        "changes": [
            {
                "field": difference.path,
                "within": list(difference.within),
                "action": difference.action,
                "old": difference.old,
                "new": difference.new,
            }
            for difference in differences
        ],
    }


def as_xml(tag: str, data: Content) -> str:
    """Write data as an XML document, with an element for each key.

    A list repeats the element, and a value of None is left out.
    """
    return DECLARATION + as_element(tag, data, 0)


def as_element(tag: str, data: Content, depth: int) -> str:
    """As `as_xml`, for use inside another document."""
    children = "".join(_children(data, depth + 1))
    return start(tag, depth, xmlns=NAMESPACE) + children + end(tag, depth)


def record_element(record: Record, depth: int = 0) -> str:
    """Write a record as an element for use inside another document."""
    return as_element("record", record_data(record), depth)


def records_xml(records: Iterable[Record], criteria: str) -> Iterator[str]:
    """Write a document of records. `criteria` describes the search that found them."""
    yield DECLARATION + start("records", 0, xmlns=NAMESPACE) + leaf("criteria", criteria, 1)
    for record in records:
        yield "".join(_elements("record", record_data(record), 1))
    yield end("records", 0)


def _children(data: Content, depth: int) -> Iterator[str]:
    for name, value in data.items():
        is_top_level_list = depth == 1 and isinstance(value, list)
        tag = _ITEM_TAGS.get(name, name) if is_top_level_list else name
        yield from _elements(tag, value, depth)


def _elements(tag: str, value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _elements(tag, item, depth)
    elif isinstance(value, dict):
        yield start(tag, depth)
        yield from _children(value, depth + 1)
        yield end(tag, depth)
    elif value is not None:
        yield leaf(tag, value, depth)


def records_csv(profile: Profile, records: Iterable[Record]) -> Iterator[str]:
    """Write a row for each record, with a column for each field that has no fields inside it."""
    paths = list(_leaf_paths(profile.fields))

    def row(record: Record) -> list[str]:
        return [record.id, *(cell_at(record.content, path) for path in paths)]

    header = ["id", *map(".".join, paths)]
    return csv_lines(header, map(row, records))


def _leaf_paths(fields: Sequence[Field]) -> Iterator[tuple[str, ...]]:
    for field in fields:
        if field.children:
            yield from ((field.name, *rest) for rest in _leaf_paths(field.children))
        else:
            yield (field.name,)
