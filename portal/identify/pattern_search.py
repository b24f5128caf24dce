"""Finding a pattern in a source without backtracking.

Each node is asked for the earliest place, at or after some offset, from which the rest of the
pattern matches. If that is too far on for the piece before it, that piece leaps forward to where it
could reach. Offsets only rise, so each piece reads the file about once.
"""

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.patterns import END, UNBOUNDED, Fork, Pattern, Piece
from portal.model.messages import N_

MAX_LEAPS = 500_000
_NOWHERE = UNBOUNDED * 1024
_FORKS_REMEMBERED = 20_000

Span = tuple[int, int]
"""An offset and a length."""


def find(pattern: Pattern, source: ByteReader) -> list[Span] | None:
    """Where the pieces of the earliest match lie, or None."""
    size, first = source.size, pattern.nodes[-1]
    if pattern.from_end:
        low, high = max(0, size - pattern.most - pattern.longest), size
        ends = (size - pattern.most, size - pattern.least)
    else:
        low, high, ends = pattern.least, pattern.most, (0, size)
    if isinstance(first, Piece):
        low = source.find(first, low, min(high, size - first.width))
        if low < 0:
            return None
    return _Search(pattern, source, high, ends).spans(low)


class _Search:
    def __init__(
        self, pattern: Pattern, source: ByteReader, high: int, ends: tuple[int, int]
    ) -> None:
        self._nodes, self._source, self._high, self._ends = pattern.nodes, source, high, ends
        self._answered: dict[int, tuple[int, int]] = {}
        self._forks: dict[tuple[int, int], int] = {}
        self._leaps = 0

    def spans(self, low: int) -> list[Span] | None:
        index, spans = len(self._nodes) - 1, []
        while index != END:
            node, at = self._nodes[index], self._earliest(index, low)
            if at == _NOWHERE:
                return None
            if isinstance(node, Fork):
                index = next(one for one in node.options if self._earliest(one, low) == at)
            else:
                spans += [(at, node.width)] if node.width else []
                index, low = node.following, at + node.width + node.least
        return spans

    def _earliest(self, index: int, low: int) -> int:
        if index == END:
            low = max(low, self._ends[0])
            return low if low <= self._ends[1] else _NOWHERE
        asked, answer = self._answered.get(index, (_NOWHERE, _NOWHERE))
        if asked <= low <= answer:
            return answer
        node = self._nodes[index]
        if isinstance(node, Fork):
            return self._earliest_option(index, node, low)
        high = min(self._high + node.latest, self._source.size - node.width)
        if low < asked:
            high = min(high, asked - 1)
        else:
            answer = _NOWHERE
        at = low
        while (at := self._source.find(node, at, high)) >= 0:
            self._count_leap()
            then = self._earliest(node.following, at + node.width + node.least)
            if then == _NOWHERE:
                break
            if then <= at + node.width + node.most:
                answer = at
                break
            at = then - node.width - node.most
        self._answered[index] = (low, answer)
        return answer

    def _earliest_option(self, index: int, fork: Fork, low: int) -> int:
        answer = self._forks.get((index, low))
        if answer is None:
            answer = _NOWHERE
            for option in fork.options:
                answer = min(answer, self._earliest(option, low))
            if len(self._forks) > _FORKS_REMEMBERED:
                self._forks.clear()
            self._forks[index, low] = answer
        return answer

    def _count_leap(self) -> None:
        self._leaps += 1
        if self._leaps > MAX_LEAPS:
            text = N_("A signature nearly matched %(count)s times, and was given up.")
            raise DamagedData(text, count=MAX_LEAPS)


def example_of(patterns: tuple[Pattern, ...], limit: int) -> bytes | None:
    """About the smallest file that has all these patterns, unless it would pass `limit` bytes."""
    data = bytearray()
    for pattern in sorted(patterns, key=lambda one: (one.from_end, one.most)):
        if (solid := _shortest(pattern, limit)) is None or pattern.least > limit:
            return None
        if pattern.from_end:
            data += solid + bytes(pattern.least)
        else:
            at = max(pattern.least, min(len(data), pattern.most))
            data += bytes(max(0, at - len(data)))
            data[at : at + len(solid)] = solid
    return bytes(data) if len(data) <= limit else None


def _shortest(pattern: Pattern, limit: int) -> bytes | None:
    index, data = len(pattern.nodes) - 1, b""
    while index != END:
        node = pattern.nodes[index]
        if isinstance(node, Fork):
            index = node.options[0]
        elif len(data) + node.least > limit:
            return None
        else:
            index, data = node.following, data + node.example + bytes(node.least)
    return data
