"""Keeps one family from filling a page of results, without dropping any result."""

from collections.abc import Sequence

from portal.search.backend import Hit

WINDOW = 100
"""How many of the best hits are reordered. It is a whole number of pages."""
MAX_IN_A_ROUND = 4


def spread_families(hits: Sequence[Hit], kept_first: int = 0) -> list[Hit]:
    """Put the first few hits of every family before the next few of any.

    So many hits as `kept_first` stay where they are.
    """
    counts: dict[str, int] = {}
    rounds: dict[int, list[Hit]] = {}
    for place, hit in enumerate(hits):
        earlier = counts.get(hit.family, 0)
        counts[hit.family] = earlier + 1
        is_moved = hit.family and place >= kept_first
        rounds.setdefault(earlier // MAX_IN_A_ROUND if is_moved else 0, []).append(hit)
    return [hit for number in sorted(rounds) for hit in rounds[number]]
