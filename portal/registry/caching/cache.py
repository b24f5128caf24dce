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
        epoch, _, _, policy, mode, sources, _ = self.revision
        # An escrow or a registration ends on a date.
        self._basis = _hash(f"{surroundings} {today()} {epoch} {policy} {mode} {sources}".encode())
        self._deriving: list[Reads] = []

    def get(self, key: str, derive: Derive, *, reads_everything: bool = False) -> CacheEntry:
        """Return what is kept under a key, or else derive it from the snapshot that is given.

        What uses that snapshot's connection by itself is not kept, unless it `reads_everything`:
        that promises that it follows from the log, and any change then ends it. Calls may nest.
        """
        entry = self._kept(key)
        is_complete = True
        if entry is None:
            reads = Reads(self.revision)
            entry = self._derive(derive, reads, reads_everything=reads_everything)
            is_complete = reads.is_complete or reads_everything
            if is_complete:
                self._cache.folder.put(key, entry)
        for outer in self._deriving:
            outer.dependencies.update(entry.dependencies.split("\t"))
            outer.is_complete &= is_complete
        return entry

    def _kept(self, key: str) -> CacheEntry | None:
        entry = self._cache.folder.get(key)
        if entry is None or entry.basis != self._basis:
            return None
        if not self._cache.is_untouched(self._snapshot, self.revision, entry):
            return None
        if self.revision.position - entry.position > _CHANGES_BEFORE_RESTAMPING:
            entry = entry._replace(position=self.revision.position, mark=self.revision.mark or "")
            self._cache.folder.put(key, entry)
        return entry

    def _derive(self, derive: Derive, reads: Reads, *, reads_everything: bool) -> CacheEntry:
        self._deriving.append(reads)
        try:
            data = derive(self._snapshot.noting(reads))
        finally:
            self._deriving.pop()
        dependencies = ANY_CHANGE if reads_everything else "\t".join(reads.dependencies)
        position, mark = self.revision.position, self.revision.mark or ""
        return CacheEntry(self._basis, position, mark, _hash(data), dependencies, data)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
