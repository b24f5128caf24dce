"""Reads DROID's container signature file: the official one, or one with formats of its own."""

import re
from collections import defaultdict

from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.sources.droid_markup import FIRST_OWN_VERSION, expanded_sequence, number_in
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle, Statement

FIELD = "container_signatures"


def read_containers(root: Element, place: str, reading: ParsedBundle) -> None:
    signatures = {
        number_in(element, "Id", place): _signature(element, place)
        for element in root.iterfind("ContainerSignatures/ContainerSignature")
    }
    by_format, lines = defaultdict(list), {}
    for mapping in root.iterfind("FileFormatMappings/FileFormatMapping"):
        number, named = number_in(mapping, "signatureId", place), mapping.get("Puid", "").strip()
        if number not in signatures:
            raise SourceError(
                place, N_("there is no signature %(name)s"), mapping.sourceline, name=str(number)
            )
        puid = parse_puid(named) or named
        by_format[puid].append(signatures[number])
        lines[puid] = mapping.sourceline
    version = number_in(root, "signatureVersion", place)
    if (version or 0) >= FIRST_OWN_VERSION or not all(map(parse_puid, by_format)):
        reading.additions += (
            Addition(puid, {FIELD: found}, place, lines[puid]) for puid, found in by_format.items()
        )
        return
    reading.container_version, reading.container_date = version, _date_in_name(place)
    reading.statements += (
        Statement(pronom_id(puid), "formats", {FIELD: found}, (FIELD,), place)
        for puid, found in by_format.items()
    )


def _signature(element: Element, place: str) -> Content:
    # A few published signatures have bytes outside any <File>. DROID ignores those, as we do.
    return without_blanks(
        {
            "number": number_in(element, "Id", place),
            "container": element.get("ContainerType"),
            "name": element.findtext("Description", "").strip(),
            "files": [_file(file, place) for file in element.iterfind("Files/File")],
        }
    )


def _file(element: Element, place: str) -> Content:
    if len(element.findall(".//InternalSignature")) > 1:
        problem = N_("a file has several internal signatures; give each a container signature")
        raise SourceError(place, problem, element.sourceline)
    sequences = [expanded_sequence(one, place) for one in element.iterfind(".//ByteSequence")]
    return {"path": element.findtext("Path", "").strip(), "sequences": sequences}


def _date_in_name(place: str) -> str | None:
    found = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[^/\\]*$", place)
    try:
        return parse_date("-".join(found.groups())) if found else None
    except DateError:
        return None
