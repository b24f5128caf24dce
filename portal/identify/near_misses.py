"""Where a sequence that does not match comes closest, and what stops it."""

from bisect import bisect_left
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import compile_pattern
from portal.identify.placement import ANYWHERE, PlacedSequence, tidied
from portal.model.messages import N_, Message
from portal.model.sequences import Gap, Literal, Part, written


class NearMiss(NamedTuple):
    """`spans` matched. With a `failure`, they are as much as did, and it went wrong `at`."""

    spans: list[Span]
    failure: Message | None = None
    at: int | None = None


def try_sequence(placed: PlacedSequence, source: ByteReader) -> NearMiss:
    if spans := _find(placed, source):
        return NearMiss(spans)
    if spans := _find(placed._replace(margin=ANYWHERE, from_end=False), source):
        text = N_(
            "These bytes are in the file, but in another place: %(offset)s bytes from its start, "
            "and %(distance)s from its end."
        )
        values = {"offset": spans[0][0], "distance": source.size - sum(spans[-1])}
        return NearMiss(spans, Message(text, values))
    return _longest_start(placed, source)


def _find(placed: PlacedSequence, source: ByteReader) -> list[Span] | None:
    return find(compile_pattern(placed), source)


def _longest_start(placed: PlacedSequence, source: ByteReader) -> NearMiss:
    """A sequence from the end of the file is read backwards."""
    step = -1 if placed.from_end else 1
    units = [unit for part in placed.parts for unit in _units(part)][::step]
    solid = [index for index, unit in enumerate(units) if not isinstance(unit, Gap)]

    def match(through: int) -> list[Span] | None:
        return _find(placed._replace(parts=tidied(units[: through + 1][::step])), source)

    good = bisect_left(solid, True, key=lambda index: match(index) is None)
    failing = solid[good]
    spans = (match(solid[good - 1]) or []) if good else []
    before = units[failing - 1] if good else placed.margin
    gap = before if isinstance(before, Gap) else Gap(0, 0)
    if placed.from_end:
        at = (spans[0][0] if spans else source.size) - gap.least - 1
    else:
        at = (sum(spans[-1]) if spans else 0) + gap.least
    values = {"expected": written([units[failing]]), "offset": at}
    if not 0 <= at < source.size:
        return NearMiss(spans, Message(N_("The file is too short to hold %(expected)s."), values))
    if gap.least != gap.most:
        text = N_("%(expected)s is nowhere in the stretch that begins at offset %(offset)s.")
        return NearMiss(spans, Message(text, values), at)
    text = N_("Offset %(offset)s has %(found)s where %(expected)s should be.")
    return NearMiss(spans, Message(text, values | {"found": source.read(at, 1).hex().upper()}), at)


def _units(part: Part) -> list[Part]:
    return [Literal(bytes([byte])) for byte in part.value] if isinstance(part, Literal) else [part]
