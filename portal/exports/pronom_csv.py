"""Writes the CSV report of formats: a row for each, with the columns of the UDFR use cases."""

from collections.abc import Iterable, Iterator

from portal.exports.expansion import expanded_formats
from portal.exports.spreadsheet import cell_at, csv_lines
from portal.model import facts
from portal.model.versions import Record
from portal.store.snapshot import Snapshot

_Columns = dict[str, str]
"""For each heading, the dotted path of its value."""


def _within(title: str, field: str, columns: _Columns) -> _Columns:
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
    **_within("developer", "developers", _AGENT),
    **_within("support", "supporters", _AGENT),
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
    **_within("author", "authors", _AGENT),
    "publication date": "published",
    "title": "name",
    **_within("publisher", "publishers", _AGENT),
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
    **_within("Related file format", "relationships", _RELATED),
    "Release date": "released",
    "Withdrawn date": "withdrawn",
    **_within("Developer", "developers", _AGENT),
    **_within("Support", "supporters", _AGENT),
    "Provenance source ID": "source",
    "Provenance source name": "source_name",
    "Provenance source date": "source_date",
    "Provenance description": "source_description",
    "Last update date": "last_updated",
    "Format note": "note",
    "Format risk": "risk_note",
    **_within("Document", "documents", _DOCUMENT),
    "External signature ID": "external_signatures.number",
    "External signature type": "external_signatures.type",
    "External signature": "external_signatures.value",
    "Internal signature ID": "internal_signatures.number",
    "Internal signature name": "internal_signatures.name",
    "Internal signature description": "internal_signatures.note",
    **_within("Byte sequence", "internal_signatures.sequences", _BYTE_SEQUENCE),
    **_within("Compression", "compressions", {**_PRODUCT, "lossiness": "lossiness"}),
    **_within("Encoding", "encodings", {**_PRODUCT, **_ENCODING}),
}


def pronom_csv(snapshot: Snapshot, formats: Iterable[Record]) -> Iterator[str]:
    paths = [path.split(".") for path in COLUMNS.values()]
    contents = (one | {"puid": facts.puid(one)} for one in expanded_formats(snapshot, formats))
    return csv_lines(list(COLUMNS), ([cell_at(one, path) for path in paths] for one in contents))
