"""Reads DROID's binary signature file, whether the official file or one that a user wrote."""

from portal.identify.placement import as_internal_sequence, placed_expanded
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.slices import read_media_types
from portal.sources.droid_markup import read_byte_sequence, strip_namespaces
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle


def read_signature_file(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read each format of a signature file as an addition."""
    strip_namespaces(root)
    signatures_by_id = {
        element.get("ID", "").strip(): _read_signature(element, place)
        for element in root.iterfind("InternalSignatureCollection/InternalSignature")
    }
    formats = root.findall("FileFormatCollection/FileFormat")
    puids_by_id = {
        element.get("ID", "").strip(): element.get("PUID", "").strip() for element in formats
    }
    version = root.get("Version", "").strip()
    release = int(version) if version.isdecimal() and len(version) < 10 else None

    parsed.additions += [
        _read_format(element, signatures_by_id, puids_by_id, place, release) for element in formats
    ]


def _read_format(
    element: Element,
    signatures_by_id: dict[str, Content],
    puids_by_id: dict[str, str],
    place: str,
    release: int | None,
) -> Addition:
    line = element.sourceline
    signature_ids = _child_texts(element, "InternalSignatureID")
    for signature_id in signature_ids:
        if signature_id not in signatures_by_id:
            text = N_("there is no signature %(name)s")
            raise SourceError(place, text, line, name=signature_id[:40])

    media_types = read_media_types(element.get("MIMEType", ""))
    extensions = _child_texts(element, "Extension")
    content = {
        "name": element.get("Name", "").strip(),
        "version": element.get("Version", "").strip(),
        "identifiers": [{"type": terms.MIME, "value": value} for value in media_types],
        "external_signatures": [{"type": terms.EXTENSION, "value": value} for value in extensions],
        "internal_signatures": [signatures_by_id[signature_id] for signature_id in signature_ids],
    }
    priority_over = [
        puids_by_id.get(format_id) or format_id
        for format_id in _child_texts(element, "HasPriorityOverFileFormatID")
    ]
    puid = element.get("PUID", "").strip()
    return Addition(puid, without_blanks(content), place, line, priority_over, release)


def _child_texts(element: Element, tag: str) -> list[str]:
    texts = ((child.text or "").strip() for child in element.iterfind(tag))
    return [text for text in texts if text]


def _read_signature(element: Element, place: str) -> Content:
    sequences = []
    for child in element.iterfind("ByteSequence"):
        try:
            sequence = as_internal_sequence(placed_expanded(read_byte_sequence(child, place)))
        except ValidationError as error:
            raise field_error(place, child.sourceline, "ByteSequence", error.message) from None
        sequences.append(sequence | {"endianness": child.get("Endianness")})
    return {"sequences": sequences}
