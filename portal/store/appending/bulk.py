"""Inserting many rows at once, in the way that is quickest on each database.

SQLAlchemy takes longer to prepare a row's parameters than either database takes to store it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

from sqlalchemy import Connection, Table

_POSTGRESQL_TYPES = {str: "text", int: "bigint", bytes: "bytea"}

OnConflict = Literal["fail", "keep", "replace"]
"""What to do about a stored row that has the same primary key."""


def insert_rows(
    connection: Connection,
    table: Table,
    rows: Sequence[tuple[Any, ...]],
    on_conflict: OnConflict = "fail",
) -> None:
    """Insert rows of text, numbers and bytes, which give the table's first columns in order."""
    if not rows:
        return
    statement = _statement(table, len(rows[0]), on_conflict, connection.dialect.name)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(statement, list(rows))
    else:
        connection.exec_driver_sql(statement, tuple(map(list, zip(*rows, strict=True))))


@cache
def _statement(table: Table, width: int, on_conflict: OnConflict, dialect: str) -> str:
    columns = list(table.columns)[:width]
    names = [f'"{column.name}"' for column in columns]
    if dialect == "sqlite":
        values = f"VALUES ({', '.join('?' * width)})"
    else:
        arrays = (f"%b::{_POSTGRESQL_TYPES[column.type.python_type]}[]" for column in columns)
        values = f"SELECT * FROM unnest({', '.join(arrays)})"

    statement = f"INSERT INTO {table.name} ({', '.join(names)}) {values}"
    if on_conflict == "keep":
        return f"{statement} ON CONFLICT DO NOTHING"
    if on_conflict == "replace":
        key = ", ".join(f'"{column.name}"' for column in table.primary_key)
        assignments = ", ".join(f"{name} = excluded.{name}" for name in names)
        return f"{statement} ON CONFLICT ({key}) DO UPDATE SET {assignments}"
    return statement
