"""Says when a file that matches no signature is not what its extension names, and why."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD_BYTES, CompiledFormat
from portal.identify.containers import CONTAINER_CLASSES, kind_of
from portal.identify.format_index import FormatIndex
from portal.identify.near_misses import PartialMatcher
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import Pattern, compile_pattern
from portal.identify.placement import PlacedSequence, extent
from portal.model.messages import N_, Message
from portal.model.sequences import Literal, format_sequence

_NOT_VALID = N_(
    "The file is named .%(extension)s, but not a valid %(kind)s file, "
    "as far as signatures can tell."
)
_NEAR_MISS = N_(
    "The file is named .%(extension)s, but not a valid %(kind)s file, "
    "as far as signatures can tell. It may be damaged. It comes close to %(format)s. %(failure)s"
)
_NO_ENDING = N_("It does not end with the bytes %(expected)s.")
_LATE_OPENING = N_("The bytes that should open it are at offset %(offset)s.")

_EVERYDAY_EXTENSIONS = frozenset(
    "bak bin cfg conf dat data db idx img inf info ini key lib log map out res tmp".split()  # noqa: SIM905
)
"""Programs use these for anything, whichever formats happen to claim them."""
_GENERIC_MEDIA_TYPES = frozenset(("application/octet-stream", "text/plain"))
_TELLING_BYTES = 4
"""A file that shares this much of a signature's opening is unlikely to do so by chance."""
_TELLING_BYTES_ELSEWHERE = 6
_MOST_EXPLAINED = 3
"""How many signatures are tried byte by byte, which is slow."""


class _Opening(NamedTuple):
    """A signature that starts with a `literal` near the start of a file.

    Its sequence that does so is the first of `sequences`, and the other lists are in that order.
    """

    format: CompiledFormat
    literal: bytes
    sequences: list[PlacedSequence]
    patterns: list[Pattern]
    partial_matchers: list[PartialMatcher]

    def shared_length(self, head: bytes) -> int:
        """Return how many bytes of the literal a file has in the right place, or 0 if too few."""
        pattern = self.patterns[0]
        start = self.literal[:_TELLING_BYTES]
        if len(start) < _TELLING_BYTES and pattern.min_offset != pattern.max_offset:
            return 0
        offset = head.find(start, pattern.min_offset, pattern.max_offset + len(start))
        if offset < 0:
            return 0
        length = len(start)
        while length < len(self.literal) and head.startswith(self.literal[: length + 1], offset):
            length += 1
        return length


class _Failure(NamedTuple):
    """The format that a file comes close to, and what keeps it from matching."""

    format: CompiledFormat
    reason: Message


class Doubts:
    """Knows the extensions of which every format has a signature. Threads may share one."""

    def __init__(self, index: FormatIndex) -> None:
        self._index = index
        self._openings_by_extension: dict[str, list[_Opening]] = {}

    def about(self, reader: ByteReader, extension: str) -> Message | None:
        """Return the doubt about a file that matches no signature, or None if there is none."""
        formats = self.formats_with(extension)
        if not formats or not all(map(_has_signature, formats)):
            return None

        is_well_known = _is_well_known(extension, formats)
        failure = _container_failure(reader, formats)
        if failure is None:
            with suppress(DamagedData):  # a search that gives up leaves the doubt unexplained
                failure = _binary_failure(reader, self._openings(extension), is_well_known)

        values: dict[str, object] = {"extension": extension, "kind": extension.upper()}
        if failure:
            values["format"] = failure.format.name
            values["failure"] = failure.reason
            return Message(_NEAR_MISS, values)
        return Message(_NOT_VALID, values) if is_well_known else None

    def formats_with(self, extension: str) -> Sequence[CompiledFormat]:
        return [item for item in self._index.with_extension(extension) if not item.is_deprecated]

    def _openings(self, extension: str) -> list[_Opening]:
        """Return the openings of an extension's signatures, those that ask for least first."""
        if extension not in self._openings_by_extension:
            openings = [
                opening
                for format_ in self.formats_with(extension)
                for signature in format_.signatures
                if (opening := _opening_of(format_, signature.sequences()))
            ]
            self._openings_by_extension[extension] = sorted(openings, key=_demands)
        return self._openings_by_extension[extension]


def is_near_miss(doubt: Message | None) -> bool:
    """Tell whether a doubt says that the file comes close to a format, and so may be damaged."""
    return doubt is not None and doubt.text == _NEAR_MISS


def _has_signature(format_: CompiledFormat) -> bool:
    return bool(format_.signatures or format_.container_signatures)


def _is_well_known(extension: str, formats: Sequence[CompiledFormat]) -> bool:
    """Tell whether an extension is evidence in itself that a file was meant to be such a format.

    A format with no media type of its own is taken to be too obscure to own its extension.
    """
    if extension in _EVERYDAY_EXTENSIONS:
        return False
    return any(set(format_.media_types) - _GENERIC_MEDIA_TYPES for format_ in formats)


def _opening_of(format_: CompiledFormat, sequences: list[PlacedSequence]) -> _Opening | None:
    ordered = sorted(sequences, key=_place_in_file)
    if not ordered or ordered[0].from_end or ordered[0].margin.maximum is None:
        return None
    first_part = ordered[0].parts[0]
    if not isinstance(first_part, Literal) or len(set(first_part.value)) < 2:
        return None
    patterns = list(map(compile_pattern, ordered))
    return _Opening(
        format_, first_part.value, ordered, patterns, list(map(PartialMatcher, ordered))
    )


def _place_in_file(sequence: PlacedSequence) -> tuple[bool, bool, int]:
    return sequence.from_end, sequence.margin.maximum is None, sequence.margin.minimum


def _demands(opening: _Opening) -> tuple[int, str]:
    """Rank a signature by the bytes that it needs, so that PDF comes before PDF/A."""
    length = sum(extent(*sequence.parts).minimum for sequence in opening.sequences)
    return length, opening.format.id


def _container_failure(reader: ByteReader, formats: Sequence[CompiledFormat]) -> _Failure | None:
    """Explain a file that starts as the container of one of these formats, and does not open."""
    kind = kind_of(reader)
    candidates = [
        format_
        for format_ in formats
        if any(signature.container == kind for signature in format_.container_signatures)
    ]
    if not candidates:
        return None
    try:
        CONTAINER_CLASSES[kind](reader)
    except DamagedData as error:
        # The format with fewest extensions is the one that is most surely meant by this one.
        closest = min(candidates, key=lambda format_: (len(format_.extensions), format_.id))
        return _Failure(closest, error.message)
    return None


def _binary_failure(
    reader: ByteReader, openings: Sequence[_Opening], is_well_known: bool
) -> _Failure | None:
    """Explain a file that has the opening bytes of a signature, in their place or further on."""
    head = reader.read(0, HEAD_BYTES)
    least_length = 1 if is_well_known else _TELLING_BYTES
    close_openings = [item for item in openings if item.shared_length(head) >= least_length]
    if not close_openings:
        return _late_opening(head, openings) if is_well_known else None

    # Versions of a format often open alike, and differ only further on.
    closest = max(close_openings, key=lambda opening: opening.shared_length(head))
    versions = [opening for opening in close_openings if opening.literal == closest.literal]
    less_demanding = close_openings[: close_openings.index(closest)]
    head_reader = ByteReader.of_bytes(head)
    for opening in less_demanding + versions:
        if find(opening.patterns[0], head_reader):
            return _later_failure(reader, opening)

    # One whose literal is all there may go on matching, past where the closest stops.
    complete = [item for item in close_openings if item.shared_length(head) == len(item.literal)]
    return _opening_failure(reader, versions[:_MOST_EXPLAINED], complete[:_MOST_EXPLAINED])


def _opening_failure(
    reader: ByteReader, versions: list[_Opening], others: list[_Opening]
) -> _Failure | None:
    """Explain the opening sequence that matches furthest. In a tie, one of `versions` wins."""
    failures = []
    for opening in versions + others:
        is_version = opening in versions
        if find(opening.patterns[0], reader):
            if is_version:
                return _later_failure(reader, opening)
            continue

        near_miss = opening.partial_matchers[0].longest_match(reader)
        if near_miss.failure and near_miss.spans:
            matched_length = sum(length for _, length in near_miss.spans)
            rank = (_unbroken_length(near_miss.spans), is_version, matched_length)
            failures.append((rank, _Failure(opening.format, near_miss.failure)))
    return max(failures, key=lambda item: item[0])[1] if failures else None


def _unbroken_length(spans: list[Span]) -> int:
    """Return how many bytes match before the first gap. Those after one may match by chance."""
    start, _ = spans[0]
    end = start
    for offset, length in spans:
        if offset == end:
            end += length
    return end - start


def _later_failure(reader: ByteReader, opening: _Opening) -> _Failure | None:
    """Explain the first sequence that is missing, of a signature whose opening one matches."""
    for index, sequence in enumerate(opening.sequences[1:], 1):
        if find(opening.patterns[index], reader):
            continue
        if sequence.from_end:
            values = {"expected": _readable(sequence)}
            return _Failure(opening.format, Message(_NO_ENDING, values))
        if reason := opening.partial_matchers[index].longest_match(reader).failure:
            return _Failure(opening.format, reason)
    return None


def _readable(sequence: PlacedSequence) -> str:
    """Write a sequence as quoted text if it is that, and otherwise in hexadecimal."""
    match sequence.parts:
        case [Literal(value)] if value.isascii() and value.decode().isprintable():
            return f"'{value.decode()}'"
    return format_sequence(sequence.parts)


def _late_opening(head: bytes, openings: Sequence[_Opening]) -> _Failure | None:
    """Explain a file that has other bytes, such as a mail header, before its opening."""
    for opening in openings:
        if len(opening.literal) >= _TELLING_BYTES_ELSEWHERE:
            offset = head.find(opening.literal, opening.patterns[0].max_offset)
            if offset >= 0:
                return _Failure(opening.format, Message(_LATE_OPENING, {"offset": offset}))
    return None
