"""DROID's two signature files, from the formats that a node holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice, product

from portal.exports.droid_sequences import (
    MAX_ALTERNATIVES,
    Inexpressible,
    alternatives,
    byte_sequence,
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


class _Ids:
    """The publisher's number where it is free, and else one above all of theirs."""

    def __init__(self) -> None:
        self._taken: set[int] = set()
        self._own = count(_FIRST_OWN_ID)

    def take(self, wanted: int | None) -> int:
        if wanted is None or wanted in self._taken or wanted >= _FIRST_OWN_ID:
            return next(self._own)
        self._taken.add(wanted)
        return wanted


def binary_file(records: Iterable[Record], version: int, created: str) -> Iterator[str]:
    """The FFSignatureFile element. `created` is a moment in UTC."""
    formats, format_ids, signature_ids = _in_order(records), _Ids(), _Ids()
    numbers = {one.id: format_ids.take(one.content.get("number")) for one in formats}
    over = {one.id: set(facts.related(one.content, terms.PRIORITY)) for one in formats}
    for one in formats:
        for higher in facts.related(one.content, terms.INVERSES[terms.PRIORITY]):
            over.get(higher, set()).add(one.id)
    attributes = {"DateCreated": created.removesuffix("Z"), "Version": version, "xmlns": NAMESPACE}
    yield start("FFSignatureFile", 0, **attributes)
    yield start("InternalSignatureCollection", 1)
    signatures: dict[str, list[int]] = {one.id: [] for one in formats}
    for one in formats:
        for signature in one.content.get("internal_signatures", ()):
            given = signature.get("sequences", ())
            ways = _ways(given, placed_internal) if given else []
            yield "" if ways else _LEFT_OUT.format(numbers[one.id])
            for way in ways:
                signatures[one.id].append(number := signature_ids.take(signature.get("number")))
                yield from _signature(number, way, given, 2)
    yield end("InternalSignatureCollection", 1)
    yield start("FileFormatCollection", 1)
    for one in formats:
        beaten = sorted(numbers[key] for key in over[one.id] - {one.id} if key in numbers)
        yield from _format(one, numbers[one.id], signatures[one.id], beaten)
    yield end("FileFormatCollection", 1)
    yield end("FFSignatureFile", 0)


def _in_order(records: Iterable[Record]) -> list[Record]:
    living = (one for one in records if one.content and "reserved" not in one.content)
    return sorted(living, key=lambda r: (namespace_of(r.id) != PRONOM, r.content.get("number", 0)))


def _ways(
    sequences: Sequence[Content], placing: Callable[[Content], PlacedSequence]
) -> list[tuple[PlacedSequence, ...]]:
    try:
        placed = [placing(one) for one in sequences]
        for one in placed:
            compile_pattern(one)  # what the portal cannot match, it does not pass on
        return alternatives(placed)
    except (SequenceError, Inexpressible):
        return []


def _signature(
    number: int, way: Sequence[PlacedSequence], given: Sequence[Content], depth: int
) -> Iterator[str]:
    yield start("InternalSignature", depth, ID=number, Specificity="Specific")
    for placed, sequence in zip(way, given, strict=True):
        yield from byte_sequence(placed, depth + 1, sequence.get("endianness"))
    yield end("InternalSignature", depth)


def _format(record: Record, number: int, signatures: list[int], beaten: list[int]) -> Iterator[str]:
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
    yield from (leaf("InternalSignatureID", one, 3) for one in signatures)
    yield from (leaf("Extension", one, 3) for one in facts.extensions(content))
    yield from (leaf("HasPriorityOverFileFormatID", one, 3) for one in beaten)
    yield end("FileFormat", 2)


def container_file(records: Iterable[Record], version: int) -> Iterator[str]:
    """The ContainerSignatureMapping element."""
    ids, mappings = _Ids(), []
    yield start("ContainerSignatureMapping", 0, schemaVersion="1.0", signatureVersion=version)
    yield start("ContainerSignatures", 1)
    for one in _in_order(records):
        for signature in one.content.get("container_signatures", ()):
            files = signature.get("files", ())
            each = [_ways(file.get("sequences", ()), placed_expanded) for file in files]
            ways = list(islice(product(*each), MAX_ALTERNATIVES + 1))
            if not (files and 0 < len(ways) <= MAX_ALTERNATIVES):
                yield _LEFT_OUT.format(one.content.get("number", "a format"))
                continue
            for way in ways:
                mappings.append((number := ids.take(signature.get("number")), one.puid or one.id))
                yield from _container_signature(number, signature, way)
    yield end("ContainerSignatures", 1)
    yield start("FileFormatMappings", 1)
    yield from (leaf("FileFormatMapping", "", 2, signatureId=n, Puid=p) for n, p in mappings)
    yield end("FileFormatMappings", 1)
    yield start("TriggerPuids", 1)
    yield from (leaf("TriggerPuid", "", 2, ContainerType=k, Puid=p) for p, k in TRIGGERS.items())
    yield end("TriggerPuids", 1)
    yield end("ContainerSignatureMapping", 0)


def _container_signature(
    number: int, signature: Content, way: Sequence[Sequence[PlacedSequence]]
) -> Iterator[str]:
    yield start("ContainerSignature", 2, Id=number, ContainerType=signature["container"].upper())
    yield leaf("Description", signature.get("name", ""), 3)
    yield start("Files", 3)
    for file, placed in zip(signature["files"], way, strict=True):
        yield start("File", 4)
        yield leaf("Path", file["path"], 5)
        if placed:
            yield start("BinarySignatures", 5) + start("InternalSignatureCollection", 6)
            yield from _signature(number, placed, file["sequences"], 7)
            yield end("InternalSignatureCollection", 6) + end("BinarySignatures", 5)
        yield end("File", 4)
    yield end("Files", 3)
    yield end("ContainerSignature", 2)
