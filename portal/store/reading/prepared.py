"""Statements that are compiled once, and then handed straight to the database's driver."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Dialect, Select, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class _Among(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among, "sqlite")
def _among_on_sqlite(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} IN (SELECT value FROM json_each({values}))"


@compiles(_Among, "postgresql")
def _among_on_postgresql(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} = ANY(CAST({values} AS text[]))"


def among_ids(column: ColumnElement[str]) -> ColumnElement[bool]:
    """Test a column against the list `ids`. Unlike `in_`, it has one text for any length."""
    return _Among(column, bindparam("ids"))


class _Compiled(NamedTuple):
    text: str
    constants: dict[str, Any]
    positions: Sequence[str] | None


class Prepared:
    """A query that costs a fraction of what SQLAlchemy's usual way does.

    Its columns and parameters must need no conversion, so it cannot read JSON columns.
    """

    def __init__(self, statement: Select[*tuple[Any, ...]]) -> None:
        self._statement = statement
        self._by_dialect: dict[str, _Compiled] = {}

    def rows(self, connection: Connection, **values: Any) -> Sequence[Any]:
        """Return the rows, which are sequences without names."""
        dialect = connection.dialect
        text, constants, positions = self._by_dialect.get(dialect.name) or self._compile(dialect)
        values = constants | values
        if positions is None:
            return connection.exec_driver_sql(text, values).all()

        if "ids" in values:
            values["ids"] = json.dumps(values["ids"])
        parameters = tuple([values[name] for name in positions])
        driver: Any = connection.connection.dbapi_connection
        try:
            rows: list[Any] = driver.execute(text, parameters).fetchall()
        except (sqlite3.Error, UnicodeDecodeError):
            # Once more by the usual way, which tells damage from other failures.
            return connection.exec_driver_sql(text, parameters).all()
        return rows

    def _compile(self, dialect: Dialect) -> _Compiled:
        compiled = self._statement.compile(dialect=dialect)
        if compiled.literal_execute_params:
            options = {"render_postcompile": True}
            compiled = self._statement.compile(dialect=dialect, compile_kwargs=options)
        result = _Compiled(compiled.string, dict(compiled.params), compiled.positiontup)
        self._by_dialect[dialect.name] = result
        return result
