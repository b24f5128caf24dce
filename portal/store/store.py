"""A node's store: its database and its key, and the ways to read and write."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, insert, select
from sqlalchemy.exc import DBAPIError

from portal.errors import PortalError
from portal.model.versions import Submitter
from portal.store import origins, tables
from portal.store.charters import Charter, first_charter
from portal.store.database import StoreError, driver_message, plan_for_growth
from portal.store.guards import Halted, MissingKey, find_halts
from portal.store.keys import NodeKey, next_key_file, spare_key_file, write_private
from portal.store.links import update_links
from portal.store.reading.dependencies import Revision
from portal.store.snapshot import Snapshot
from portal.store.writing import Transaction


def has_node(engine: Engine) -> bool:
    """Tell whether a database already belongs to a node."""
    with engine.connect() as connection:
        return connection.scalar(select(tables.node.c.name)) is not None


def register_node(engine: Engine, key: NodeKey, name: str) -> None:
    """Make an empty database this node's."""
    with engine.begin() as connection:
        origins.store_charter(connection, first_charter(key, name))
        connection.execute(
            insert(tables.node),
            {
                "fingerprint": key.fingerprint,
                "name": name,
                "epoch": secrets.token_hex(8),
                "position": 0,
            },
        )


class Store:
    """A node's database and key. Opening it raises StoreError if they do not belong together.

    With only an earlier key of the node it opens, but writes nothing. Without `needs_key` it opens
    whatever has become of the key file, so that the key can be replaced.

    `before_commit` are called in each transaction that adds to the log, to derive from it.
    """

    def __init__(self, engine: Engine, key_file: Path, *, needs_key: bool = True) -> None:
        self.engine = engine
        self.key_file = key_file
        self._key = NodeKey.load(key_file) if needs_key else None
        self.before_commit: list[Callable[[Snapshot], None]] = []
        self._origin_names: dict[str, str] = {}
        self._definitions: dict[Revision, Sequence[Any]] = {}
        self._read_engine = engine
        if engine.dialect.name != "sqlite":
            # Reads need no transaction, which on PostgreSQL would cost two more round trips.
            self._read_engine = engine.execution_options(isolation_level="AUTOCOMMIT")

        with engine.begin() as connection:
            node = connection.execute(select(tables.node)).one()
            self.name: str = node.name
            self.fingerprint: str = node.fingerprint
            has_charter = node.fingerprint in origins.known_charters(connection)
            if not has_charter and self._key and self._key.fingerprint == node.fingerprint:
                origins.store_charter(connection, first_charter(self._key, node.name))

        charter = self.charter()
        if needs_key:
            with suppress(MissingKey):
                self._load_signing_key(charter)
        if self._key and self._key.fingerprint not in charter.keys:
            raise StoreError(
                f"the database belongs to the key {charter.signing_key}, "
                f"but this node's key is {self._key.fingerprint}"
            )
        with _connect(engine) as connection:
            update_links(Snapshot(connection, self.name, {}))

    def charter(self) -> Charter:
        """Return this node's charter, as the database has it now."""
        with _connect(self._read_engine) as connection:
            charters = origins.known_charters(connection)
        return charters.get(self.fingerprint) or Charter(keys={self.fingerprint: ""})

    @property
    def key(self) -> NodeKey:
        """The key that signs now. Another process may have changed it."""
        return self._load_signing_key(self.charter())

    @property
    def newest_key(self) -> NodeKey:
        """The signing key or, if that is missing, the earlier one, which peers may still take."""
        try:
            return self.key
        except MissingKey:
            if self._key is None:
                raise
            return self._key

    def _load_signing_key(self, charter: Charter) -> NodeKey:
        """Return the key that the charter names as current, loading it from disk if it has changed.

        During a rotation the key is in the next-key file. Another process may move that over the
        key file at any moment, which is why the key file is tried both before and after it.
        """
        needed = charter.signing_key
        if self._key and self._key.fingerprint == needed:
            return self._key
        others = (next_key_file(self.key_file), spare_key_file(self.key_file, needed))
        for path in (self.key_file, *others, self.key_file):
            with suppress(PortalError, FileNotFoundError):
                text = path.read_text("ascii", "replace")
                key = NodeKey.parse(text.encode(), str(path))
                if key.fingerprint == needed:
                    if path != self.key_file:
                        write_private(self.key_file, text)
                    self._key = key
                    return key
        raise MissingKey(needed)

    def halts(self) -> list[Halted]:
        """Return each reason for which the node writes nothing now."""
        with _connect(self._read_engine) as connection:
            halts = find_halts(connection)
        try:
            self._load_signing_key(self.charter())
        except MissingKey as error:
            halts.append(error)
        return halts

    @contextmanager
    def reading(self, at: str | None = None) -> Iterator[Snapshot]:
        """Open a read-only snapshot of the store, as it is now or as it was at a moment."""
        with _connect(self._read_engine) as connection:
            yield Snapshot(
                connection, self.name, self._origin_names, at, definitions=self._definitions
            )

    @contextmanager
    def local(self) -> Iterator[Connection]:
        """Open a transaction on the node's own tables, which are outside the log."""
        with _connect(self.engine) as connection, connection.begin():
            yield connection

    @contextmanager
    def writing(self, submitter: Submitter, *, dry_run: bool = False) -> Iterator[Transaction]:
        """Open a transaction on the log. It is committed only if the block raises no exception.

        A `dry_run` does everything but commit.
        """
        with _connect(self.engine) as connection:
            plan_for_growth(connection)
            snapshot = Snapshot(connection, self.name, dict(self._origin_names))
            transaction = Transaction(snapshot, self._load_signing_key, submitter)
            yield transaction
            if not dry_run:
                transaction.finish(self.before_commit)
                connection.commit()


@contextmanager
def _connect(engine: Engine) -> Iterator[Connection]:
    """Open a connection, and turn any failure of the database into a StoreError."""
    try:
        with engine.connect() as connection:
            yield connection
    except DBAPIError as error:
        raise StoreError(f"the database failed: {driver_message(error)}") from error
