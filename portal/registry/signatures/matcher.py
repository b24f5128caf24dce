"""Keeping the compiled formats in step with the change log."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from portal.identify.cache import CompiledFormats, read_cache, write_cache
from portal.identify.compiler import CompiledFormat, compile_format
from portal.identify.engine import Identifier
from portal.identify.scanner import scanner_for
from portal.model.versions import Record
from portal.parallel import has_spare_core, in_parallel, meanwhile
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot, batched
from portal.store.store import Store

_FORMATS_IN_A_TASK = 100
_MAX_FORMATS_MEANWHILE = 5_000
"""More formats than this are compiled after other work and not beside it, to spare memory."""
_MAX_CHANGES_TO_FOLLOW = 2_000
"""When more changes than this are waiting, all formats are compiled again instead."""


class MatcherFollower:
    """Keeps a node's formats compiled for identification, in memory and in a cache file."""

    def __init__(self, store: Store, home: Path) -> None:
        self._store = store
        self._home = home
        self._lock = threading.RLock()
        self._compiled: CompiledFormats | None = None
        self._identifier: Identifier | None = None

    def identifier(self) -> Identifier:
        """Return an identifier that knows every write so far."""
        with self._lock:
            compiled = self.catch_up()
            if self._identifier is None:
                self._identifier = compiled.identifier()
            return self._identifier

    def peek(self, snapshot: Snapshot) -> Identifier:
        """Return an identifier for the formats of a snapshot, without catching up.

        It waits for no other thread and keeps nothing, so it may be called inside a write.
        """
        compiled = self._compiled or read_cache(self._home)
        if compiled is None:
            return Identifier(_compile_changes(snapshot, None).values())

        identifier = self._identifier or compiled.identifier()
        formats = _compile_changes(snapshot, compiled)
        if formats is identifier.formats or formats == identifier.formats:
            return identifier
        return identifier.with_formats(formats.values())

    def catch_up(self) -> CompiledFormats:
        """Bring the compiled formats up to the end of the log, and return them."""
        with self._lock, self._store.reading() as snapshot:
            end = tuple(snapshot.end_of_log())
            compiled = self._compiled or read_cache(self._home)
            if compiled is None or compiled.cursor != end:
                compiled = self._update(snapshot, compiled)
            self._compiled = compiled
            return compiled

    @contextmanager
    def catching_up(self) -> Iterator[None]:
        """Catch up by the end of a block. If all must be compiled, another core does so in it."""
        with self._store.reading() as snapshot:
            epoch, position = snapshot.end_of_log()
            old = self._compiled or read_cache(self._home)
            is_shared = (
                has_spare_core()
                and not (old and _can_build_on(old, epoch, position))
                and count_records(snapshot, Scope(collection="formats")) <= _MAX_FORMATS_MEANWHILE
            )
            records = list(snapshot.collection("formats")) if is_shared else []

        def compile_all() -> CompiledFormats:
            # Copies, so that each record's parsed content is dropped after it is compiled.
            formats = _compile_records(map(replace, records)).values()
            return CompiledFormats.of((epoch, position), formats, old.scanner if old else b"")

        if is_shared:
            with meanwhile(compile_all) as result:
                yield
                self._compiled = result()
            self._identifier = None
            write_cache(self._home, self._compiled)
        else:
            yield
        self.catch_up()

    def _update(self, snapshot: Snapshot, old: CompiledFormats | None) -> CompiledFormats:
        epoch, position = snapshot.end_of_log()
        formats = _compile_changes(snapshot, old)
        if old and (formats is old.formats or formats == old.formats):
            # The cache may come from a machine on which the scanner was another, or none.
            scanner = scanner_for(old.format_index.binary.literals, old.scanner)
            new = old._replace(cursor=(epoch, position), scanner=scanner.save() if scanner else b"")
        else:
            self._identifier = None
            old_scanner = old.scanner if old else b""
            new = CompiledFormats.of((epoch, position), formats.values(), old_scanner)
        write_cache(self._home, new)
        return new


def _compile_changes(
    snapshot: Snapshot, old: CompiledFormats | None
) -> Mapping[str, CompiledFormat]:
    """Return all formats. Only those changed since `old` are compiled, if it can be built on."""
    epoch, position = snapshot.end_of_log()
    if old is not None and _can_build_on(old, epoch, position):
        _, old_position = old.cursor
        changes = snapshot.changes(old_position, position - old_position)
        changed_ids = snapshot.affected_ids(record_id for _, record_id in changes)
        return _recompile(snapshot, old, changed_ids)
    return _compile_all(snapshot)


def _can_build_on(old: CompiledFormats, epoch: str, position: int) -> bool:
    old_epoch, old_position = old.cursor
    return old_epoch == epoch and 0 <= position - old_position <= _MAX_CHANGES_TO_FOLLOW


def _compile_all(snapshot: Snapshot) -> dict[str, CompiledFormat]:
    batches = batched(snapshot.collection("formats"), _FORMATS_IN_A_TASK)
    with in_parallel(_compile_records, batches, snapshot.profiles.values()) as parts:
        return {format_id: compiled for part in parts for format_id, compiled in part.items()}


def _recompile(
    snapshot: Snapshot, old: CompiledFormats, changed_ids: set[str]
) -> Mapping[str, CompiledFormat]:
    changed = _compile_records(snapshot.records(changed_ids).values())
    if not changed and changed_ids.isdisjoint(old.formats):
        return old.formats
    unchanged = {
        record_id: compiled_format
        for record_id, compiled_format in old.formats.items()
        if record_id not in changed_ids
    }
    return unchanged | changed


def _compile_records(records: Iterable[Record]) -> dict[str, CompiledFormat]:
    return {
        record.id: compile_format(record.id, record.content)
        for record in records
        if record.collection == "formats" and record.content
    }
