"""Writes DROID's two signature files from a node's formats."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice, product

from portal.exports.droid_sequences import (
    MAX_ALTERNATIVES,
    TooManyAlternatives,
    byte_sequence_xml,
    droid_alternatives,
)
from portal.exports.markup import end, leaf, start
from portal.identify.containers import TRIGGERS
from portal.identify.patterns import compile_pattern
from portal.identify.placement import PlacedSequence, placed_expanded, placed_internal
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.sequences import SequenceError
from portal.model.versions import Record

NAMESPACE = "http://www.nationalarchives.gov.uk/pronom/SignatureFile"
_FIRST_OWN_ID = 1_000_001
_LEFT_OUT = "    <!-- A signature of {} cannot be written for DROID, and is left out. -->\n"

_Alternative = tuple[PlacedSequence, ...]
"""The sequences of one signature that DROID can express."""


class _IdAllocator:
    """Gives out unique ids: the publisher's number if it is free, or else one above theirs."""

    def __init__(self) -> None:
        self._taken: set[int] = set()
        self._own_ids = count(_FIRST_OWN_ID)

    def take(self, publisher_id: int | None) -> int:
        if publisher_id is None or publisher_id in self._taken or publisher_id >= _FIRST_OWN_ID:
            return next(self._own_ids)
        self._taken.add(publisher_id)
        return publisher_id


def binary_file(records: Iterable[Record], version: int, created: str) -> Iterator[str]:
    """Write the binary signature file's FFSignatureFile element. `created` is a moment in UTC."""
    formats = _formats_in_order(records)
    format_ids = _IdAllocator()
    numbers = {record.id: format_ids.take(record.content.get("number")) for record in formats}

    attributes = {"DateCreated": created.removesuffix("Z"), "Version": version, "xmlns": NAMESPACE}
    yield start("FFSignatureFile", 0, **attributes)

    yield start("InternalSignatureCollection", 1)
    signature_ids = _IdAllocator()
    signature_numbers: dict[str, list[int]] = {record.id: [] for record in formats}
    for record in formats:
        for signature in record.content.get("internal_signatures", ()):
            sequences = signature.get("sequences", ())
            alternatives = _alternatives(sequences, placed_internal) if sequences else []
            if not alternatives:
                yield _LEFT_OUT.format(numbers[record.id])
            for alternative in alternatives:
                number = signature_ids.take(signature.get("number"))
                signature_numbers[record.id].append(number)
                yield from _signature_xml(number, alternative, sequences, 2)
    yield end("InternalSignatureCollection", 1)

    yield start("FileFormatCollection", 1)
    priorities = _priorities(formats)
    for record in formats:
        outranked = sorted(numbers[format_id] for format_id in priorities[record.id])
        yield from _format_xml(record, numbers[record.id], signature_numbers[record.id], outranked)
    yield end("FileFormatCollection", 1)
    yield end("FFSignatureFile", 0)


def _formats_in_order(records: Iterable[Record]) -> list[Record]:
    """Drop deleted and reserved formats, and put PRONOM's first so that they keep their numbers."""

    def sort_key(record: Record) -> tuple[bool, int]:
        return namespace_of(record.id) != PRONOM, record.content.get("number", 0)

    formats = (record for record in records if record.content and "reserved" not in record.content)
    return sorted(formats, key=sort_key)


def _priorities(formats: Sequence[Record]) -> dict[str, set[str]]:
    """Map each format's id to the others that it has priority over, whichever of them says so."""
    outranked: dict[str, set[str]] = {record.id: set() for record in formats}
    for record in formats:
        for lower_id in facts.related(record.content, terms.PRIORITY):
            if lower_id in outranked and lower_id != record.id:
                outranked[record.id].add(lower_id)
        for higher_id in facts.related(record.content, terms.INVERSES[terms.PRIORITY]):
            if higher_id in outranked and higher_id != record.id:
                outranked[higher_id].add(record.id)
    return outranked


def _alternatives(
    sequences: Sequence[Content], place_sequence: Callable[[Content], PlacedSequence]
) -> list[_Alternative]:
    """Return the DROID signatures that together equal this one, or none if that is impossible."""
    try:
        placed_sequences = [place_sequence(sequence) for sequence in sequences]
        for placed in placed_sequences:
            compile_pattern(placed)  # the portal does not pass on what it cannot match itself
        return droid_alternatives(placed_sequences)
    except (SequenceError, TooManyAlternatives):
        return []


def _signature_xml(
    number: int, alternative: _Alternative, sequences: Sequence[Content], depth: int
) -> Iterator[str]:
    yield start("InternalSignature", depth, ID=number, Specificity="Specific")
    for placed, sequence in zip(alternative, sequences, strict=True):
        yield from byte_sequence_xml(placed, depth + 1, sequence.get("endianness"))
    yield end("InternalSignature", depth)


def _format_xml(
    record: Record, number: int, signature_numbers: list[int], outranked: list[int]
) -> Iterator[str]:
    content = record.content
    yield start(
        "FileFormat",
        2,
        ID=number,
        MIMEType=", ".join(facts.media_types(content)) or None,
        Name=content["name"],
        PUID=record.puid or record.id,
        Version=content.get("version"),
    )
    for signature_number in signature_numbers:
        yield leaf("InternalSignatureID", signature_number, 3)
    for extension in facts.extensions(content):
        yield leaf("Extension", extension, 3)
    for format_number in outranked:
        yield leaf("HasPriorityOverFileFormatID", format_number, 3)
    yield end("FileFormat", 2)


def container_file(records: Iterable[Record], version: int) -> Iterator[str]:
    """Write the container signature file's ContainerSignatureMapping element."""
    yield start("ContainerSignatureMapping", 0, schemaVersion="1.0", signatureVersion=version)

    yield start("ContainerSignatures", 1)
    signature_ids = _IdAllocator()
    puid_by_signature = {}
    for record in _formats_in_order(records):
        for signature in record.content.get("container_signatures", ()):
            alternatives = _container_alternatives(signature.get("files", ()))
            if not alternatives:
                yield _LEFT_OUT.format(record.content.get("number", "a format"))
            for alternative in alternatives:
                number = signature_ids.take(signature.get("number"))
                puid_by_signature[number] = record.puid or record.id
                yield from _container_signature_xml(number, signature, alternative)
    yield end("ContainerSignatures", 1)

    yield start("FileFormatMappings", 1)
    for number, puid in puid_by_signature.items():
        yield leaf("FileFormatMapping", "", 2, signatureId=number, Puid=puid)
    yield end("FileFormatMappings", 1)

    yield start("TriggerPuids", 1)
    for puid, container_type in TRIGGERS.items():
        yield leaf("TriggerPuid", "", 2, ContainerType=container_type, Puid=puid)
    yield end("TriggerPuids", 1)
    yield end("ContainerSignatureMapping", 0)


def _container_alternatives(files: Sequence[Content]) -> Sequence[Sequence[_Alternative]]:
    """Return every combination of the files' alternatives, or none if there are too many."""
    if not files:
        return []
    by_file = [_alternatives(file.get("sequences", ()), placed_expanded) for file in files]
    combinations = list(islice(product(*by_file), MAX_ALTERNATIVES + 1))
    return [] if len(combinations) > MAX_ALTERNATIVES else combinations


def _container_signature_xml(
    number: int, signature: Content, alternative: Sequence[_Alternative]
) -> Iterator[str]:
    yield start("ContainerSignature", 2, Id=number, ContainerType=signature["container"].upper())
    yield leaf("Description", signature.get("name", ""), 3)
    yield start("Files", 3)
    for file, placed in zip(signature["files"], alternative, strict=True):
        yield start("File", 4)
        yield leaf("Path", file["path"], 5)
        if placed:
            yield start("BinarySignatures", 5) + start("InternalSignatureCollection", 6)
            yield from _signature_xml(number, placed, file["sequences"], 7)
            yield end("InternalSignatureCollection", 6) + end("BinarySignatures", 5)
        yield end("File", 4)
    yield end("Files", 3)
    yield end("ContainerSignature", 2)
