"""Connecting to SQLite or PostgreSQL, and bringing the schema up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from portal.errors import PortalError
from portal.store.tables import REVISION

if TYPE_CHECKING:
    from alembic.config import Config

WRITE_WAIT_SECONDS = 120
_MIGRATION_LOCK = 0x67646672


class StoreError(PortalError):
    pass


def connect(url: str | URL) -> Engine:
    """An engine on a database whose schema is current."""
    engine = unmigrated(url)
    try:
        with engine.connect() as connection:
            found = _revision(connection)
        if found != REVISION:
            with changing_schema(engine) as connection:
                migrate(connection)
    except StoreError:
        engine.dispose()
        raise
    except DBAPIError as error:
        engine.dispose()
        raise StoreError(f"cannot open the database {engine.url!r}: {cause(error)}") from None
    return engine


def cause(error: DBAPIError) -> str:
    """The driver's first line, without the statement or its parameters."""
    return str(error.orig).strip().partition("\n")[0]


def unmigrated(url: str | URL) -> Engine:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        raise StoreError("database_url is not a URL such as postgresql://user@host/name") from None
    if address.get_backend_name() in ("postgresql", "postgres"):
        return create_engine(
            address.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args={"connect_timeout": 10},
        )
    if address.get_backend_name() != "sqlite":
        raise StoreError(f"database_url names {address.drivername}; use sqlite or postgresql")
    engine = create_engine(
        address, connect_args={"timeout": WRITE_WAIT_SECONDS}, max_overflow=-1, hide_parameters=True
    )
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")  # a redaction must leave nothing behind


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def alembic_config(connection: Connection) -> "Config":
    # Alembic is imported only when it is needed, because it slows every command's start.
    from alembic.config import Config

    package = Path(__file__).parents[1]
    in_wheel, in_checkout = package / "migrations", package.parent / "migrations"
    config = Config(attributes={"connection": connection})
    location = in_wheel if in_wheel.is_dir() else in_checkout
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


@contextmanager
def changing_schema(engine: Engine) -> Iterator[Connection]:
    """One transaction, under a lock, so workers may start together and a failure undoes all."""
    try:
        connection = engine.connect()
    except DBAPIError as error:
        raise StoreError(f"cannot open the database {engine.url!r}: {cause(error)}") from None
    with connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        yield connection
        connection.commit()


def migrate(connection: Connection, revision: str = "head") -> None:
    from alembic import command

    found = _revision(connection)
    if found is not None and found > REVISION:
        raise StoreError(
            f"the database has schema {found}, from a newer GDFR Portal; "
            f"this one reads up to {REVISION}"
        )
    command.upgrade(alembic_config(connection), revision)
