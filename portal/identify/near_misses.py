"""Explains why a sequence does not match: where it comes closest, and what stops it."""

from bisect import bisect_left
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import compile_pattern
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

    return longest_partial_match(sequence, reader)


def _find_sequence(sequence: PlacedSequence, reader: ByteReader) -> list[Span] | None:
    return find(compile_pattern(sequence), reader)


def longest_partial_match(sequence: PlacedSequence, reader: ByteReader) -> NearMiss:
    """Find the first byte, range or choice with which a sequence stops matching.

    A sequence from the end of the file is read backwards.
    """
    direction = -1 if sequence.from_end else 1
    units = [unit for part in sequence.parts for unit in _split_into_units(part)][::direction]
    non_gap_indexes = [index for index, unit in enumerate(units) if not isinstance(unit, Gap)]

    def match_up_to(last_index: int) -> list[Span] | None:
        parts = simplify(units[: last_index + 1][::direction])
        return _find_sequence(sequence._replace(parts=parts), reader)

    matched_count = bisect_left(non_gap_indexes, True, key=lambda i: match_up_to(i) is None)
    failing_index = non_gap_indexes[matched_count]
    if matched_count:
        spans = match_up_to(non_gap_indexes[matched_count - 1]) or []
        previous_unit = units[failing_index - 1]
        gap = previous_unit if isinstance(previous_unit, Gap) else Gap(0, 0)
    else:
        spans = []
        gap = sequence.margin

    if sequence.from_end:
        matched_start = _start_of(spans) if spans else reader.size
        offset = matched_start - gap.minimum - 1
    else:
        matched_end = _end_of(spans) if spans else 0
        offset = matched_end + gap.minimum
    return _explain_failure(reader, spans, units[failing_index], gap, offset)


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
