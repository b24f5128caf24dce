"""Reads the registry's own JSON and XML, which is also the form of a vetted package."""

from collections.abc import Iterable
from typing import Any

from portal.model.fields import Content, Kind
from portal.model.messages import N_
from portal.model.profiles import Field
from portal.sources.files import SourceError
from portal.sources.parsers import Element, local_name
from portal.sources.statements import ImportedEdit, ParsedBundle


def read_json(data: dict[str, Any], place: str, reading: ParsedBundle) -> None:
    records = data.get("records", [data])
    if not isinstance(records, list) or not all(isinstance(one, dict) for one in records):
        raise SourceError(place, N_("%(field)s: expected an object"), field="records")
    entries = [
        _entry(reading, one.get("collection"), one.get("id"), one.get("content"), place)
        for one in records
    ]
    for entry, record in zip(entries, records, strict=True):
        entry.vetting = record.get("vetting", data.get("vetting"))
        if not isinstance(entry.vetting, dict | None):
            raise SourceError(place, N_("%(field)s: expected an object"), field="vetting")
    reading.entries += entries


def read_xml(root: Element, place: str, reading: ParsedBundle) -> None:
    entries = []
    for record in root.iter("{*}record"):
        collection, content = (
            record.findtext("{*}collection", "").strip(),
            record.find("{*}content"),
        )
        profile = reading.profiles.get(collection)
        said = content_in(content, profile.fields) if profile and content is not None else None
        entries.append(
            _entry(reading, collection, record.findtext("{*}id"), said, place, record.sourceline)
        )
    reading.entries += entries


def _entry(
    reading: ParsedBundle,
    collection: Any,
    record_id: Any,
    content: Any,
    place: str,
    line: int | None = None,
) -> ImportedEdit:
    if not isinstance(collection, str) or collection not in reading.profiles:
        raise SourceError(
            place, N_("There is no collection “%(name)s”."), line, name=str(collection)[:80]
        )
    if not isinstance(content, dict):
        raise SourceError(place, N_("%(field)s: expected an object"), line, field="content")
    whole = set(reading.profiles[collection].by_name)
    return ImportedEdit(collection, place, line, str(record_id or "").strip(), content, whole)


def content_in(element: Element, fields: Iterable[Field]) -> Content:
    content: Content = {}
    known = {field.name: field for field in fields}
    for child in element:
        name = local_name(child)
        field = known.get(name)
        value: Any = content_in(child, field.children) if field and field.children else child.text
        if field and field.kind is Kind.FLAG:
            value = (value or "").strip() in ("true", "1")
        content[name] = [*content.get(name, ()), value] if field and field.repeats else value
    return content
