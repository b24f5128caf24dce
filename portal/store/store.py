"""A node's store: its database and its key, and the ways to read and write."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, insert, select
from sqlalchemy.exc import DBAPIError

from portal.model.versions import Submitter
from portal.store import tables
from portal.store.database import StoreError, cause
from portal.store.keys import NodeKey
from portal.store.snapshot import Snapshot
from portal.store.writing import Transaction


def holds_node(engine: Engine) -> bool:
    with engine.connect() as connection:
        return connection.scalar(select(tables.node.c.name)) is not None


def register_node(engine: Engine, key: NodeKey, name: str) -> None:
    """Make an empty database this node's."""
    known = {"fingerprint": key.fingerprint}
    with engine.begin() as connection:
        connection.execute(insert(tables.certificates), {**known, "armored": key.certificate})
        connection.execute(
            insert(tables.node),
            {**known, "name": name, "epoch": secrets.token_hex(8), "position": 0},
        )


class Store:
    def __init__(self, engine: Engine, key: NodeKey) -> None:
        self.engine = engine
        self.key = key
        # Reads need no transaction, which on PostgreSQL would cost two more round trips.
        is_remote = engine.dialect.name != "sqlite"
        self._reader = (
            engine.execution_options(isolation_level="AUTOCOMMIT") if is_remote else engine
        )
        with engine.connect() as connection:
            node = connection.execute(select(tables.node)).one()
        if node.fingerprint != key.fingerprint:
            raise StoreError(
                f"the database belongs to the key {node.fingerprint}, "
                f"but this node's key is {key.fingerprint}"
            )
        self.name: str = node.name

    @contextmanager
    def reading(self, at: str | None = None) -> Iterator[Snapshot]:
        with _connected(self._reader) as connection:
            yield Snapshot(connection, self.name, at)

    @contextmanager
    def local(self) -> Iterator[Connection]:
        """A transaction on the node's own tables, which are outside the log."""
        with _connected(self.engine) as connection, connection.begin():
            yield connection

    @contextmanager
    def writing(self, submitter: Submitter, *, rehearsal: bool = False) -> Iterator[Transaction]:
        """Commits all that was appended if the block ends well, and nothing otherwise.

        A `rehearsal` does everything but commit.
        """
        with _connected(self.engine) as connection:
            yield Transaction(connection, self.key, submitter)
            if not rehearsal:
                connection.commit()


@contextmanager
def _connected(engine: Engine) -> Iterator[Connection]:
    try:
        with engine.connect() as connection:
            yield connection
    except DBAPIError as error:
        raise StoreError(f"the database failed: {cause(error)}") from error
