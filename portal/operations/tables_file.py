"""Dumping and loading tables as JSON lines, in a form that suits SQLite and PostgreSQL alike."""

import base64
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, LargeBinary, MetaData, Table, func, insert, select

from portal.store.snapshot import batched


@contextmanager
def consistent_read(engine: Engine) -> Iterator[Connection]:
    """Open a connection on which every read sees the same state, and no writer has to wait."""
    with engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def reflect_tables(connection: Connection) -> list[Table]:
    """Return the tables as the database has them. In a restore, an older release's may differ."""
    metadata = MetaData()
    metadata.reflect(connection)
    return [table for table in metadata.sorted_tables if table.name != "alembic_version"]


def _binary_columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if isinstance(column.type, LargeBinary)]


def dump_lines(connection: Connection, table: Table) -> Iterator[bytes]:
    """Yield each row of a table as a line of JSON, with binary values in Base64."""
    binary_columns = _binary_columns(table)
    for row in connection.execute(select(table).execution_options(yield_per=500)).mappings():
        encoded = {name: base64.b64encode(row[name]).decode() for name in binary_columns}
        yield json.dumps({**row, **encoded}).encode() + b"\n"


def load_lines(connection: Connection, table: Table, lines: Iterable[bytes]) -> None:
    """Insert the rows that `dump_lines` wrote."""
    binary_columns = _binary_columns(table)
    for batch in batched(map(json.loads, lines)):
        rows = [
            row | {name: base64.b64decode(row[name]) for name in binary_columns} for row in batch
        ]
        connection.execute(insert(table), rows)

    # PostgreSQL does not move a sequence past values that were inserted explicitly.
    counter = table.autoincrement_column
    if connection.dialect.name != "sqlite" and counter is not None:
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        connection.execute(select(func.setval(sequence, func.max(counter))))
