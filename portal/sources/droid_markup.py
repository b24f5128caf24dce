"""Reads the XML that DROID's binary and container signature files have in common."""

import re
from contextlib import suppress

from lxml import etree

from portal.identify.placement import placed_expanded, simplify
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.sequences import Gap, SequenceError, normalise_spaces, parse_sequence
from portal.sources.droid_syntax import to_pronom_syntax
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element, local_name
from portal.sources.pronom.report_layout import NUMBER

FIRST_OWN_VERSION = 1_000_000
"""A file of this version or above was made by a node, not by The National Archives."""

NO_FORMATS = N_("describes no format")
NO_SUCH_SIGNATURE = N_("there is no signature %(name)s")
EMPTY_SIGNATURE = N_("a signature has an empty sequence, and was left out")
_EMPTY_SEQUENCE = N_("an empty sequence was left out")
_UNKNOWN_REFERENCE = N_(
    "the Reference “%(name)s” is neither BOFoffset nor EOFoffset, so the bytes may be anywhere"
)
_IGNORED_OFFSETS = N_(
    "MinOffset and MaxOffset are ignored beside a Sequence, as in DROID; "
    "write a gap in the sequence instead"
)
_KNOWN_REFERENCES = ("BOFoffset", "EOFoffset", "Variable", "")


def strip_namespaces(root: Element) -> None:
    for element in root.iter(etree.Element):
        element.tag = local_name(element)


def normalise_id(text: str | None) -> str:
    """Return an id in a form that can be compared. DROID reads ids as numbers, so 01 is 1."""
    return re.sub(r"\A0+(?=[0-9])", "", (text or "").strip())


def position_from_reference(reference: str | None) -> str:
    """Translate the `Reference` of a ByteSequence into our term for its position."""
    if reference == "BOFoffset":
        return terms.BOF
    if reference == "EOFoffset":
        return terms.EOF
    return terms.VARIABLE


def read_byte_sequences(
    signature: Element, place: str, warnings: list[SourceError]
) -> list[tuple[Element, Content]] | None:
    """Read the ByteSequences of a signature, each with its element.

    As in DROID, one with nothing in it is passed over, and an empty SubSequence makes the whole
    signature unusable, for which this returns None.
    """
    sequences = []
    for element in signature.iterfind(".//ByteSequence"):
        sequence = _read_byte_sequence(element, place, warnings)
        if not sequence["subsequences"]:
            warnings.append(SourceError(place, _EMPTY_SEQUENCE, element.sourceline))
        elif any(map(_lacks_bytes, sequence["subsequences"])):
            warnings.append(SourceError(place, EMPTY_SIGNATURE, element.sourceline))
            return None
        else:
            sequences.append((element, without_blanks(sequence)))
    return sequences


def _lacks_bytes(subsequence: Content) -> bool:
    if not subsequence["value"]:
        return True
    with suppress(SequenceError):
        parts = simplify(parse_sequence(subsequence["value"]))
        return all(isinstance(part, Gap) for part in parts)
    return False


def _read_byte_sequence(element: Element, place: str, warnings: list[SourceError]) -> Content:
    """Read a ByteSequence. Since DROID 6.5 an attribute may give it all, and then alone counts."""
    reference = element.get("Reference", "")
    if reference not in _KNOWN_REFERENCES:
        line = element.sourceline
        warnings.append(SourceError(place, _UNKNOWN_REFERENCE, line, name=reference[:40]))

    position = position_from_reference(reference)
    if value := _read_bytes(element.get("Sequence")):
        sequence = {"position": position, "subsequences": [{"value": value}]}
        if _states_other_offsets(element, sequence):
            warnings.append(SourceError(place, _IGNORED_OFFSETS, element.sourceline))
        return sequence

    subsequences = [_read_subsequence(child, place) for child in element.iterfind("SubSequence")]
    return {"position": position, "subsequences": subsequences}


def _states_other_offsets(element: Element, sequence: Content) -> bool:
    """Tell whether an element's offsets say something that its sequence's own gap does not."""
    try:
        margin = placed_expanded(sequence).margin
    except SequenceError:
        return False
    if normalise_id(element.get("MinOffset")) not in ("", "0", str(margin.minimum)):
        return True
    if margin.maximum is None:
        return False
    # Some writers count the maximum from the start, and others from the least offset.
    agreeing = ("", "0", str(margin.maximum), str(margin.maximum - margin.minimum))
    return normalise_id(element.get("MaxOffset")) not in agreeing


def _read_subsequence(element: Element, place: str) -> Content:
    def fragments(tag: str) -> list[Content]:
        read = (_with_offsets(child, child.text, "", place) for child in element.iterfind(tag))
        return [fragment for fragment in read if fragment["value"]]

    return {
        **_with_offsets(element, element.findtext("Sequence"), "SubSeq", place),
        "left_fragments": fragments("LeftFragment"),
        "right_fragments": fragments("RightFragment"),
    }


def _with_offsets(element: Element, value: str | None, prefix: str, place: str) -> Content:
    """Combine bytes with the element's position and offsets, whose names start with `prefix`."""
    return {
        "position": _number_attribute(element, "Position", place),
        "value": _read_bytes(value),
        "min_offset": _number_attribute(element, f"{prefix}MinOffset", place),
        "max_offset": _number_attribute(element, f"{prefix}MaxOffset", place),
    }


def _read_bytes(text: str | None) -> str:
    return normalise_spaces(to_pronom_syntax(text or ""))


def _number_attribute(element: Element, attribute: str, place: str) -> int | None:
    """Read a number. As in DROID, a negative one counts as none."""
    text = element.get(attribute, "").strip()
    if not text or re.fullmatch("-[0-9]+", text):
        return None
    try:
        number: int = NUMBER.read(text)
    except ValidationError as error:
        raise field_error(place, element.sourceline, attribute, error.message) from None
    return number
