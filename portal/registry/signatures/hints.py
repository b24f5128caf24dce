"""Keeping the compiled entries, which give hints, in step with the change log."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock

from portal import disk
from portal.identify.cache import HINTS_FILE_NAME, read_fields, write_fields
from portal.identify.hints.compiler import compile_entry
from portal.identify.hints.entries import HintEntry
from portal.identify.hints.index import CompiledHints, HintIndex
from portal.model.versions import DamagedRecord, Record
from portal.store.snapshot import Snapshot
from portal.store.store import Store

_MAX_CHANGES_TO_FOLLOW = 10_000
"""When more changes than this are waiting, all entries are compiled again instead."""


class HintFollower:
    """Keeps a node's entries compiled, in memory and in a cache file, once a hint is asked for."""

    def __init__(self, store: Store, home: Path) -> None:
        self._store = store
        self._path = home / HINTS_FILE_NAME
        self._lock = threading.Lock()
        self._index: HintIndex | None = None

    def index(self) -> HintIndex:
        """Return an index that knows every write so far."""
        with self._lock, self._store.reading() as snapshot:
            end = tuple(snapshot.end_of_log())
            if self._index is None or self._index.compiled.cursor != end:
                self._index = HintIndex(self._catch_up(snapshot))
            return self._index

    def forget(self) -> None:
        with self._lock:
            self._index = None
            disk.make_way_for_file(self._path)
            self._path.unlink(missing_ok=True)

    def _catch_up(self, snapshot: Snapshot) -> CompiledHints:
        with ExitStack() as stack:
            with suppress(OSError):  # the lock only spares other processes the same work
                stack.enter_context(FileLock(self._path.with_suffix(".lock")))
            fields = read_fields(self._path)
            old = CompiledHints(*fields) if fields else None
            if old is None and self._index:
                old = self._index.compiled
            if old and old.cursor == tuple(snapshot.end_of_log()):
                return old
            new = _compile_changes(snapshot, old)
            write_fields(self._path, new)
            return new


def _compile_changes(snapshot: Snapshot, old: CompiledHints | None) -> CompiledHints:
    """Compile the entries that have changed since `old`, or all if that cannot be built on."""
    epoch, position = snapshot.end_of_log()
    cursor = (epoch, position)
    old_epoch, old_position = old.cursor if old else ("", 0)
    lag = position - old_position
    if old is None or old_epoch != epoch or not 0 <= lag <= _MAX_CHANGES_TO_FOLLOW:
        return CompiledHints.of(cursor, _compile_records(snapshot.collection("entries")))

    changes = snapshot.changes(old_position, lag)
    changed_ids = snapshot.affected_ids(record_id for _, record_id in changes)
    changed = list(_compile_records(snapshot.records(changed_ids).values()))
    if not changed and changed_ids.isdisjoint(old.entries):
        return old._replace(cursor=cursor)
    unchanged = [old.entries[entry_id] for entry_id in old.entries if entry_id not in changed_ids]
    return CompiledHints.of(cursor, [*unchanged, *changed])


def _compile_records(records: Iterable[Record]) -> Iterator[HintEntry]:
    for record in records:
        with suppress(DamagedRecord):  # it must not keep files from being identified
            is_entry = record.collection == "entries" and record.content
            if is_entry and (entry := compile_entry(record.id, record.content)):
                yield entry
