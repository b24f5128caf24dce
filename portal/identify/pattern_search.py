"""Finds a pattern in a file without backtracking.

Each node is asked for the earliest place, at or after some offset, from which the rest of the
pattern matches. If that is too far on for the piece before it, that piece leaps forward to where it
could reach. Offsets only rise, so each piece reads the file about once.
"""

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.patterns import END, UNBOUNDED, Branching, Pattern, Piece
from portal.model.messages import N_

MAX_LEAPS = 500_000
_NOWHERE = UNBOUNDED * 1024
_MAX_CACHED_FORKS = 20_000

Span = tuple[int, int]
"""An offset and a length."""


def find(pattern: Pattern, reader: ByteReader) -> list[Span] | None:
    """Return where the pieces of the earliest match lie, or None if there is no match."""
    nodes, min_offset, max_offset, from_end, max_length = pattern
    size = reader.size
    if from_end:
        min_start = max(0, size - max_offset - max_length)
        max_start = size
        min_end = size - max_offset
        max_end = size - min_offset
    else:
        min_start = min_offset
        max_start = max_offset
        min_end = 0
        max_end = size

    # Mostly a piece is missing, or the earliest place of each is right. That needs no `_Search`.
    spans: list[Span] = []
    low = min_start
    reach = _NOWHERE
    node = nodes[-1]
    while isinstance(node, Piece):
        _, _, width, min_gap, max_gap, next_node, max_distance = node
        high = max_start + max_distance
        if high > size - width:
            high = size - width
        offset = reader.find(node, low, high if high < reach else reach)
        if offset < 0:
            if high <= reach:
                return None
            break

        if reach == _NOWHERE:
            min_start = offset
        if width:
            spans.append((offset, width))
        low = offset + width + min_gap
        reach = offset + width + max_gap
        if next_node == END:
            if low <= max_end and min_end <= reach:
                return spans
            break
        node = nodes[next_node]
    return _Search(pattern, reader, max_start, min_end, max_end).find_spans(min_start)


class _Search:
    """One search for a pattern, which remembers what it has learnt about each node."""

    def __init__(
        self, pattern: Pattern, reader: ByteReader, max_start: int, min_end: int, max_end: int
    ) -> None:
        self._nodes = pattern.nodes
        self._reader = reader
        self._max_start = max_start
        self._min_end = min_end
        self._max_end = max_end
        # For each piece, the offset from which it was last searched for, and the result.
        self._last_searches: dict[int, tuple[int, int]] = {}
        self._fork_results: dict[tuple[int, int], int] = {}
        self._leap_count = 0

    def find_spans(self, low: int) -> list[Span] | None:
        """Follow the earliest match at or after `low` from node to node."""
        spans = []
        index = len(self._nodes) - 1
        while index != END:
            node = self._nodes[index]
            offset = self._earliest(index, low)
            if offset == _NOWHERE:
                return None

            if isinstance(node, Branching):
                index = next(
                    option for option in node.options if self._earliest(option, low) == offset
                )
            else:
                if node.width:
                    spans.append((offset, node.width))
                index = node.next_node
                low = offset + node.width + node.min_gap
        return spans

    def _earliest(self, index: int, low: int) -> int:
        """Return the first offset from `low` at which a node and all after it match.

        If there is none, return `_NOWHERE`.
        """
        if index == END:
            low = max(low, self._min_end)
            return low if low <= self._max_end else _NOWHERE

        last_low, result = self._last_searches.get(index, (_NOWHERE, _NOWHERE))
        if last_low <= low <= result:
            return result
        node = self._nodes[index]
        if isinstance(node, Branching):
            return self._earliest_option(index, node, low)

        high = min(self._max_start + node.max_distance, self._reader.size - node.width)
        if low < last_low:
            # Only the offsets before the last search are new. If none matches, its result stands.
            high = min(high, last_low - 1)
        else:
            result = _NOWHERE

        offset = self._reader.find(node, low, high)
        while offset >= 0:
            self._count_leap()
            piece_end = offset + node.width
            next_offset = self._earliest(node.next_node, piece_end + node.min_gap)
            if next_offset == _NOWHERE:
                break
            if next_offset <= piece_end + node.max_gap:
                result = offset
                break
            offset = self._reader.find(node, next_offset - node.width - node.max_gap, high)

        self._last_searches[index] = (low, result)
        return result

    def _earliest_option(self, index: int, branching: Branching, low: int) -> int:
        result = self._fork_results.get((index, low))
        if result is None:
            result = _NOWHERE
            for option in branching.options:
                result = min(result, self._earliest(option, low))
            if len(self._fork_results) > _MAX_CACHED_FORKS:
                self._fork_results.clear()
            self._fork_results[index, low] = result
        return result

    def _count_leap(self) -> None:
        self._leap_count += 1
        if self._leap_count > MAX_LEAPS:
            text = N_("A signature nearly matched %(count)s times, and was given up.")
            raise DamagedData(text, count=MAX_LEAPS)
