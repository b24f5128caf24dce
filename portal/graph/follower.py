"""Keeps a triple store of the public records in step with the log.

Queries never open the store that is written. They read a checkpoint of it, which does not change.
"""

import json
import logging
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyoxigraph import NamedNode, Quad
from pyoxigraph import Store as TripleStore

from portal import disk
from portal.graph import checksums
from portal.graph.folder import lock_folder
from portal.graph.triples import Describer
from portal.model.versions import Record, canonical, sha256
from portal.store.snapshot import Snapshot

PLACEHOLDER = "http://gdfr.invalid"
"""A stand-in for the node's address, which may change or be known only from a request."""
LAYOUT = 2
_MAX_INCREMENTAL_CHANGES = 3_000
_CHECKPOINT_LIFETIME_SECONDS = 900

_log = logging.getLogger(__name__)


def checkpoint(public: Snapshot, folder: Path) -> Path:
    """Return the path of a triple store that holds everything in the snapshot.

    It is made if it does not exist yet or is damaged, so only the first call after a write is slow.
    """
    epoch, position = public.end_of_log()
    stamp = sha256(canonical([LAYOUT, epoch, sorted(public.hidden)]))[:16]
    path = folder / f"at-{stamp}-{position}"
    if not checksums.is_intact(path):
        with lock_folder(folder):
            if not checksums.is_intact(path):
                if path.exists():
                    _log.warning("The graph %s is damaged, and is being made again.", path)
                    _remove(path)
                _make_checkpoint(public, path, stamp, position)
                _remove_old_checkpoints(path)
    path.touch()
    return path


def _remove(path: Path) -> None:
    """Delete a file or a folder, whichever is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _make_checkpoint(public: Snapshot, path: Path, stamp: str, position: int) -> None:
    """Bring the live store up to a position in the log, and copy it to `path`."""
    live_path = path.with_name("live")
    progress_file = path.with_name("reached.json")
    reached = _read_progress(progress_file, stamp) if checksums.is_intact(live_path) else None
    _remove(progress_file)  # so that any failure below leads to a fresh start

    if reached is not None and 0 <= position - reached <= _MAX_INCREMENTAL_CHANGES:
        store = TripleStore(live_path)
        _apply_changes(store, public, reached, position)
    else:
        _remove(live_path)
        store = TripleStore(live_path)
        records = (record for name in public.profiles for record in public.collection(name))
        store.bulk_extend(_quads(records))
    store.flush()

    unfinished = path.with_name("unfinished")
    _remove(unfinished)
    store.backup(unfinished)
    del store  # this closes it
    checksums.write_checksums(live_path)
    checksums.write_checksums(unfinished)
    unfinished.rename(path)
    progress_file.write_bytes(disk.with_checksum(json.dumps({stamp: position}).encode()))


def _read_progress(progress_file: Path, stamp: str) -> int | None:
    """Return the log position that the live store has reached, if it was built for this stamp."""
    try:
        position: int = json.loads(disk.without_checksum(progress_file.read_bytes()))[stamp]
    except (OSError, ValueError, KeyError):
        return None
    return position


def _apply_changes(store: TripleStore, public: Snapshot, after: int, until: int) -> None:
    changes = public.changes(after, limit=until - after)
    changed_ids = public.affected_ids(record_id for _, record_id in changes)
    describer = Describer(PLACEHOLDER)
    for record_id in changed_ids:
        _remove_record(store, describer.uri(record_id))
    store.extend(_quads(public.records(changed_ids).values()))


def _remove_old_checkpoints(current: Path) -> None:
    cutoff = time.time() - _CHECKPOINT_LIFETIME_SECONDS
    for path in current.parent.glob("at-*"):
        if path != current and path.stat().st_mtime < cutoff:
            shutil.rmtree(path, ignore_errors=True)


def _remove_record(store: TripleStore, record_uri: NamedNode) -> None:
    """Remove the triples about a record, and about the fragments of it that they lead to."""
    fragment_prefix = f"{record_uri.value}#"
    subjects = [record_uri]
    while subjects:
        for quad in list(store.quads_for_pattern(subjects.pop(), None, None)):
            store.remove(quad)
            target = quad.object
            if isinstance(target, NamedNode) and target.value.startswith(fragment_prefix):
                subjects.append(target)


def _quads(records: Iterable[Record]) -> Iterator[Quad]:
    describer = Describer(PLACEHOLDER)
    for record in records:
        if not record.content:
            continue
        for subject, predicate, value in describer.describe(record):
            yield Quad(subject, describer.expand(predicate), value)
