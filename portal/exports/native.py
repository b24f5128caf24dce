"""The registry's own form of records, history and differences, as data, XML and CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic_core import from_json

from portal.exports.markup import DECLARATION, end, leaf, start
from portal.exports.spreadsheet import cell_at, csv_lines
from portal.model import facts
from portal.model.diff import Difference
from portal.model.fields import Content
from portal.model.profiles import Field, Profile
from portal.model.versions import Record, Version
from portal.store.keys import armored

NAMESPACE = "urn:gdfr:native:1"
_ITEM_TAGS = {
    "versions": "version",
    "changes": "change",
    "notes": "note",
    "records": "record",
    "services": "service",
    "fields": "field",
    "definitions": "definition",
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
    heading = {"id": record.id, "collection": record.collection}
    amendment = {"amendment": version_data(record.reviewed)} if record.is_amended else {}
    return {**heading, "version": version_data(record), **amendment, "content": record.content}


def summary_data(record: Record) -> Content:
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
    def described(field: Field) -> Content:
        said = {"name": field.name, "label": field.label, "kind": field.kind.value}
        more = {
            "terms": list(field.terms),
            "target": field.target,
            "parts": list(map(described, field.children)),
        }
        flags = {
            "repeats": field.repeats,
            "required": field.is_required or field.name in profile.demanded,
        }
        return said | flags | {name: value for name, value in more.items() if value}

    said = {"name": profile.name, "label": profile.label, "singular": profile.singular}
    return said | {"fields": list(map(described, profile.fields))}


def history_entry(version: Version, state: Record, changed: Iterable[Field]) -> Content:
    names = [field.name for field in changed]
    who = {name: version.admin.get(name) for name in ("name", "organisation", "reason")}
    who["label"], who["record"] = state.label, version.id
    return version_data(version) | {"submitter": who.pop("name"), **who, "changed": names}


def note_data(release: Record, kind: str, text: str) -> Content:
    said = {name: release.content.get(name) for name in ("release", "published")}
    return {**said, "type": kind, "text": text}


def admin_data(version: Version) -> Content:
    """All that is needed to check the version, beside its content and the origin's key."""
    return {
        "id": version.id,
        "version": version_data(version),
        "admin": version.admin,
        "envelope": from_json(version.envelope),
        "signature": armored(version.signature),
    }


def diff_data(old: Record, new: Record, changes: Iterable[Difference]) -> Content:
    return {
        "id": new.id,
        "from": version_data(old),
        "to": version_data(new),
        "changes": [
            {
                "field": one.path,
                "within": list(one.within),
                "action": one.action,
                "old": one.old,
                "new": one.new,
            }
            for one in changes
        ],
    }


def as_xml(tag: str, data: Content) -> str:
    """An element for each key. A list repeats the element, and what is null is left out."""
    return DECLARATION + start(tag, 0, xmlns=NAMESPACE) + "".join(_children(data, 1)) + end(tag, 0)


def record_element(record: Record, depth: int = 0) -> str:
    """For use inside another document."""
    inside = "".join(_children(record_data(record), depth + 1))
    return start("record", depth, xmlns=NAMESPACE) + inside + end("record", depth)


def records_xml(records: Iterable[Record], criteria: str) -> Iterator[str]:
    yield DECLARATION + start("records", 0, xmlns=NAMESPACE) + leaf("criteria", criteria, 1)
    for record in records:
        yield "".join(_elements("record", record_data(record), 1))
    yield end("records", 0)


def _children(data: Content, depth: int) -> Iterator[str]:
    for name, value in data.items():
        is_list = depth == 1 and isinstance(value, list)
        yield from _elements(_ITEM_TAGS.get(name, name) if is_list else name, value, depth)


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
    paths = list(_paths(profile.fields))
    rows = ([one.id, *(cell_at(one.content, path) for path in paths)] for one in records)
    return csv_lines(["id", *map(".".join, paths)], rows)


def _paths(fields: Sequence[Field]) -> Iterator[tuple[str, ...]]:
    for field in fields:
        if field.children:
            yield from ((field.name, *rest) for rest in _paths(field.children))
        else:
            yield (field.name,)
