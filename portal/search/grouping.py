"""Keeps one family from filling a page of results, without dropping any result."""

from collections import Counter
from collections.abc import Collection, Sequence

from portal.search.backend import Hit

WINDOW = 100
"""How many of the best hits are reordered. It is a whole number of pages."""
MAX_IN_A_ROUND = 4


def spread_families(hits: Sequence[Hit], kept_first: Collection[Hit] = ()) -> list[Hit]:
    """Put the first few hits of every family before the next few of any.

    The hits in `kept_first` are never moved down.
    """
    counts: Counter[str] = Counter()
    rounds = {}
    for hit in hits:
        is_moved = hit.family and hit not in kept_first
        rounds[hit] = counts[hit.family] // MAX_IN_A_ROUND if is_moved else 0
        counts[hit.family] += 1
    return sorted(hits, key=rounds.__getitem__)
