"""Reads the registry's own JSON and XML, which is also the form of a vetted package."""

from collections.abc import Iterable
from typing import Any

from portal.model.fields import Content, Kind
from portal.model.messages import N_
from portal.model.profiles import Field
from portal.model.record_types.vetting import TRANSCRIPT
from portal.sources.files import SourceError
from portal.sources.parsers import Element, local_name
from portal.sources.statements import ImportedEdit, ParsedBundle

# An export with admin data, a harvest, and the answer to an SRU search.
_WRAPPERS = ("export", "OAI-PMH", "searchRetrieveResponse")
ROOTS = ("record", "records", *_WRAPPERS)
"""The root elements of the XML documents that can hold native records."""


def read_json(data: dict[str, Any], place: str, parsed: ParsedBundle) -> None:
    """Read one record, or a list of them under `records`, as edits."""
    records = data.get("records", [data])
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise SourceError(place, N_("%(field)s: expected an object"), field="records")

    edits = [
        _make_edit(parsed, record.get("collection"), record.get("id"), record.get("content"), place)
        for record in records
    ]
    for edit, record in zip(edits, records, strict=True):
        edit.vetting = record.get("vetting", data.get("vetting"))
        if not isinstance(edit.vetting, dict | None):
            raise SourceError(place, N_("%(field)s: expected an object"), field="vetting")
    parsed.edits += edits


def record_elements(root: Element) -> list[Element]:
    """Return a document's native records, without the `record` elements that a protocol adds."""
    records = list(root.iter("{*}record"))
    if local_name(root) in _WRAPPERS:
        return [record for record in records if record.find("{*}content/*") is not None]
    return records


def is_native(root: Element) -> bool:
    """Tell whether a document is of our own XML, or is a protocol's answer that has some."""
    name = local_name(root)
    return bool(record_elements(root)) if name in _WRAPPERS else name in ROOTS


def collection_of(record: Element, default: str) -> str:
    return record.findtext("{*}collection", "").strip() or default


def read_xml(root: Element, place: str, parsed: ParsedBundle, default_collection: str = "") -> None:
    """Read every native `record` element as an edit, with its `vetting` if it has one."""
    edits = []
    for record in record_elements(root):
        collection = collection_of(record, default_collection)
        profile = parsed.profiles.get(collection)
        content_element = record.find("{*}content")
        content = None
        if profile and content_element is not None:
            content = read_content(content_element, profile.fields)

        record_id = record.findtext("{*}id")
        edit = _make_edit(parsed, collection, record_id, content, place, record.sourceline)
        if (transcript := record.find("{*}vetting")) is not None:
            edit.vetting = read_content(transcript, TRANSCRIPT.fields)
        edits.append(edit)
    parsed.edits += edits


def _make_edit(
    parsed: ParsedBundle,
    collection: Any,
    record_id: Any,
    content: Any,
    place: str,
    line: int | None = None,
) -> ImportedEdit:
    """Check the parts of a record from a file, and make an edit that sets all its fields."""
    if not isinstance(collection, str) or collection not in parsed.profiles:
        text = N_("There is no collection “%(name)s”.")
        raise SourceError(place, text, line, name=str(collection)[:80])
    if not isinstance(content, dict):
        raise SourceError(place, N_("%(field)s: expected an object"), line, field="content")

    all_fields = set(parsed.profiles[collection].by_name)
    return ImportedEdit(collection, place, line, str(record_id or "").strip(), content, all_fields)


def read_content(element: Element, fields: Iterable[Field]) -> Content:
    """Read an element's children as content. A child that is no known field is kept as text."""
    content: Content = {}
    fields_by_name = {field.name: field for field in fields}
    for child in element:
        name = local_name(child)
        field = fields_by_name.get(name)
        if field is None:
            content[name] = child.text
        elif field.repeats:
            content.setdefault(name, []).append(_read_value(child, field))
        else:
            content[name] = _read_value(child, field)
    return content


def _read_value(element: Element, field: Field) -> Any:
    if field.children:
        return read_content(element, field.children)
    if field.kind is Kind.FLAG:
        return (element.text or "").strip() in ("true", "1")
    return element.text
