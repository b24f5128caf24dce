"""Deriving a thing from the records once for each change that touches it."""

import hashlib
import threading
from collections.abc import Callable, Hashable
from pathlib import Path

from cachetools import LRUCache

from portal.model.dates import today
from portal.registry.caching.folder import CacheEntry, CacheFolder
from portal.store.reading.dependencies import ANY_CHANGE, Reads, Revision, touched_since
from portal.store.snapshot import Snapshot

_CHANGES_BEFORE_RESTAMPING = 100
_MAX_REMEMBERED_DEPENDENCIES = 50_000

Derive = Callable[[Snapshot], bytes]


class Cache:
    """A node's cache. It remembers what recent stretches of the log have touched."""

    def __init__(self, home: Path) -> None:
        self.folder = CacheFolder(home)
        self._lock = threading.Lock()
        self._touched: LRUCache[Hashable, frozenset[str]] = LRUCache(
            _MAX_REMEMBERED_DEPENDENCIES, len
        )

    def is_untouched(self, snapshot: Snapshot, revision: Revision, entry: CacheEntry) -> bool:
        """Tell whether no change since an entry was made has touched what it depends on."""
        if entry.position == revision.position:
            return entry.mark == revision.mark
        stretch = (entry.position, entry.mark, revision.position, revision.mark)
        with self._lock:
            touched = self._touched.get(stretch)
        if touched is None:
            touched = touched_since(snapshot.connection, *stretch[:3])
            if touched is None:
                return False
            if len(touched) <= _MAX_REMEMBERED_DEPENDENCIES:
                with self._lock:
                    self._touched[stretch] = touched
        return touched.isdisjoint(entry.dependencies.split("\t"))


class CacheReading:
    """The cache as of one moment, for one request.

    `surroundings` names all else that the results depend on, such as the software's version.
    """

    def __init__(self, cache: Cache, snapshot: Snapshot, surroundings: str) -> None:
        self._cache = cache
        self._snapshot = snapshot
        # This is read first, so nothing is ever older than its entry says.
        self.revision = snapshot.revision()
        self._surroundings = surroundings
        self._deriving: list[Reads] = []

    def get(
        self, key: str, derive: Derive, state: str = "", *, reads_everything: bool = False
    ) -> CacheEntry:
        """Return what is kept under a key, or else derive it from the snapshot that is given.

        `state` names what it shows that is outside the log. What uses that snapshot's connection by
        itself is not kept, unless it `reads_everything`: that promises that it follows from the
        log, and any change then ends it. Calls may nest.
        """
        entry = self._cache.folder.get(key)
        entry = entry and self.if_current(key, entry, state)
        is_complete = True
        if entry is None:
            reads = Reads(self.revision)
            data = self._derive(derive, reads)
            dependencies = ANY_CHANGE if reads_everything else "\t".join(reads.dependencies)
            entry = CacheEntry(self._basis(state), *self._end, short_hash(data), dependencies, data)
            is_complete = reads.is_complete or reads_everything
            if is_complete:
                self._cache.folder.put(key, entry)
        for outer in self._deriving:
            outer.dependencies.update(entry.dependencies.split("\t"))
            outer.is_complete &= is_complete
        return entry

    def if_current(self, key: str, entry: CacheEntry, state: str) -> CacheEntry | None:
        """Return an entry of the folder if it still holds."""
        if entry.basis != self._basis(state):
            return None
        if not self._cache.is_untouched(self._snapshot, self.revision, entry):
            return None
        if self.revision.position - entry.position > _CHANGES_BEFORE_RESTAMPING:
            position, mark = self._end
            self._cache.folder.put(key, entry._replace(position=position, mark=mark))
        return entry

    @property
    def _end(self) -> tuple[int, str]:
        return self.revision.position, self.revision.mark or ""

    def _basis(self, state: str) -> str:
        """Today's date is part of it, because escrows and registrations end on a date."""
        epoch, _, _, policy, mode, sources, _ = self.revision
        facts = f"{self._surroundings} {state} {today()} {epoch} {policy} {mode} {sources}"
        return short_hash(facts.encode(errors="replace"))

    def _derive(self, derive: Derive, reads: Reads) -> bytes:
        self._deriving.append(reads)
        try:
            return derive(self._snapshot.noting(reads))
        finally:
            self._deriving.pop()


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
