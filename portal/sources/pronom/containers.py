"""Reads DROID's container signature file: the official one, or one with formats of its own."""

import re
from collections import defaultdict

from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.sources.droid_markup import FIRST_OWN_VERSION, number_attribute, read_byte_sequence
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle, Statement

FIELD = "container_signatures"


def read_containers(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read the official file as statements about PRONOM's formats, and any other as additions."""
    signatures_by_id = {
        number_attribute(element, "Id", place): _read_signature(element, place)
        for element in root.iterfind("ContainerSignatures/ContainerSignature")
    }

    signatures_by_puid = defaultdict(list)
    lines_by_puid = {}
    for mapping in root.iterfind("FileFormatMappings/FileFormatMapping"):
        signature_id = number_attribute(mapping, "signatureId", place)
        if signature_id not in signatures_by_id:
            text = N_("there is no signature %(name)s")
            raise SourceError(place, text, mapping.sourceline, name=str(signature_id))
        raw_puid = mapping.get("Puid", "").strip()
        puid = parse_puid(raw_puid) or raw_puid
        signatures_by_puid[puid].append(signatures_by_id[signature_id])
        lines_by_puid[puid] = mapping.sourceline

    version = number_attribute(root, "signatureVersion", place)
    is_official = (version or 0) < FIRST_OWN_VERSION and all(map(parse_puid, signatures_by_puid))
    if is_official:
        parsed.container_version = version
        parsed.container_date = _date_in_name(place)

    for puid, signatures in signatures_by_puid.items():
        content = {FIELD: signatures}
        if is_official:
            parsed.statements.append(
                Statement(pronom_id(puid), "formats", content, (FIELD,), place)
            )
        else:
            parsed.additions.append(Addition(puid, content, place, lines_by_puid[puid]))


def _read_signature(element: Element, place: str) -> Content:
    # A few published signatures have bytes outside any <File>. DROID ignores those, as we do.
    return without_blanks(
        {
            "number": number_attribute(element, "Id", place),
            "container": element.get("ContainerType"),
            "name": element.findtext("Description", "").strip(),
            "files": [_read_file(file, place) for file in element.iterfind("Files/File")],
        }
    )


def _read_file(element: Element, place: str) -> Content:
    if len(element.findall(".//InternalSignature")) > 1:
        problem = N_("a file has several internal signatures; give each a container signature")
        raise SourceError(place, problem, element.sourceline)
    sequences = [read_byte_sequence(child, place) for child in element.iterfind(".//ByteSequence")]
    return {"path": element.findtext("Path", "").strip(), "sequences": sequences}


def _date_in_name(place: str) -> str | None:
    match = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[^/\\]*$", place)
    try:
        return parse_date("-".join(match.groups())) if match else None
    except DateError:
        return None
