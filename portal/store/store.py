"""A node's store: its database and its key, and the ways to read and write."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, insert, select
from sqlalchemy.exc import DBAPIError

from portal.model.versions import Submitter
from portal.store import origins, tables
from portal.store.charters import Charter, first_charter
from portal.store.database import StoreError, cause
from portal.store.keys import NodeKey, next_key_file, write_private
from portal.store.snapshot import Snapshot
from portal.store.writing import Transaction


def holds_node(engine: Engine) -> bool:
    with engine.connect() as connection:
        return connection.scalar(select(tables.node.c.name)) is not None


def register_node(engine: Engine, key: NodeKey, name: str) -> None:
    """Make an empty database this node's."""
    with engine.begin() as connection:
        origins.learn(connection, first_charter(key, name))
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
    def __init__(self, engine: Engine, key_file: Path) -> None:
        self.engine, self.key_file = engine, key_file
        self._key, self._names = NodeKey.load(key_file), dict[str, str]()
        # Reads need no transaction, which on PostgreSQL would cost two more round trips.
        is_remote = engine.dialect.name != "sqlite"
        self._reader = (
            engine.execution_options(isolation_level="AUTOCOMMIT") if is_remote else engine
        )
        with engine.begin() as connection:
            node = connection.execute(select(tables.node)).one()
            self.name: str = node.name
            self.fingerprint: str = node.fingerprint
            is_chartered = node.fingerprint in origins.known_charters(connection)
            if not is_chartered and self._key.fingerprint == node.fingerprint:
                origins.learn(connection, first_charter(self._key, node.name))
        self._key_of(self.charter())

    def charter(self) -> Charter:
        with _connected(self._reader) as connection:
            known = origins.known_charters(connection)
        return known.get(self.fingerprint) or Charter(keys={self.fingerprint: ""})

    @property
    def key(self) -> NodeKey:
        """The key that signs now. Another process may have changed it."""
        return self._key_of(self.charter())

    def _key_of(self, charter: Charter) -> NodeKey:
        for path in (self.key_file, next_key_file(self.key_file), self.key_file):
            if self._key.fingerprint != charter.signing_key and path.exists():
                self._key = NodeKey.load(path)
                if path != self.key_file and self._key.fingerprint == charter.signing_key:
                    write_private(self.key_file, path.read_text())  # a rotation that was cut short
        if self._key.fingerprint != charter.signing_key:
            raise StoreError(
                f"the database belongs to the key {charter.signing_key}, "
                f"but this node's key is {self._key.fingerprint}"
            )
        return self._key

    @contextmanager
    def reading(self, at: str | None = None) -> Iterator[Snapshot]:
        with _connected(self._reader) as connection:
            yield Snapshot(connection, self.name, self._names, at)

    @contextmanager
    def local(self) -> Iterator[Connection]:
        """A transaction on the node's own tables, which are outside the log."""
        with _connected(self.engine) as connection, connection.begin():
            yield connection

    @contextmanager
    def writing(self, submitter: Submitter, *, dry_run: bool = False) -> Iterator[Transaction]:
        """Commits all that was appended if the block ends well, and nothing otherwise.

        A `dry_run` does everything but commit.
        """
        with _connected(self.engine) as connection:
            snapshot = Snapshot(connection, self.name, dict(self._names))
            yield (transaction := Transaction(snapshot, self._key_of, submitter))
            if not dry_run:
                transaction.finish()
                connection.commit()


@contextmanager
def _connected(engine: Engine) -> Iterator[Connection]:
    try:
        with engine.connect() as connection:
            yield connection
    except DBAPIError as error:
        raise StoreError(f"the database failed: {cause(error)}") from error
