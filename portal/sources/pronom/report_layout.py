"""The elements of a PRONOM-Report in their order, and the field that each one holds.

The reader and the writer both follow this table, so that a report survives the round trip. It
describes a format with its linked records written out in place.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from portal.model.dates import parse_date, pronom_date
from portal.model.messages import N_, ValidationError

NAMESPACE = "http://pronom.nationalarchives.gov.uk"


class TextCodec(NamedTuple):
    """How a value is read from an element's text, and written back to it."""

    read: Callable[[str], Any]
    write: Callable[[Any], str]


def _parse_whole_number(text: str) -> int:
    text = text.removesuffix(".0")
    if not text.isdecimal() or len(text) > 15:
        raise ValidationError(N_("“%(value)s” is not a whole number."), value=text[:60])
    return int(text)


def _list_codec(separator: str) -> TextCodec:
    return TextCodec(lambda text: text.split(separator), separator.join)


TEXT = TextCodec(str, str)
NUMBER = TextCodec(_parse_whole_number, str)
DATE = TextCodec(parse_date, pronom_date)
COMMA_LIST = _list_codec(", ")
AND_LIST = _list_codec(" and ")


class Leaf(NamedTuple):
    """An element whose text is the value of one field."""

    tag: str
    field: str
    codec: TextCodec = TEXT


@dataclass(frozen=True)
class Branch:
    """An element for each item of a list, all inside one `wrapper` element if that is given."""

    tag: str
    field: str
    parts: tuple["Leaf | Branch", ...]
    wrapper: str = ""

    @cached_property
    def by_tag(self) -> dict[object, "Leaf | Branch"]:
        """The parts by the tag of their outermost element, with and without the namespace."""
        parts: dict[object, Leaf | Branch] = {}
        for part in self.parts:
            tag = part.wrapper if isinstance(part, Branch) and part.wrapper else part.tag
            parts[tag] = part
            parts[f"{{{NAMESPACE}}}{tag}"] = part
        return parts

    @cached_property
    def branches(self) -> tuple["Branch", ...]:
        return tuple(part for part in self.parts if isinstance(part, Branch))

    @cached_property
    def fields(self) -> frozenset[str]:
        return frozenset(part.field for part in self.parts)


def _identifiers(tag: str) -> Branch:
    return Branch(tag, "identifiers", (Leaf("Identifier", "value"), Leaf("IdentifierType", "type")))


def _agents(tag: str, field: str, prefix: str) -> Branch:
    parts = (
        Leaf(f"{prefix}ID", "number", NUMBER),
        Leaf(f"{prefix}Name", "person"),
        Leaf("OrganisationName", "organisation"),
        Leaf(f"{prefix}CompoundName", "name"),
    )
    return Branch(tag, field, parts)


def _name_elements(prefix: str) -> tuple[Leaf, ...]:
    return (
        Leaf(f"{prefix}ID", "number", NUMBER),
        Leaf(f"{prefix}Name", "name"),
        Leaf(f"{prefix}Version", "version"),
        Leaf(f"{prefix}Aliases", "aliases", COMMA_LIST),
        Leaf(f"{prefix}Families", "families", COMMA_LIST),
    )


def _note_elements(prefix: str) -> tuple[Leaf | Branch, ...]:
    return (
        Leaf(f"{prefix}Documentation", "documentation"),
        Leaf(f"{prefix}IPR", "rights"),
        Leaf(f"{prefix}Note", "note"),
        _identifiers(f"{prefix}Identifier"),
    )


_LIFETIME = (Leaf("ReleaseDate", "released", DATE), Leaf("WithdrawnDate", "withdrawn", DATE))
_DESCRIPTION = Leaf("Description", "description")
_SUPPORT = _agents("Support", "supporters", "Support")
_DEVELOPERS_AND_SUPPORT = (_agents("Developer", "developers", "Developer"), _SUPPORT)

_DOCUMENT = (
    Leaf("DocumentID", "number", NUMBER),
    Leaf("DisplayText", "citation"),
    Leaf("DocumentType", "canonicity"),
    Leaf("AvailabilityDescription", "access"),
    Leaf("AvailabilityNote", "access_note"),
    Leaf("PublicationDate", "published", DATE),
    Leaf("TitleText", "name"),
    Leaf("DocumentIPR", "rights"),
    Leaf("DocumentNote", "note"),
    _identifiers("DocumentIdentifier"),
    _agents("Author", "authors", "Author"),
    _agents("Publisher", "publishers", "Publisher"),
)
_EXTERNAL_SIGNATURE = (
    Leaf("ExternalSignatureID", "number", NUMBER),
    Leaf("Signature", "value"),
    Leaf("SignatureType", "type"),
)
_BYTE_SEQUENCE = (
    Leaf("ByteSequenceID", "number", NUMBER),
    Leaf("PositionType", "position"),
    Leaf("Offset", "offset", NUMBER),
    Leaf("MaxOffset", "max_offset", NUMBER),
    Leaf("IndirectOffsetLocation", "indirect_location", NUMBER),
    Leaf("IndirectOffsetLength", "indirect_length", NUMBER),
    Leaf("Endianness", "endianness"),
    Leaf("ByteSequenceValue", "value"),
)
_INTERNAL_SIGNATURE = (
    Leaf("SignatureID", "number", NUMBER),
    Leaf("SignatureName", "name"),
    Leaf("SignatureNote", "note"),
    Branch("ByteSequence", "sequences", _BYTE_SEQUENCE),
)
_RELATED_FORMAT = (
    Leaf("RelationshipType", "type"),
    Leaf("RelatedFormatID", "target_number", NUMBER),
    Leaf("RelatedFormatName", "target_name"),
    Leaf("RelatedFormatVersion", "target_version"),
)
_COMPRESSION = (
    *_name_elements("Compression"),
    _DESCRIPTION,
    Leaf("Lossiness", "lossiness"),
    *_LIFETIME,
    *_note_elements("Compression"),
    *_DEVELOPERS_AND_SUPPORT,
)
_ENCODING = (
    *_name_elements("Encoding"),
    _DESCRIPTION,
    Leaf("CodePage", "code_page"),
    Leaf("CodeUnitWidth", "code_unit_width"),
    Leaf("EncodingFormWidth", "form_width"),
    *_LIFETIME,
    *_note_elements("Encoding"),
    *_DEVELOPERS_AND_SUPPORT,
)
_REFERENCE_FILE = (
    Leaf("ReferenceFileID", "number", NUMBER),
    Leaf("ReferenceFileName", "name"),
    Leaf("ReferenceFileDescription", "description"),
    *_note_elements("ReferenceFile"),
)
_PROPERTY = (
    Leaf("PropertyName", "name"),
    Leaf("PropertyDescription", "description"),
    Leaf("PropertyType", "type"),
    Leaf("PropertyRiskScore", "risk_score"),
    Leaf("PropertyHighRisk", "high_risk"),
    Leaf("PropertyValueDescription", "value_description"),
    Leaf("PropertyRisks", "risks"),
)

FILE_FORMAT = Branch(
    "FileFormat",
    "formats",
    (
        *_name_elements("Format"),
        Leaf("FormatTypes", "genres", COMMA_LIST),
        Leaf("FormatDisclosure", "disclosure"),
        Leaf("FormatDescription", "description"),
        Leaf("BinaryFileFormat", "orientation"),
        Leaf("ByteOrders", "byte_orders", AND_LIST),
        *_LIFETIME,
        Leaf("ProvenanceSourceID", "source", NUMBER),
        Leaf("ProvenanceName", "source_name"),
        Leaf("ProvenanceSourceDate", "source_date", DATE),
        Leaf("ProvenanceDescription", "source_description"),
        Leaf("LastUpdatedDate", "last_updated", DATE),
        Leaf("FormatNote", "note"),
        Leaf("FormatRisk", "risk_note"),
        Leaf("TechnicalEnvironment", "environment"),
        _identifiers("FileFormatIdentifier"),
        _agents("Developers", "developers", "Developer"),
        _SUPPORT,
        Branch("Document", "documents", _DOCUMENT),
        Branch("ExternalSignature", "external_signatures", _EXTERNAL_SIGNATURE),
        Branch("InternalSignature", "internal_signatures", _INTERNAL_SIGNATURE),
        Branch("RelatedFormat", "relationships", _RELATED_FORMAT),
        Branch("CompressionType", "compressions", _COMPRESSION),
        Branch("CharacterEncoding", "encodings", _ENCODING),
        Branch("ReferenceFile", "reference_files", _REFERENCE_FILE),
        Branch("FormatProperty", "properties", _PROPERTY, wrapper="FormatProperties"),
    ),
)
