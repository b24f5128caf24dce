"""Makes about the fewest bytes that hold a set of patterns."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.identify.patterns import END, Branching, Pattern


class _Example(NamedTuple):
    """The bytes that one match of a pattern needs, as (offset, bytes), and its whole length."""

    pieces: list[tuple[int, bytes]]
    length: int


def smallest_match(patterns: Sequence[Pattern], limit: int) -> bytes | None:
    """Make bytes that hold all these patterns, or return None if they would exceed `limit`.

    Gaps are as short as they may be and hold zeros, and each choice takes its first option.
    """
    pieces = []  # with a negative offset for those that count from the end
    head_size = 0
    tail_size = 0
    # Those with the least room to move come first, so that the others can make way.
    for pattern in sorted(patterns, key=lambda pattern: pattern.max_offset):
        example = _example_of(pattern)
        if pattern.from_end:
            start = -_nearest_offset(pattern, tail_size) - example.length
            tail_size = max(tail_size, -start)
        else:
            start = _nearest_offset(pattern, head_size)
            head_size = max(head_size, start + example.length)
        pieces += [(start + offset, value) for offset, value in example.pieces]

    size = head_size + tail_size
    if size > limit:
        return None
    data = bytearray(size)
    for offset, value in pieces:
        start = offset if offset >= 0 else size + offset
        data[start : start + len(value)] = value
    return bytes(data)


def _nearest_offset(pattern: Pattern, wanted: int) -> int:
    return max(pattern.min_offset, min(wanted, pattern.max_offset))


def _example_of(pattern: Pattern) -> _Example:
    pieces = []
    length = 0
    index = len(pattern.nodes) - 1
    while index != END:
        node = pattern.nodes[index]
        if isinstance(node, Branching):
            index = node.options[0]
        else:
            pieces.append((length, node.example))
            length += node.width + node.min_gap
            index = node.next_node
    return _Example(pieces, length)
