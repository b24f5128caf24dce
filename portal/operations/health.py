"""Watching a running node for damage, cheaply enough for anyone to ask at any time."""

import logging
import threading
import time
from typing import NamedTuple

from portal import disk
from portal.auth.saml_keys import DamagedSamlKey
from portal.model.versions import DamagedRecord
from portal.operations.damage import DamagedKey, check_database, check_key, check_saml_key
from portal.registry.node import STORE_FAILURES, Node
from portal.search.backend import DamagedIndex, SearchUnavailable
from portal.store.database import DamagedDatabase, sqlite_path
from portal.store.files import deposited_hashes

DATABASE = "database"
RECORDS = "records"
INDEX = "index"
FILES = "files"
KEY = "key"
ADVICE = {
    DATABASE: "The database is damaged. Restore a backup with “gdfr restore”.",
    RECORDS: "Some records fail their hashes. Run “gdfr audit --repair”.",
    INDEX: "The search index was damaged, and is being rebuilt. “gdfr reindex” does the same.",
    FILES: "Some deposited files are damaged or missing. Run “gdfr audit --repair”.",
    KEY: "A key file is damaged or missing. Put back a copy of it.",
}
"""What anyone may be told of each damaged part. Paths, ids and hashes go only to the log."""

_WAIT_SECONDS = 3
_REST_FACTOR = 30

_log = logging.getLogger(__name__)


class _FileVerdict(NamedTuple):
    stamp: disk.Stamp | None
    is_intact: bool


class DamageWatch:
    """Looks for damage when it is asked to, in one thread, and reads only what has changed.

    A caller waits a few seconds at most, and then gets what is known so far. After a round that
    took longer than that, the watch rests for many times as long.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._rest_until = 0.0
        self._damage: dict[str, str] = {}
        self._database_stamp: object = None
        self._next_database_check = 0.0
        self._files: dict[str, _FileVerdict] = {}

    def suspect_database(self) -> None:
        """Have the next round read a database that passes for sound, even if it is unchanged."""
        if DATABASE not in self._damage and RECORDS not in self._damage:
            self._next_database_check = 0.0

    def damaged_parts(self) -> list[str]:
        """Return the parts that are damaged, as keys of ADVICE."""
        with self._lock:
            is_running = self._thread is not None and self._thread.is_alive()
            if not is_running and time.monotonic() >= self._rest_until:
                self._thread = threading.Thread(target=self._run_round, daemon=True)
                self._thread.start()
            thread = self._thread
        if thread:
            thread.join(_WAIT_SECONDS)

        parts = [part for part in ADVICE if part in self._damage]
        if self._rest_until > time.monotonic():
            self._damage.pop(INDEX, None)  # it was deleted, so whether search answers says it all
        return parts

    def _run_round(self) -> None:
        started = time.monotonic()
        for check in (self._check_key, self._check_index, self._check_database, self._check_files):
            try:
                check()
            except DamagedDatabase as error:
                self._note(DATABASE, self._damage.get(DATABASE) or str(error))
            except (SearchUnavailable, *STORE_FAILURES):
                continue  # out of reach, which is no damage and is reported otherwise
            except Exception:
                _log.exception("A check for damage failed")
        overrun = time.monotonic() - started - _WAIT_SECONDS
        self._rest_until = time.monotonic() + _REST_FACTOR * overrun

    def _note(self, part: str, problem: str) -> None:
        """Record a part's problem, or with "" that it has none. A new problem is logged."""
        if not problem:
            self._damage.pop(part, None)
        elif self._damage.get(part) != problem:
            self._damage[part] = problem
            _log.error("Damage: %s", problem)

    def _check_key(self) -> None:
        try:
            check_key(self._node)
            check_saml_key(self._node)
        except (DamagedKey, DamagedSamlKey) as error:
            self._note(KEY, str(error))
        else:
            self._note(KEY, "")

    def _check_index(self) -> None:
        self._note(INDEX, "")
        try:
            self._node.index.check()
        except DamagedIndex as error:
            self._damage[INDEX] = str(error)

    def _check_database(self) -> None:
        engine = self._node.store.engine
        path = sqlite_path(engine.url)
        stamp: object = disk.stamp_of(path) if path else None
        if RECORDS in self._damage:  # a repair moves the log, but may not yet change the file
            with self._node.snapshot() as snapshot:
                stamp = (stamp, snapshot.end_of_log())
        if stamp == self._database_stamp and time.monotonic() < self._next_database_check:
            return

        if path:
            engine.dispose()  # its connections have sound pages in their caches
        problems = {DATABASE: "", RECORDS: ""}
        try:
            check_database(engine)
        except DamagedDatabase as error:
            problems[DATABASE] = str(error)
        except DamagedRecord as error:
            problems[RECORDS] = str(error)
        for part, problem in problems.items():
            self._note(part, problem)
        self._database_stamp = stamp
        self._next_database_check = time.monotonic() + disk.RECHECK_SECONDS

    def _check_files(self) -> None:
        """Hash each file once, and again when its stamp changes. The audit hashes all of them."""
        files = self._node.files
        with self._node.snapshot() as snapshot:
            hashes = deposited_hashes(snapshot.connection)

        verdicts = {}
        for sha256 in hashes:
            stamp = disk.stamp_of(files.path(sha256))
            verdict = self._files.get(sha256)
            if verdict is None or verdict.stamp != stamp:
                verdict = _FileVerdict(stamp, files.has_its_hash(sha256))
            verdicts[sha256] = verdict
        self._files = verdicts

        damaged = sorted(sha256 for sha256, verdict in verdicts.items() if not verdict.is_intact)
        problem = f"deposited files are damaged or missing: {', '.join(damaged[:20])}"
        self._note(FILES, problem if damaged else "")
