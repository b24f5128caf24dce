"""The lines of a file that are worth showing, with the bytes that matched marked."""

from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.near_misses import NearMiss

WIDTH = 8
_MOST_LINES = 24
_LINES_OF_A_PLAIN_VIEW = 8
MATCHED, FAILED = "matched", "failed"


class Line(NamedTuple):
    """`runs` are bytes with their state: MATCHED, FAILED or nothing."""

    offset: int
    runs: list[tuple[str, bytes]]
    follows_a_gap: bool


def hex_lines(source: ByteReader, outcome: NearMiss) -> list[Line]:
    failed = [] if outcome.at is None else [outcome.at // WIDTH]
    matched = (
        number
        for offset, length in outcome.spans
        for number in range(offset // WIDTH, (offset + length - 1) // WIDTH + 1)[:_MOST_LINES]
    )
    wanted = [*failed, *matched][:_MOST_LINES]
    around = {near for number in wanted for near in (number, number + 1)}
    lines: list[Line] = []
    for number in sorted(around or range(_LINES_OF_A_PLAIN_VIEW)):
        start, runs = number * WIDTH, list[tuple[str, bytes]]()
        for at, byte in enumerate(source.read(start, WIDTH), start):
            state = _state(outcome, at)
            before = runs.pop()[1] if runs and runs[-1][0] == state else b""
            runs.append((state, before + bytes([byte])))
        if runs:
            lines.append(Line(start, runs, bool(lines) and lines[-1].offset + WIDTH < start))
    return lines


def _state(outcome: NearMiss, at: int) -> str:
    if at == outcome.at:
        return FAILED
    return MATCHED if any(0 <= at - start < length for start, length in outcome.spans) else ""
