"""Keeps a triple store of the public records in step with the log.

Queries never open the store that is written. They read a checkpoint of it, which does not change.
"""

import json
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock
from pyoxigraph import NamedNode, Quad
from pyoxigraph import Store as TripleStore

from portal.graph.triples import Describer
from portal.model.versions import Record, canonical, sha256
from portal.store.snapshot import Snapshot

PLACEHOLDER = "http://gdfr.invalid"
"""Stands for the node's address, which may change or be known only from a request."""
LAYOUT = 1
_MOST_CHANGES_FOLLOWED = 3_000
_SECONDS_KEPT = 900


def checkpoint(public: Snapshot, folder: Path) -> Path:
    """A store that holds everything in the snapshot. Only the first call after a write is slow."""
    epoch, position = public.end_of_log()
    stamp = sha256(canonical([LAYOUT, epoch, sorted(public.hidden)]))[:16]
    wanted = folder / f"at-{stamp}-{position}"
    if not wanted.exists():
        folder.mkdir(mode=0o700, exist_ok=True)
        with FileLock(folder / "lock"):
            if not wanted.exists():
                _make(public, folder, stamp, position, wanted)
    wanted.touch()
    return wanted


def _make(public: Snapshot, folder: Path, stamp: str, position: int, wanted: Path) -> None:
    live, note, unfinished = folder / "live", folder / "reached.json", folder / "unfinished"
    try:
        reached = json.loads(note.read_bytes())[stamp] if live.exists() else None
    except (OSError, ValueError, KeyError):
        reached = None
    note.unlink(missing_ok=True)  # so that whatever goes wrong below leads to a fresh start
    if reached is None or not 0 <= position - reached <= _MOST_CHANGES_FOLLOWED:
        shutil.rmtree(live, ignore_errors=True)
        store = TripleStore(live)
        store.bulk_extend(
            _quads(one for name in public.profiles for one in public.collection(name))
        )
    else:
        store = TripleStore(live)
        changed = public.affected(key for _, key in public.changes(reached, position - reached))
        for key in changed:
            _remove(store, Describer(PLACEHOLDER).uri(key))
        store.extend(_quads(public.records(changed).values()))
    store.flush()
    shutil.rmtree(unfinished, ignore_errors=True)
    store.backup(unfinished)
    del store
    unfinished.rename(wanted)
    note.write_text(json.dumps({stamp: position}))
    for old in folder.glob("at-*"):
        if old != wanted and old.stat().st_mtime < time.time() - _SECONDS_KEPT:
            shutil.rmtree(old, ignore_errors=True)


def _remove(store: TripleStore, record: NamedNode) -> None:
    waiting = [record]
    while waiting:
        for quad in list(store.quads_for_pattern(waiting.pop(), None, None)):
            store.remove(quad)
            if isinstance(part := quad.object, NamedNode) and part.value.startswith(
                f"{record.value}#"
            ):
                waiting.append(part)


def _quads(records: Iterable[Record]) -> Iterator[Quad]:
    describer = Describer(PLACEHOLDER)
    for record in (one for one in records if one.content):
        yield from (Quad(s, describer.name(p), o) for s, p, o in describer.said(record))
