"""Reads DROID's container signature file."""

import re
from collections import defaultdict

from portal.model import vocabularies as terms
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.profiles import without_blanks
from portal.model.sequences import evenly_spaced
from portal.model.wording import N_, Mistake
from portal.sources.files import SourceError, in_field
from portal.sources.parsing import Element
from portal.sources.pronom_layout import NUMBER
from portal.sources.statements import NOT_HELD, Reading, Statement

FIELD = "container_signatures"


def container_position(reference: str | None) -> str:
    return {"BOFoffset": terms.BOF, "EOFoffset": terms.EOF}.get(reference or "", terms.VARIABLE)


def read_containers(root: Element, place: str, reading: Reading) -> None:
    signatures = {
        _number(element, "Id", place): _signature(element, place)
        for element in root.iterfind("ContainerSignatures/ContainerSignature")
    }
    by_format = defaultdict(list)
    for mapping in root.iterfind("FileFormatMappings/FileFormatMapping"):
        number, named = _number(mapping, "signatureId", place), mapping.get("Puid", "")
        if number not in signatures:
            raise SourceError(
                place, N_("there is no signature %(name)s"), mapping.sourceline, name=str(number)
            )
        if puid := parse_puid(named):
            by_format[pronom_id(puid)].append(signatures[number])
        else:
            reading.warnings.append(SourceError(place, NOT_HELD, mapping.sourceline, name=named))
    reading.container_version = _number(root, "signatureVersion", place)
    reading.container_date = _date_in_name(place)
    reading.statements += (
        Statement(format_id, "formats", {FIELD: found}, (FIELD,), place)
        for format_id, found in by_format.items()
    )


def _signature(element: Element, place: str) -> Content:
    # A few published signatures have bytes outside any <File>. DROID ignores those, as we do.
    return without_blanks(
        {
            "number": _number(element, "Id", place),
            "container": element.get("ContainerType"),
            "name": element.findtext("Description", "").strip(),
            "files": [_file(file, place) for file in element.iterfind("Files/File")],
        }
    )


def _file(element: Element, place: str) -> Content:
    if len(element.findall(".//InternalSignature")) > 1:
        problem = N_("a file has several internal signatures; give each a container signature")
        raise SourceError(place, problem, element.sourceline)
    sequences = [
        {
            "position": container_position(sequence.get("Reference")),
            "subsequences": [_subsequence(one, place) for one in sequence.iterfind("SubSequence")],
        }
        for sequence in element.iterfind(".//ByteSequence")
    ]
    return {"path": element.findtext("Path", "").strip(), "sequences": sequences}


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
        "position": _number(element, "Position", place),
        "value": evenly_spaced(value or ""),
        "min_offset": _number(element, f"{prefix}MinOffset", place),
        "max_offset": _number(element, f"{prefix}MaxOffset", place),
    }


def _number(element: Element, attribute: str, place: str) -> int | None:
    text = element.get(attribute, "").strip()
    try:
        return NUMBER.read(text) if text else None
    except Mistake as error:
        raise in_field(place, element.sourceline, attribute, error.message) from None


def _date_in_name(place: str) -> str | None:
    found = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[^/\\]*$", place)
    try:
        return parse_date("-".join(found.groups())) if found else None
    except DateError:
        return None
