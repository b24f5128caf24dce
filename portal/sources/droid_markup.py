"""What DROID's two kinds of signature file have in common."""

from lxml import etree

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import ValidationError
from portal.model.profiles import without_blanks
from portal.model.sequences import evenly_spaced
from portal.sources.files import in_field
from portal.sources.parsers import Element, local_name
from portal.sources.pronom.report_layout import NUMBER

FIRST_OWN_VERSION = 1_000_000
"""A file of this version or above was made by a node, not by The National Archives."""


def strip_namespaces(root: Element) -> None:
    for element in root.iter(etree.Element):
        element.tag = local_name(element)


def container_position(reference: str | None) -> str:
    return {"BOFoffset": terms.BOF, "EOFoffset": terms.EOF}.get(reference or "", terms.VARIABLE)


def expanded_sequence(element: Element, place: str) -> Content:
    """A ByteSequence. Since DROID 6.5 it may give the whole sequence as an attribute."""
    subsequences = [_subsequence(one, place) for one in element.iterfind("SubSequence")]
    if not subsequences and element.get("Sequence"):
        subsequences = [_placed(element, element.get("Sequence"), "", place)]
    position = container_position(element.get("Reference"))
    return without_blanks({"position": position, "subsequences": subsequences})


def _subsequence(element: Element, place: str) -> Content:
    def fragments(tag: str) -> list[Content]:
        return [_placed(one, one.text, "", place) for one in element.iterfind(tag)]

    return {
        **_placed(element, element.findtext("Sequence"), "SubSeq", place),
        "left_fragments": fragments("LeftFragment"),
        "right_fragments": fragments("RightFragment"),
    }


def _placed(element: Element, value: str | None, prefix: str, place: str) -> Content:
    return {
        "position": number_in(element, "Position", place),
        "value": evenly_spaced(value or ""),
        "min_offset": number_in(element, f"{prefix}MinOffset", place),
        "max_offset": number_in(element, f"{prefix}MaxOffset", place),
    }


def number_in(element: Element, attribute: str, place: str) -> int | None:
    text = element.get(attribute, "").strip()
    try:
        return NUMBER.read(text) if text else None
    except ValidationError as error:
        raise in_field(place, element.sourceline, attribute, error.message) from None
