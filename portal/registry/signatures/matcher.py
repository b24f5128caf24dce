"""Keeping the compiled formats in step with the log."""

import threading
from collections.abc import Iterable
from pathlib import Path

from portal.identify.cache import CompiledFormats, read_cache, write_cache
from portal.identify.compiler import CompiledFormat, compile_format
from portal.identify.engine import Identifier
from portal.identify.scanner import scanner_for
from portal.model.versions import Record
from portal.store.snapshot import Snapshot
from portal.store.store import Store

_MOST_CHANGES_FOLLOWED = 2_000


class MatcherFollower:
    def __init__(self, store: Store, home: Path) -> None:
        self._store, self._home, self._lock = store, home, threading.RLock()
        self._compiled: CompiledFormats | None = None
        self._identifier: Identifier | None = None

    def identifier(self) -> Identifier:
        """One that knows every write so far."""
        with self._lock:
            compiled = self.catch_up()
            self._identifier = self._identifier or compiled.identifier()
            return self._identifier

    def catch_up(self) -> CompiledFormats:
        with self._lock, self._store.reading() as snapshot:
            end, known = tuple(snapshot.end_of_log()), self._compiled or read_cache(self._home)
            if known is None or known.cursor != end:
                latest = _brought_up(snapshot, known)
                if known is None or latest.formats != known.formats:
                    self._identifier = None
                scanner = scanner_for(latest.formats.values(), known.scanner if known else b"")
                known = latest._replace(scanner=scanner.save() if scanner else b"")
                write_cache(self._home, known)
            self._compiled = known
            return known


def _brought_up(snapshot: Snapshot, known: CompiledFormats | None) -> CompiledFormats:
    epoch, position = snapshot.end_of_log()
    behind = position - known.cursor[1] if known and known.cursor[0] == epoch else -1
    if known is None or not 0 <= behind <= _MOST_CHANGES_FOLLOWED:
        return CompiledFormats((epoch, position), _compiled(snapshot.collection("formats")))
    changed = snapshot.affected(key for _, key in snapshot.changes(known.cursor[1], behind))
    kept = {key: one for key, one in known.formats.items() if key not in changed}
    return CompiledFormats((epoch, position), kept | _compiled(snapshot.records(changed).values()))


def _compiled(records: Iterable[Record]) -> dict[str, CompiledFormat]:
    return {
        one.id: compile_format(one.id, one.content)
        for one in records
        if one.collection == "formats" and one.content
    }
