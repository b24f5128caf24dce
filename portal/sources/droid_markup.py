"""Reads the XML that DROID's binary and container signature files have in common."""

from lxml import etree

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import ValidationError
from portal.model.profiles import without_blanks
from portal.model.sequences import normalise_spaces
from portal.sources.files import field_error
from portal.sources.parsers import Element, local_name
from portal.sources.pronom.report_layout import NUMBER

FIRST_OWN_VERSION = 1_000_000
"""A file of this version or above was made by a node, not by The National Archives."""


def strip_namespaces(root: Element) -> None:
    for element in root.iter(etree.Element):
        element.tag = local_name(element)


def position_from_reference(reference: str | None) -> str:
    """Translate the `Reference` of a ByteSequence into our term for its position."""
    if reference == "BOFoffset":
        return terms.BOF
    if reference == "EOFoffset":
        return terms.EOF
    return terms.VARIABLE


def read_byte_sequence(element: Element, place: str) -> Content:
    """Read a ByteSequence. Since DROID 6.5 it may give the whole sequence as an attribute."""
    subsequences = [_read_subsequence(child, place) for child in element.iterfind("SubSequence")]
    if not subsequences and element.get("Sequence"):
        subsequences = [_with_offsets(element, element.get("Sequence"), "", place)]
    position = position_from_reference(element.get("Reference"))
    return without_blanks({"position": position, "subsequences": subsequences})


def _read_subsequence(element: Element, place: str) -> Content:
    def fragments(tag: str) -> list[Content]:
        return [_with_offsets(child, child.text, "", place) for child in element.iterfind(tag)]

    return {
        **_with_offsets(element, element.findtext("Sequence"), "SubSeq", place),
        "left_fragments": fragments("LeftFragment"),
        "right_fragments": fragments("RightFragment"),
    }


def _with_offsets(element: Element, value: str | None, prefix: str, place: str) -> Content:
    """Combine bytes with the element's position and offsets, whose names start with `prefix`."""
    return {
        "position": number_attribute(element, "Position", place),
        "value": normalise_spaces(value or ""),
        "min_offset": number_attribute(element, f"{prefix}MinOffset", place),
        "max_offset": number_attribute(element, f"{prefix}MaxOffset", place),
    }


def number_attribute(element: Element, attribute: str, place: str) -> int | None:
    text = element.get(attribute, "").strip()
    try:
        return NUMBER.read(text) if text else None
    except ValidationError as error:
        raise field_error(place, element.sourceline, attribute, error.message) from None
