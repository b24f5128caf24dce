"""Finds the files that have the same checksum and size."""

import heapq
from array import array
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from operator import mul, xor

from portal.planning.tally.names import display_name
from portal.planning.tally.results import Amount, DuplicateGroup, Duplicates
from portal.planning.tally.spool import Spool

MAX_GROUPS = 100
MAX_NAMES_IN_GROUP = 10


class DuplicateFinder:
    """Takes 16 bytes of memory a file. Names wait on disk until it is known which are needed."""

    def __init__(self) -> None:
        self._keys = array("q")
        self._sizes = array("q")
        self._names: Spool | None = None

    def add(self, names: Sequence[str], sizes: Sequence[int], checksums: Sequence[str]) -> None:
        """Add files. Those that are empty or have no checksum are nobody's duplicates."""
        if not any(checksums):
            return
        if not (all(checksums) and all(sizes)):
            is_usable = sizes if all(checksums) else list(map(mul, sizes, map(bool, checksums)))
            names = list(compress(names, is_usable))
            sizes = list(compress(sizes, is_usable))
            checksums = list(compress(checksums, is_usable))

        self._keys.fromlist(list(map(xor, map(hash, checksums), sizes)))
        self._sizes.fromlist(list(sizes))
        self._names = self._names or Spool()
        self._names.add(names)

    def duplicates(self) -> Duplicates | None:
        """Return what was found, or None if no file had a checksum."""
        if self._names is None:
            return None

        counts = {key: count for key, count in Counter(self._keys).items() if count > 1}
        if not counts:
            return Duplicates()

        spare = Amount(sum(counts.values()) - len(counts))
        worst: list[tuple[int, int, int, int, int]] = []
        files = zip(self._keys, self._sizes, strict=True)
        first_copies = compress(files, map(counts.__contains__, self._keys))
        for position, (key, size) in enumerate(first_copies):
            count = counts.pop(key)
            waste = size * (count - 1)
            spare.bytes += waste
            keep = heapq.heappush if len(worst) < MAX_GROUPS else heapq.heappushpop
            keep(worst, (waste, -position, key, size, count))

        worst.sort(reverse=True)
        groups = {key: DuplicateGroup(size, count, []) for _, _, key, size, count in worst}
        self._fill_in_names(self._names, dict(groups))
        return Duplicates(spare, list(groups.values()))

    def _fill_in_names(self, spool: Spool, unfilled: dict[int, DuplicateGroup]) -> None:
        start = 0
        for (names,) in spool:
            keys = self._keys[start : start + len(names)]
            start += len(names)
            files = zip(keys, names, strict=True)
            for key, name in compress(files, map(unfilled.__contains__, keys)):
                group = unfilled[key]
                group.names.append(display_name(name))
                if len(group.names) == min(group.copies, MAX_NAMES_IN_GROUP):
                    del unfilled[key]
            if not unfilled:
                return
