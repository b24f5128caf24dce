"""Reads the formats and actors of PRONOM's JSON release."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from portal.model.fields import Content
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.sequences import normalise_spaces
from portal.sources.droid_markup import position_from_reference
from portal.sources.files import SourceError, field_error
from portal.sources.pronom.ids import numbered_id, record_id
from portal.sources.pronom.report_layout import AND_LIST, COMMA_LIST, DATE, NUMBER
from portal.sources.pronom.xml_reports import link_source_agent
from portal.sources.statements import ParsedBundle, Statement

_Layout = Mapping[str, tuple[str, "Callable[[str], Any] | _Items"]]
"""For each JSON key, the field that it fills and how its value is read."""


@dataclass(frozen=True)
class _Items:
    """Marks a value as a list of objects, each of which has this layout."""

    layout: _Layout


def _single_agent_list(number: str) -> list[str]:
    return [numbered_id("agents", NUMBER.read(number))]


_FRAGMENT: _Layout = {
    "position": ("position", NUMBER.read),
    "sequence": ("value", normalise_spaces),
    "minOffset": ("min_offset", NUMBER.read),
    "maxOffset": ("max_offset", NUMBER.read),
}
_SUBSEQUENCE: _Layout = {
    **_FRAGMENT,
    "subSeqMinOffset": ("min_offset", NUMBER.read),
    "subSeqMaxOffset": ("max_offset", NUMBER.read),
    "leftFragment": ("left_fragments", _Items(_FRAGMENT)),
    "rightFragment": ("right_fragments", _Items(_FRAGMENT)),
}
_CONTAINER_SEQUENCE: _Layout = {
    "reference": ("position", str),
    "subSequences": ("subsequences", _Items(_SUBSEQUENCE)),
}
_CONTAINED_FILE: _Layout = {
    "path": ("path", str),
    "byteSequences": ("sequences", _Items(_CONTAINER_SEQUENCE)),
}
_CONTAINER: _Layout = {
    "id": ("number", NUMBER.read),
    "containerType": ("container", str),
    "description": ("name", str),
    "files": ("files", _Items(_CONTAINED_FILE)),
}
_SEQUENCE: _Layout = {
    "positionType": ("position", str),
    "offset": ("offset", NUMBER.read),
    "maxOffset": ("max_offset", NUMBER.read),
    "byteSequence": ("value", str),
    "endianness": ("endianness", str),
}
_INTERNAL: _Layout = {
    "signatureID": ("number", NUMBER.read),
    "name": ("name", str),
    "note": ("note", str),
    "byteSequences": ("sequences", _Items(_SEQUENCE)),
}
_EXTERNAL: _Layout = {"externalSignature": ("value", str), "signatureType": ("type", str)}
_IDENTIFIER: _Layout = {"identifierText": ("value", str), "identifierType": ("type", str)}
_RELATIONSHIP: _Layout = {
    "relationshipType": ("type", str),
    "relatedFormatID": ("target_number", NUMBER.read),
    "relatedFormatName": ("target_name", str),
}
_FORMAT: _Layout = {
    "fileFormatID": ("number", NUMBER.read),
    "formatName": ("name", str),
    "version": ("version", str),
    "formatAliases": ("aliases", COMMA_LIST.read),
    "formatFamilies": ("families", COMMA_LIST.read),
    "formatTypes": ("genres", COMMA_LIST.read),
    "formatDisclosure": ("disclosure", str),
    "formatDescription": ("description", str),
    "binaryFileFormat": ("orientation", str),
    "byteOrders": ("byte_orders", AND_LIST.read),
    "releaseDate": ("released", DATE.read),
    "withdrawnDate": ("withdrawn", DATE.read),
    "source": ("source", NUMBER.read),  # formatSourceID, which looks the same, can be stale
    "provenanceCompoundName": ("source_name", str),
    "formatSourceDate": ("source_date", DATE.read),
    "formatProvenance": ("source_description", str),
    "lastUpdatedDate": ("last_updated", DATE.read),
    "formatNote": ("note", str),
    "formatRisk": ("risk_note", str),
    "formatEnvironment": ("environment", str),
    "identifiers": ("identifiers", _Items(_IDENTIFIER)),
    "developedBy": ("developers", _single_agent_list),
    "supportedBy": ("supporters", _single_agent_list),
    "externalSignatures": ("external_signatures", _Items(_EXTERNAL)),
    "internalSignatures": ("internal_signatures", _Items(_INTERNAL)),
    "relationships": ("relationships", _Items(_RELATIONSHIP)),
    "containerSignatures": ("container_signatures", _Items(_CONTAINER)),
}
_ACTOR: _Layout = {
    "actorId": ("number", NUMBER.read),
    "name": ("name", str),
    "address": ("address", str),
    "addressCountry": ("country", str),
    "companyWebsite": ("website", str),
    "support_website_text": ("support_website", str),
    "supportWebsite": ("support_website", str),
    "contact": ("contact", str),
    "telephone": ("telephone", str),
    "source": ("source_name", str),
    "sourceDate": ("source_date", DATE.read),
}

# The release omits some container signatures that exist, so their absence clears nothing.
FORMAT_FIELDS = frozenset(field for field, _ in _FORMAT.values()) - {"container_signatures"}
_ACTOR_FIELDS = frozenset(field for field, _ in _ACTOR.values())
# Each is one value in release 123, and a list in later ones.
_KEYS_OF_ACTORS = ("source", "developedBy", "supportedBy")


def read_format(data: dict[str, Any], place: str, parsed: ParsedBundle) -> None:
    """Read a format as a statement, after one about the agent that is its source."""
    content = _read_object(data, _FORMAT, place)
    for signature in content.get("container_signatures", ()):
        for file in signature.get("files", ()):
            for sequence in file.get("sequences", ()):
                sequence["position"] = position_from_reference(sequence.get("position"))

    statement = _make_statement("formats", content, FORMAT_FIELDS, place)
    statement.partial_lists = ("developers", "supporters")
    if "source" in content:
        parsed.statements.append(link_source_agent(content, place))
    parsed.statements.append(statement)


def read_actor(data: dict[str, Any], place: str, parsed: ParsedBundle) -> None:
    """Read what PRONOM calls an actor as a statement about an agent."""
    content = _read_object(data, _ACTOR, place)
    parsed.statements.append(_make_statement("agents", content, _ACTOR_FIELDS, place))


def _make_statement(
    collection: str, content: Content, fields: frozenset[str], place: str
) -> Statement:
    try:
        return Statement(record_id(collection, content), collection, content, fields, place)
    except ValidationError as error:
        raise SourceError(place, error.message.text) from None


def _read_object(data: object, layout: _Layout, place: str, path: str = "") -> Content:
    """Read a JSON object by its layout. `path` says where it is in the file, for errors."""
    if not isinstance(data, dict):
        raise SourceError(place, N_("%(field)s: expected an object"), field=path.rstrip("."))

    content: Content = {}
    for key, (field, read) in layout.items():
        value = data.get(key)
        if value is None:
            continue
        if isinstance(read, _Items):
            items = value if isinstance(value, list) else [value]
            content[field] = [
                _read_object(item, read.layout, place, f"{path}{key}[{i}].")
                for i, item in enumerate(items)
            ]
            continue
        if not isinstance(value, list) or key not in _KEYS_OF_ACTORS:
            content[field] = _read_value(value, read, place, path + key)
            continue
        actors = [_read_value(item, read, place, path + key) for item in value if item]
        if key == "source":
            content[field] = next(iter(actors), None)  # a record here has one source
        else:
            content[field] = [agent_id for agent_ids in actors for agent_id in agent_ids or ()]
    return without_blanks(content)


def _read_value(value: object, read: Callable[[str], Any], place: str, path: str) -> Any:
    """Read a text or a number. Return None if it is blank."""
    if isinstance(value, list | dict | bool):
        raise SourceError(place, N_("%(field)s: expected text or a number"), field=path)
    text = str(value).replace("\r\n", "\n").replace("\r", "\n").strip()
    try:
        return read(text) if text else None
    except ValidationError as error:
        raise field_error(place, None, path, error.message) from None
