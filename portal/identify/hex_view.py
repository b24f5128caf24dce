"""Chooses the lines of a file to show in hexadecimal, and marks the bytes that matched."""

from itertools import groupby
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.near_misses import NearMiss

BYTES_PER_LINE = 8
_MAX_MARKED_LINES = 24
_LINES_WITHOUT_MARKS = 8

MATCHED = "matched"
FAILED = "failed"


class HexLine(NamedTuple):
    """One line of the view. Its `runs` are bytes after their mark: MATCHED, FAILED or empty."""

    offset: int
    runs: list[tuple[str, bytes]]
    follows_a_gap: bool


def hex_lines(reader: ByteReader, result: NearMiss) -> list[HexLine]:
    """Return the lines in which a sequence matched or failed, or else the file's first lines."""
    lines: list[HexLine] = []
    for line_number in _line_numbers_to_show(result):
        offset = line_number * BYTES_PER_LINE
        data = reader.read(offset, BYTES_PER_LINE)
        if data:
            follows_a_gap = bool(lines) and lines[-1].offset + BYTES_PER_LINE < offset
            lines.append(HexLine(offset, _split_into_runs(data, offset, result), follows_a_gap))
    return lines


def _line_numbers_to_show(result: NearMiss) -> list[int]:
    marked_lines = []
    if result.failure_offset is not None:
        marked_lines.append(result.failure_offset // BYTES_PER_LINE)
    for offset, length in result.spans:
        first_line = offset // BYTES_PER_LINE
        last_line = (offset + length - 1) // BYTES_PER_LINE
        marked_lines += range(first_line, last_line + 1)[:_MAX_MARKED_LINES]
    if not marked_lines:
        return list(range(_LINES_WITHOUT_MARKS))

    marked_lines = marked_lines[:_MAX_MARKED_LINES]
    following_lines = [line_number + 1 for line_number in marked_lines]
    return sorted({*marked_lines, *following_lines})


def _split_into_runs(data: bytes, offset: int, result: NearMiss) -> list[tuple[str, bytes]]:
    groups = groupby(range(len(data)), key=lambda i: _state_at(offset + i, result))
    return [(mark, bytes(data[i] for i in indexes)) for mark, indexes in groups]


def _state_at(offset: int, result: NearMiss) -> str:
    if offset == result.failure_offset:
        return FAILED
    if any(start <= offset < start + length for start, length in result.spans):
        return MATCHED
    return ""
