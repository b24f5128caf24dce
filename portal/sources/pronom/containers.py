"""Reads DROID's container signature file: a whole release of PRONOM's, or a person's own."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import islice, product
from typing import NamedTuple

from portal.identify.containers import CONTAINER_CLASSES, TRIGGERS
from portal.identify.patterns import compile_pattern
from portal.identify.placement import placed_expanded
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.sequences import SequenceError
from portal.sources.droid_markup import (
    NO_FORMATS,
    NO_SUCH_SIGNATURE,
    normalise_id,
    read_byte_sequences,
    strip_namespaces,
)
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element
from portal.sources.statements import Addition, ParsedBundle, Statement

FIELD = "container_signatures"
MIN_FORMATS_IN_A_RELEASE = 100
FORMATS_IN_EVERY_RELEASE = ("fmt/40", "fmt/61", "fmt/126", "fmt/214", "fmt/215", "fmt/412")
"""Word, Excel and PowerPoint, in OLE2 and in ZIP."""
_RELEASE_VERSION = re.compile("[0-9]{1,3}")
"""PRONOM counts its files from 1. A date, or the version of a node's own file, is longer."""
_MAX_ALTERNATIVES = 256

_READ_AS_RELEASE = N_(
    "read as a whole release of PRONOM’s container signatures, which replaces those held here"
)
_READ_AS_ADDITIONS = N_("read as additions, because it is not a whole release of PRONOM’s")
_INCOMPLETE = N_("a signature lacks its ContainerType, a File or a Path, and was left out")
_NO_PUID = N_("a mapping has no Puid, and was left out")
_NOT_MAPPED = N_("the signature %(name)s is mapped to no format, and was left out")
_TOO_MANY_ALTERNATIVES = N_("a signature has more than %(limit)s alternatives, and was left out")
_UNKNOWN_CONTAINER = N_("only ZIP and OLE2 containers are opened, so %(name)s will never match")
_UNKNOWN_TRIGGER = N_("%(name)s does not make this node open a container")


class _Signature(NamedTuple):
    """A ContainerSignature element, as one signature for each combination of its alternatives."""

    id: str
    line: int | None
    alternatives: list[Content]


def read_containers(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read a whole release as statements about PRONOM's formats, and any other file as additions.

    What is empty or leads nowhere is left out with a warning.
    """
    strip_namespaces(root)
    warnings: list[SourceError] = []
    signatures = [
        _read_signature(element, place, warnings)
        for element in root.iterfind("ContainerSignatures/ContainerSignature")
    ]
    signatures_by_puid = _map_signatures(root, signatures, place, warnings)
    if not (signatures_by_puid or warnings):
        raise SourceError(place, NO_FORMATS, root.sourceline)
    _warn_of_unknown_triggers(root, place, warnings)

    version = normalise_id(root.get("signatureVersion"))
    if _is_whole_release(version, signatures_by_puid):
        parsed.container_version = int(version)
        parsed.container_date = _date_in_name(place)
        parsed.statements += _as_statements(signatures_by_puid, place)
        parsed.notes.append(SourceError(place, _READ_AS_RELEASE))
    else:
        parsed.additions += _as_additions(signatures_by_puid, place, parsed.problems)
        parsed.notes.append(SourceError(place, _READ_AS_ADDITIONS))
    parsed.warnings += warnings


def _is_whole_release(version: str, puids: Collection[str]) -> bool:
    """Tell whether a file is surely one of PRONOM's. People give their own any version or name."""
    return (
        _RELEASE_VERSION.fullmatch(version) is not None
        and len(puids) >= MIN_FORMATS_IN_A_RELEASE
        and all(puid in puids for puid in FORMATS_IN_EVERY_RELEASE)
        and all(map(parse_puid, puids))
    )


def _as_statements(signatures_by_puid: dict[str, list[_Signature]], place: str) -> list[Statement]:
    statements = []
    for puid, signatures in signatures_by_puid.items():
        contents = [
            alternative | _publishers_number(signature)
            for signature in signatures
            for alternative in signature.alternatives
        ]
        content = without_blanks({FIELD: contents})
        statements.append(Statement(pronom_id(puid), "formats", content, (FIELD,), place))
    return statements


def _publishers_number(signature: _Signature) -> Content:
    return {"number": int(signature.id)} if re.fullmatch("[0-9]{1,15}", signature.id) else {}


def _as_additions(
    signatures_by_puid: dict[str, list[_Signature]], place: str, problems: list[SourceError]
) -> list[Addition]:
    """Make an addition for each format. A signature that cannot be run is one of `problems`."""
    additions = []
    for puid, signatures in signatures_by_puid.items():
        contents = []
        for signature in signatures:
            try:
                _check_sequences(signature)
            except SequenceError as error:
                problems.append(field_error(place, signature.line, "ByteSequence", error.message))
            else:
                contents += signature.alternatives
        if contents:
            additions.append(Addition(puid, {FIELD: contents}, place, signatures[0].line))
    return additions


def _check_sequences(signature: _Signature) -> None:
    for alternative in signature.alternatives:
        for file in alternative["files"]:
            for sequence in file.get("sequences", ()):
                compile_pattern(placed_expanded(sequence))


def _map_signatures(
    root: Element, signatures: list[_Signature], place: str, warnings: list[SourceError]
) -> dict[str, list[_Signature]]:
    """Return the signatures of each PUID. As in DROID, all that share an id share its mappings."""
    signatures_by_id = defaultdict(list)
    for signature in signatures:
        signatures_by_id[signature.id].append(signature)

    signatures_by_puid: dict[str, list[_Signature]] = defaultdict(list)
    mapped_ids = set()
    for mapping in root.iterfind("FileFormatMappings/FileFormatMapping"):
        signature_id = normalise_id(mapping.get("signatureId"))
        puid = mapping.get("Puid", "").strip()
        line = mapping.sourceline
        if signature_id not in signatures_by_id:
            warnings.append(SourceError(place, NO_SUCH_SIGNATURE, line, name=signature_id[:40]))
        elif not puid:
            warnings.append(SourceError(place, _NO_PUID, line))
        else:
            signatures_by_puid[parse_puid(puid) or puid] += signatures_by_id[signature_id]
        mapped_ids.add(signature_id)

    warnings += [
        SourceError(place, _NOT_MAPPED, signature.line, name=signature.id[:40])
        for signature in signatures
        if signature.id not in mapped_ids
    ]
    return signatures_by_puid


def _warn_of_unknown_triggers(root: Element, place: str, warnings: list[SourceError]) -> None:
    for trigger in root.iterfind("TriggerPuids/TriggerPuid"):
        puid = trigger.get("Puid", "").strip()
        if puid and puid not in TRIGGERS:
            line = trigger.sourceline
            warnings.append(SourceError(place, _UNKNOWN_TRIGGER, line, name=puid[:40]))


def _read_signature(element: Element, place: str, warnings: list[SourceError]) -> _Signature:
    # A few published signatures have bytes outside any <File>. DROID ignores those, as we do.
    line = element.sourceline
    signature = _Signature(normalise_id(element.get("Id")), line, [])
    container = element.get("ContainerType", "").strip()
    files = element.findall("Files/File")
    if not (container and files and all(file.findtext("Path", "").strip() for file in files)):
        warnings.append(SourceError(place, _INCOMPLETE, line))
        return signature
    if container.upper() not in CONTAINER_CLASSES:
        warnings.append(SourceError(place, _UNKNOWN_CONTAINER, line, name=container[:40]))

    alternatives_by_file = [_read_file(file, place, warnings) for file in files]
    combinations = list(islice(product(*alternatives_by_file), _MAX_ALTERNATIVES + 1))
    if len(combinations) > _MAX_ALTERNATIVES:
        warnings.append(SourceError(place, _TOO_MANY_ALTERNATIVES, line, limit=_MAX_ALTERNATIVES))
        return signature

    name = element.findtext("Description", "").strip()
    alternatives = [
        without_blanks({"container": container, "name": name, "files": list(combination)})
        for combination in combinations
    ]
    return signature._replace(alternatives=alternatives)


def _read_file(element: Element, place: str, warnings: list[SourceError]) -> list[Content]:
    """Read a File as one alternative for each of its internal signatures that can be used."""
    path = element.findtext("Path", "").strip()
    alternatives = []
    for signature in element.findall(".//InternalSignature") or [element]:
        sequences = read_byte_sequences(signature, place, warnings)
        if sequences is not None:
            alternatives.append({"path": path, "sequences": [item for _, item in sequences]})
    return alternatives


def _date_in_name(place: str) -> str | None:
    match = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[^/\\]*$", place)
    try:
        return parse_date("-".join(match.groups())) if match else None
    except DateError:
        return None
