"""Explains why a sequence does not match: where it comes closest, and what stops it."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import Pattern, compile_pattern
from portal.identify.placement import ANYWHERE, PlacedSequence, simplify
from portal.model.messages import N_, Message
from portal.model.sequences import Gap, Literal, Part, format_sequence


class NearMiss(NamedTuple):
    """The result of trying a sequence on a file.

    With no `failure`, the sequence matched at `spans`. Otherwise they are as much as did match.
    """

    spans: list[Span]
    failure: Message | None = None
    failure_offset: int | None = None


def try_sequence(sequence: PlacedSequence, reader: ByteReader) -> NearMiss:
    """Match a sequence against a file and, if it fails, say why."""
    if spans := _find_sequence(sequence, reader):
        return NearMiss(spans)

    anywhere = sequence._replace(margin=ANYWHERE, from_end=False)
    if spans := _find_sequence(anywhere, reader):
        text = N_(
            "These bytes are in the file, but in another place: %(offset)s bytes from its start, "
            "and %(distance)s from its end."
        )
        values = {"offset": _start_of(spans), "distance": reader.size - _end_of(spans)}
        return NearMiss(spans, Message(text, values))

    return PartialMatcher(sequence).longest_match(reader)


def _find_sequence(sequence: PlacedSequence, reader: ByteReader) -> list[Span] | None:
    return find(compile_pattern(sequence), reader)


class PartialMatcher:
    """Finds how much of a sequence a file has. It keeps what it compiles, for the next file.

    A sequence from the end of the file is read backwards.
    """

    def __init__(self, sequence: PlacedSequence) -> None:
        self._sequence = sequence
        self._direction = -1 if sequence.from_end else 1
        self._patterns: dict[int, Pattern] = {}

    @cached_property
    def _units(self) -> list[Part]:
        units = [unit for part in self._sequence.parts for unit in _split_into_units(part)]
        return units[:: self._direction]

    @cached_property
    def _non_gap_indexes(self) -> list[int]:
        return [index for index, unit in enumerate(self._units) if not isinstance(unit, Gap)]

    def longest_match(self, reader: ByteReader) -> NearMiss:
        """Find the first byte, range or choice with which the sequence stops matching."""
        indexes = self._non_gap_indexes
        matched_count = bisect_left(indexes, True, key=lambda i: self._match_to(i, reader) is None)
        failing_index = indexes[matched_count]
        if matched_count:
            spans = self._match_to(indexes[matched_count - 1], reader) or []
            previous_unit = self._units[failing_index - 1]
            gap = previous_unit if isinstance(previous_unit, Gap) else Gap(0, 0)
        else:
            spans = []
            gap = self._sequence.margin

        if self._sequence.from_end:
            matched_start = _start_of(spans) if spans else reader.size
            offset = matched_start - gap.minimum - 1
        else:
            matched_end = _end_of(spans) if spans else 0
            offset = matched_end + gap.minimum
        return _explain_failure(reader, spans, self._units[failing_index], gap, offset)

    def _match_to(self, last_index: int, reader: ByteReader) -> list[Span] | None:
        if last_index not in self._patterns:
            parts = simplify(self._units[: last_index + 1][:: self._direction])
            self._patterns[last_index] = compile_pattern(self._sequence._replace(parts=parts))
        return find(self._patterns[last_index], reader)


def _explain_failure(
    reader: ByteReader, spans: list[Span], expected: Part, gap: Gap, offset: int
) -> NearMiss:
    """Say why `expected` is not at `offset`, the nearest place that the `gap` before it allows."""
    values = {"expected": format_sequence([expected]), "offset": offset}
    if not 0 <= offset < reader.size:
        return NearMiss(spans, Message(N_("The file is too short to hold %(expected)s."), values))

    if gap.minimum != gap.maximum:
        text = N_("%(expected)s is nowhere in the stretch that begins at offset %(offset)s.")
    else:
        text = N_("Offset %(offset)s has %(found)s where %(expected)s should be.")
        values["found"] = reader.read(offset, 1).hex().upper()
    return NearMiss(spans, Message(text, values), offset)


def _split_into_units(part: Part) -> list[Part]:
    """Split a literal into single bytes. Any other part is a unit already."""
    return [Literal(bytes([byte])) for byte in part.value] if isinstance(part, Literal) else [part]


def _start_of(spans: list[Span]) -> int:
    offset, _ = spans[0]
    return offset


def _end_of(spans: list[Span]) -> int:
    offset, length = spans[-1]
    return offset + length
