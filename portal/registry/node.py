"""A node, which holds the store, the search engine and the matcher; creating and opening one."""

import json
import logging
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import FileLock
from sqlalchemy import URL, Connection, Engine
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from ulid import ULID

from portal.errors import PortalError
from portal.model.identifiers import is_node_name, is_reserved_name
from portal.model.messages import N_, Message
from portal.model.versions import Record, Submitter
from portal.registry.attempts import AttemptCounter
from portal.registry.caching.cache import Cache
from portal.registry.crosswalk import follower as crosswalks
from portal.registry.permissions import Refused
from portal.registry.signatures.hints import HintFollower
from portal.registry.signatures.matcher import MatcherFollower
from portal.search.backend import Backend, SearchUnavailable
from portal.search.backends.sqlite import SqliteBackend
from portal.search.follower import IndexFollower, ProgressCallback, no_progress
from portal.settings import FILE_NAME, Settings
from portal.store.database import StoreError, connect
from portal.store.files import Files
from portal.store.keys import NodeKey, write_private
from portal.store.position import SQLITE_FILE
from portal.store.snapshot import Snapshot
from portal.store.state import MODE, read_state
from portal.store.store import Store, has_node, register_node
from portal.store.writing import Write

if TYPE_CHECKING:
    from portal.search.engine import SearchEngine

KEY_FILE = "node-key.asc"
RESTORE_MARKER = "restore.pending"
_FOUNDING_MARKER = "founding.pending"
"""A file that is in the folder while a new key waits for its database."""
_LOST_KEY = "see “gdfr key use” and “gdfr key recover”"
_ATTEMPTS_FILE = "attempts.sqlite"
STORE_FAILURES = (StoreError, OperationalError, InterfaceError, PoolTimeout, OSError)
"""What any use of a node may raise when its database or its folder cannot be reached."""

_log = logging.getLogger(__name__)


class NoNode(PortalError):
    """The folder or the database holds no node."""


class NoDatabase(NoNode):
    """A node's key is here without its store. A new node on that key would forge its history."""


class Node:
    """An open node. Use it in a `with` block, or close it."""

    def __init__(self, settings: Settings, engine: Engine, *, needs_key: bool = True) -> None:
        self.settings = settings
        self.store = Store(engine, settings.home / KEY_FILE, needs_key=needs_key)
        self.store.before_commit.append(crosswalks.follow_crosswalks)
        crosswalks.catch_up(self.store)
        self.files = Files(settings.home / "files")
        self.cache = Cache(settings.home)
        self.attempts = AttemptCounter(settings.home / _ATTEMPTS_FILE)
        self.name = self.store.name
        self.fingerprint = self.store.fingerprint
        self._backend = _backend(settings, self.name)
        self.index = IndexFollower(self.store, self._backend, settings.home / "index.lock")
        self.matcher = MatcherFollower(self.store, settings.home)
        self.hints = HintFollower(self.store, settings.home)

    @cached_property
    def search(self) -> "SearchEngine":
        # Imported only here: it is slow to load, and most commands never search.
        from portal.search.engine import SearchEngine

        return SearchEngine(self._backend, self.index)

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def is_mirror(self) -> bool:
        with self.store.local() as connection:
            return self.is_mirror_on(connection)

    def is_mirror_on(self, connection: Connection) -> bool:
        """Whether the node is a mirror. The settings page overrules the `mode` setting."""
        return bool((read_state(connection, MODE) or self.settings.mode) == "mirror")

    def is_mirror_in(self, snapshot: Snapshot) -> bool:
        """As `is_mirror`, without opening another connection."""
        return bool((snapshot.local_value(MODE) or self.settings.mode) == "mirror")

    def snapshot(self) -> AbstractContextManager[Snapshot]:
        """Open a read-only view of the store as it is now, for a `with` block."""
        return self.store.reading()

    def new_id(self) -> str:
        """An id for a new record in the node's own namespace."""
        return f"{self.name}:{ULID()}"

    def is_minted(self, record_id: str) -> bool:
        """Whether `new_id` could have given this id."""
        return re.fullmatch(f"{self.name}:[0-9A-Z]{{26}}", record_id) is not None

    def publish(self, writes: Iterable[Write], by: Submitter, reason: str = "") -> list[Record]:
        """Append all the writes or none, and return once the followers that are up show them."""
        self.check_writable()
        with self.store.writing(by) as transaction:
            appended = transaction.append(writes, reason)
        self.update_followers()
        return appended

    def halts(self) -> list[Message]:
        """Say why the node writes nothing now, if it does not."""
        return [halt.message for halt in self.store.halts()]

    def check_writable(self) -> None:
        if self.is_mirror:
            raise Refused(N_("This node is a mirror, which writes no records of its own."))

    def update_followers(self, report: ProgressCallback = no_progress) -> None:
        """Apply the rules for other nodes' amendments, and bring the search index up to date.

        Either catches up later if it fails now.
        """
        # Imported only here, because deciding on an amendment needs a node.
        from portal.registry.amendments.follower import follow_amendments

        try:
            follow_amendments(self)
        except (PortalError, *STORE_FAILURES) as error:
            _log.warning("Other nodes' amendments will be followed later: %s", error)
        try:
            self.index.catch_up(report)
        except SearchUnavailable as error:
            _log.warning("Search will catch up when it is available again: %s", error)

    def close(self) -> None:
        """Release connections. They are opened again if the node is used further."""
        self._backend.close()
        self.attempts.close()
        self.store.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


def open_node(settings: Settings, *, needs_key: bool = True) -> Node:
    """Open the node that these settings name, or raise NoNode.

    Without `needs_key` it opens even if its key file is lost or damaged.
    """
    home = settings.home
    if (home / RESTORE_MARKER).exists():
        raise PortalError(f"a restore into {home} was cut short; run “gdfr restore” again")

    has_key = (home / KEY_FILE).exists()
    has_database = bool(settings.database_url) or (home / SQLITE_FILE).exists()
    if has_database and (has_key or not needs_key):
        engine = connect(database_url(settings))
        if has_node(engine):
            return Node(settings, engine, needs_key=needs_key)
        engine.dispose()
    if has_key and not (home / _FOUNDING_MARKER).exists():
        raise NoDatabase(
            f"{home} holds a node's key, but its database is missing or empty. Bring it back with "
            f"“gdfr restore BACKUP”, or check database_url. A new node needs a folder of its own"
        )
    if has_database and not has_key and not settings.database_url:
        raise NoNode(f"there is no node in {home}, or its key is missing; {_LOST_KEY}")
    raise NoNode(f"there is no node in {home}; make one with “gdfr init”")


def create_node(settings: Settings, name: str | None = None) -> Node:
    """Make an empty node. An attempt that was interrupted is finished, with the same key."""
    if name is not None:
        _check_name(name)
    path = settings.home / KEY_FILE
    with creation_lock(settings):
        engine = connect(database_url(settings))
        if has_node(engine):
            engine.dispose()
            raise PortalError(
                f"the database already holds a node, whose key belongs in {path}; {_LOST_KEY}"
            )
        (settings.home / _FOUNDING_MARKER).touch()
        key = NodeKey.load(path) if path.exists() else NodeKey.create(path)
        for setting in ("mode", "url"):
            if value := getattr(settings, setting):
                write_setting(settings.home / FILE_NAME, setting, value)
        (settings.home / _ATTEMPTS_FILE).touch(0o600)
        register_node(engine, key, name or f"node-{key.fingerprint[-10:].lower()}")
        (settings.home / _FOUNDING_MARKER).unlink()
        return Node(settings, engine)


def creation_lock(settings: Settings) -> FileLock:
    """The lock that lets several processes start in one new folder."""
    try:
        settings.home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise PortalError(f"cannot make the folder {settings.home}: {error.strerror}") from None
    return FileLock(settings.home / "making.lock", is_singleton=True)


def _check_name(name: str) -> None:
    if is_reserved_name(name):
        raise PortalError(f"“{name}” cannot name a node: it is reserved for a publisher")
    if not is_node_name(name):
        raise PortalError(
            f"“{name}” cannot name a node: use 2 to 40 small letters, digits and hyphens, "
            "starting with a letter"
        )


def write_setting(path: Path, name: str, value: str) -> None:
    """Put a setting above all else in a settings file, or take it out if it is empty."""
    text = path.read_text("utf-8-sig") if path.exists() else ""
    write_private(path, with_setting(text, name, value))


def with_setting(text: str, name: str, value: str) -> str:
    line = f"{name} = {json.dumps(value, ensure_ascii=False)}\n" if value else ""
    return line + re.sub(rf"(?m)^\s*{name}\s*=.*\n?", "", text)


def database_url(settings: Settings) -> str | URL:
    return settings.database_url or URL.create("sqlite", database=str(settings.home / SQLITE_FILE))


def _backend(settings: Settings, name: str) -> Backend:
    if not settings.elasticsearch_url:
        return SqliteBackend(settings.home / "search.sqlite")
    # Imported only here: the client is large, and most nodes never use it.
    from portal.search.backends.elastic import ElasticBackend

    return ElasticBackend(settings, settings.elasticsearch_index or f"gdfr-{name}")
