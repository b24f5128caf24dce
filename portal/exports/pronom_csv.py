"""Writes the CSV report of formats: a row for each, with the columns of the UDFR use cases."""

from collections.abc import Iterable, Iterator

from portal.exports.expansion import expand_formats
from portal.exports.spreadsheet import cell_at, csv_lines
from portal.model import facts
from portal.model.fields import Content
from portal.model.versions import Record
from portal.store.snapshot import Snapshot

_Columns = dict[str, str]
"""For each heading, the dotted path of its value."""


def _nested_columns(title: str, field: str, columns: _Columns) -> _Columns:
    """Put a title before each heading, and a field before each path."""
    return {f"{title} {heading}": f"{field}.{path}" for heading, path in columns.items()}


_AGENT = {"ID": "number", "name": "name"}
_IDENTIFIERS = {"identifier type": "identifiers.type", "identifier": "identifiers.value"}
_PRODUCT = {
    "ID": "number",
    "name": "name",
    "version": "version",
    "other names": "aliases",
    **_IDENTIFIERS,
    "family": "families",
    "description": "description",
    "release date": "released",
    "withdrawn date": "withdrawn",
    **_nested_columns("developer", "developers", _AGENT),
    **_nested_columns("support", "supporters", _AGENT),
    "documentation": "documentation",
    "rights": "rights",
    "note": "note",
}
_DOCUMENT = {
    "ID": "number",
    "display text": "citation",
    "type": "canonicity",
    "availability": "access",
    "availability note": "access_note",
    **_nested_columns("author", "authors", _AGENT),
    "publication date": "published",
    "title": "name",
    **_nested_columns("publisher", "publishers", _AGENT),
    **_IDENTIFIERS,
    "rights": "rights",
    "note": "note",
}
_BYTE_SEQUENCE = {
    "position type": "position",
    "offset": "offset",
    "max offset": "max_offset",
    "byte ordering": "endianness",
    "value": "value",
}
_RELATED = {"PUID": "target_puid", "name": "target_name", "version": "target_version"}
_ENCODING = {
    "code page": "code_page",
    "code unit width": "code_unit_width",
    "form width": "form_width",
}

COLUMNS = {
    "PUID": "puid",
    "Format name": "name",
    "Format version": "version",
    "Other names": "aliases",
    "Identifier type": "identifiers.type",
    "Identifier": "identifiers.value",
    "Format families": "families",
    "Classification": "genres",
    "Disclosure": "disclosure",
    "Description": "description",
    "Technical environment": "environment",
    "Orientation": "orientation",
    "Byte orders": "byte_orders",
    "Related file format relationship": "relationships.type",
    **_nested_columns("Related file format", "relationships", _RELATED),
    "Release date": "released",
    "Withdrawn date": "withdrawn",
    **_nested_columns("Developer", "developers", _AGENT),
    **_nested_columns("Support", "supporters", _AGENT),
    "Provenance source ID": "source",
    "Provenance source name": "source_name",
    "Provenance source date": "source_date",
    "Provenance description": "source_description",
    "Last update date": "last_updated",
    "Format note": "note",
    "Format risk": "risk_note",
    **_nested_columns("Document", "documents", _DOCUMENT),
    "External signature ID": "external_signatures.number",
    "External signature type": "external_signatures.type",
    "External signature": "external_signatures.value",
    "Internal signature ID": "internal_signatures.number",
    "Internal signature name": "internal_signatures.name",
    "Internal signature description": "internal_signatures.note",
    **_nested_columns("Byte sequence", "internal_signatures.sequences", _BYTE_SEQUENCE),
    **_nested_columns("Compression", "compressions", {**_PRODUCT, "lossiness": "lossiness"}),
    **_nested_columns("Encoding", "encodings", {**_PRODUCT, **_ENCODING}),
}


def pronom_csv(snapshot: Snapshot, formats: Iterable[Record]) -> Iterator[str]:
    paths = [path.split(".") for path in COLUMNS.values()]

    def row(content: Content) -> list[str]:
        with_puid = content | {"puid": facts.puid(content)}
        return [cell_at(with_puid, path) for path in paths]

    return csv_lines(list(COLUMNS), map(row, expand_formats(snapshot, formats)))
