"""Reads DROID's binary signature file, as the official one or as people write their own."""

from portal.identify.placement import as_internal, placed_expanded
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.slices import read_media_types
from portal.sources.droid_markup import expanded_sequence, strip_namespaces
from portal.sources.files import SourceError, in_field
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle


def read_signature_file(root: Element, place: str, reading: ParsedBundle) -> None:
    strip_namespaces(root)
    signatures = {
        element.get("ID", "").strip(): _signature(element, place)
        for element in root.iterfind("InternalSignatureCollection/InternalSignature")
    }
    formats = root.findall("FileFormatCollection/FileFormat")
    puids = {one.get("ID", "").strip(): one.get("PUID", "").strip() for one in formats}
    version = root.get("Version", "").strip()
    release = int(version) if version.isdecimal() and len(version) < 10 else None
    reading.additions += [_format(one, signatures, puids, place, release) for one in formats]


def _format(
    element: Element,
    signatures: dict[str, Content],
    puids: dict[str, str],
    place: str,
    release: int | None,
) -> Addition:
    def texts(tag: str) -> list[str]:
        return [text for one in element.iterfind(tag) if (text := (one.text or "").strip())]

    line = element.sourceline
    for number in texts("InternalSignatureID"):
        if number not in signatures:
            raise SourceError(place, N_("there is no signature %(name)s"), line, name=number[:40])
    media_types = read_media_types(element.get("MIMEType", ""))
    content = {
        "name": element.get("Name", "").strip(),
        "version": element.get("Version", "").strip(),
        "identifiers": [{"type": terms.MIME, "value": one} for one in media_types],
        "external_signatures": [{"type": terms.EXTENSION, "value": v} for v in texts("Extension")],
        "internal_signatures": [signatures[number] for number in texts("InternalSignatureID")],
    }
    over = [puids.get(number) or number for number in texts("HasPriorityOverFileFormatID")]
    puid = element.get("PUID", "").strip()
    return Addition(puid, without_blanks(content), place, line, over, release)


def _signature(element: Element, place: str) -> Content:
    sequences = []
    for one in element.iterfind("ByteSequence"):
        try:
            sequence = as_internal(placed_expanded(expanded_sequence(one, place)))
        except ValidationError as error:
            raise in_field(place, one.sourceline, "ByteSequence", error.message) from None
        sequences.append(sequence | {"endianness": one.get("Endianness")})
    return {"sequences": sequences}
