"""Every table's rows as JSON lines, which SQLite and PostgreSQL can both take back."""

import base64
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, LargeBinary, MetaData, Table, func, insert, select

from portal.store.snapshot import batched


@contextmanager
def one_moment(engine: Engine) -> Iterator[Connection]:
    """Every read sees the same state, and no writer has to wait."""
    with engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def tables_in(connection: Connection) -> list[Table]:
    """As the database has them, which during a restore may be as an older release made them."""
    found = MetaData()
    found.reflect(connection)
    return [one for one in found.sorted_tables if one.name != "alembic_version"]


def _binary(table: Table) -> list[str]:
    return [one.name for one in table.columns if isinstance(one.type, LargeBinary)]


def lines_of(connection: Connection, table: Table) -> Iterator[bytes]:
    binary = _binary(table)
    for row in connection.execute(select(table).execution_options(yield_per=500)).mappings():
        encoded = {name: base64.b64encode(row[name]).decode() for name in binary}
        yield json.dumps({**row, **encoded}).encode() + b"\n"


def load_lines(connection: Connection, table: Table, lines: Iterable[bytes]) -> None:
    binary = _binary(table)
    for batch in batched(map(json.loads, lines)):
        rows = [row | {name: base64.b64decode(row[name]) for name in binary} for row in batch]
        connection.execute(insert(table), rows)
    if connection.dialect.name != "sqlite" and (counter := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        connection.execute(select(func.setval(sequence, func.max(counter))))
