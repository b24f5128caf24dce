"""How far an archive is unpacked. The limits hold for it and all the archives inside it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from portal.identify.byte_reader import DamagedData
from portal.model.messages import N_

MB = 1_000_000
GB = 1000 * MB
MEMORY_PER_ENTRY = 1000
"""About what a library takes for each entry of a directory that it holds in memory."""
_SHARE_FOR_ONE_MEMBER = 0.8
"""Less than all, so that the members after an endless one can still be read."""


class Limits(NamedTuple):
    """The most that is unpacked from one archive.

    It may unpack to `unpacked_bytes` or to `ratio` times its size, whichever is more. Likewise it
    may have `members`, or `members_per_mb` for each MB of its size. `memory_bytes` bounds the
    dictionaries of decompressors, together with the directories that must be read whole.
    """

    depth: int = 16
    members: int = 500_000
    members_per_mb: int = 100_000
    unpacked_bytes: int = 5 * GB
    ratio: int = 100
    memory_bytes: int = GB
    seconds: float = float("inf")


DEFAULT_LIMITS = Limits()


class LimitReached(DamagedData):
    """Reading on would pass a limit."""


def too_large(limit: int) -> LimitReached:
    text = N_("This was not unpacked, because it would pass the limit of %(limit)s MB.")
    return LimitReached(text, limit=limit // MB)


def needs_too_much_memory() -> LimitReached:
    return LimitReached(N_("This was not unpacked, because that would take too much memory."))


class Budget:
    """What is left of the limits, for outermost archives of `size` bytes."""

    def __init__(self, limits: Limits, size: int) -> None:
        self.limits = limits
        self._max_bytes = max(limits.unpacked_bytes, limits.ratio * size)
        self._max_member_bytes = int(self._max_bytes * _SHARE_FOR_ONE_MEMBER)
        self._max_members = max(limits.members, limits.members_per_mb * size // MB)
        self._deadline = time.monotonic() + limits.seconds
        self.free_memory = limits.memory_bytes
        self._bytes = 0
        self._members = 0

    @property
    def max_index_bytes(self) -> int:
        """The longest directory that may be read. It takes far more memory once it is parsed."""
        return self.free_memory // 10

    @contextmanager
    def memory(self, size: int) -> Iterator[None]:
        """Set memory aside while a block runs, or refuse."""
        if size > self.free_memory:
            raise needs_too_much_memory()
        self.free_memory -= size
        try:
            yield
        finally:
            self.free_memory += size

    def check_depth(self, depth: int) -> None:
        """Refuse to open an archive that is already inside `depth` others, if that is too many."""
        if depth >= self.limits.depth:
            text = N_("This archive was not opened, because it is inside %(limit)s others.")
            raise LimitReached(text, limit=self.limits.depth)

    def count_member(self) -> None:
        self._members += 1
        if self._members > self._max_members:
            text = N_("The rest of the archive was not read: the limit is %(limit)s files.")
            raise LimitReached(text, limit=self._max_members)

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            text = N_("The rest of the archive was not read: the limit is %(limit)s seconds.")
            raise LimitReached(text, limit=self.limits.seconds)

    def check_room(self, length: int, already_unpacked: int = 0) -> None:
        """Refuse `length` more bytes of a member, if they would pass a limit."""
        if already_unpacked + length > self._max_member_bytes:
            raise too_large(self._max_member_bytes)
        if self._bytes + length > self._max_bytes:
            raise too_large(self._max_bytes)

    def spend(self, length: int, already_unpacked: int = 0) -> None:
        """Count `length` more bytes of a member, or refuse them."""
        self.check_time()
        self.check_room(length, already_unpacked)
        self._bytes += length
