"""Reads DROID's binary signature file, whether the official file or one that a user wrote."""

from portal.identify.placement import as_internal_sequence, placed_expanded
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.slices import read_media_types
from portal.sources.droid_markup import (
    EMPTY_SIGNATURE,
    NO_FORMATS,
    NO_SUCH_SIGNATURE,
    normalise_id,
    read_byte_sequences,
    strip_namespaces,
)
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle

_REPEATED_ID = N_("an earlier signature has the ID %(name)s too, so this one was left out")
_NAMELESS = N_("a format has neither a name nor a PUID, and was left out")


def read_signature_file(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read each format of a signature file as an addition.

    What is empty or leads nowhere is left out with a warning. A mistyped sequence is an error.
    """
    strip_namespaces(root)
    warnings: list[SourceError] = []
    signatures_by_id = _read_signatures(root, place, warnings)
    version = root.get("Version", "").strip()
    release = int(version) if version.isdecimal() and len(version) < 10 else None

    additions = []
    for element in root.iterfind("FileFormatCollection/FileFormat"):
        content = _read_format(element, signatures_by_id, place, warnings)
        if "name" not in content:
            warnings.append(SourceError(place, _NAMELESS, element.sourceline))
            continue
        addition = Addition(
            puid=element.get("PUID", "").strip(),
            content=content,
            place=place,
            line=element.sourceline,
            priority_over=_child_ids(element, "HasPriorityOverFileFormatID"),
            release=release,
            id_in_file=normalise_id(element.get("ID")),
        )
        additions.append(addition)
    if not additions:
        raise SourceError(place, NO_FORMATS, root.sourceline)

    parsed.additions += additions
    parsed.warnings += warnings


def _read_format(
    element: Element,
    signatures_by_id: dict[str, Content | None],
    place: str,
    warnings: list[SourceError],
) -> Content:
    signatures = []
    for signature_id in _child_ids(element, "InternalSignatureID"):
        if signature_id not in signatures_by_id:
            line = element.sourceline
            warnings.append(SourceError(place, NO_SUCH_SIGNATURE, line, name=signature_id[:40]))
        elif signature := signatures_by_id[signature_id]:
            signatures.append(signature)

    media_types = read_media_types(element.get("MIMEType", ""))
    extensions = _child_texts(element, "Extension")
    content = {
        "name": element.get("Name", "").strip() or element.get("PUID", "").strip(),
        "version": element.get("Version", "").strip(),
        "identifiers": [{"type": terms.MIME, "value": value} for value in media_types],
        "external_signatures": [{"type": terms.EXTENSION, "value": value} for value in extensions],
        "internal_signatures": signatures,
    }
    return without_blanks(content)


def _child_texts(element: Element, tag: str) -> list[str]:
    texts = ((child.text or "").strip() for child in element.iterfind(tag))
    return [text for text in texts if text]


def _child_ids(element: Element, tag: str) -> list[str]:
    return [normalise_id(text) for text in _child_texts(element, tag)]


def _read_signatures(
    root: Element, place: str, warnings: list[SourceError]
) -> dict[str, Content | None]:
    """Return the signatures by id, with None for one that cannot be used."""
    signatures_by_id: dict[str, Content | None] = {}
    for element in root.iterfind("InternalSignatureCollection/InternalSignature"):
        signature_id = normalise_id(element.get("ID"))
        if signature_id in signatures_by_id:
            line = element.sourceline
            warnings.append(SourceError(place, _REPEATED_ID, line, name=signature_id[:40]))
        else:
            signatures_by_id[signature_id] = _read_signature(element, place, warnings)
    return signatures_by_id


def _read_signature(element: Element, place: str, warnings: list[SourceError]) -> Content | None:
    expanded_sequences = read_byte_sequences(element, place, warnings)
    if expanded_sequences is None:
        return None
    if not expanded_sequences:
        # DROID would let it match every file.
        warnings.append(SourceError(place, EMPTY_SIGNATURE, element.sourceline))
        return None

    sequences = []
    for child, expanded_sequence in expanded_sequences:
        try:
            sequence = as_internal_sequence(placed_expanded(expanded_sequence))
        except ValidationError as error:
            raise field_error(place, child.sourceline, "ByteSequence", error.message) from None
        endianness = child.get("Endianness")
        if endianness in terms.ENDIANNESS:
            sequence["endianness"] = endianness
        sequences.append(sequence)
    return {"sequences": sequences}
