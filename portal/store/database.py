"""Connects to SQLite or PostgreSQL, and brings the schema up to date."""

import json
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DBAPIError, DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from portal import disk
from portal.errors import PortalError
from portal.store.tables import REVISION

if TYPE_CHECKING:
    from alembic.config import Config

WRITE_WAIT_SECONDS = 120
_MIGRATION_LOCK = 0x67646672  # "gdfr" in ASCII
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
_HOW_TO_MAKE_A_DATABASE = (
    "Make one with “CREATE DATABASE name OWNER role ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0”."
)

_log = logging.getLogger(__name__)


class StoreError(PortalError):
    """The database cannot be opened, read or written."""


class DamagedDatabase(StoreError):
    """The database's own file or tables are damaged, which only a restore mends."""

    def __init__(self, url: URL, cause: str) -> None:
        place = sqlite_path(url) or repr(url)
        super().__init__(
            f"the database {place} is damaged: {' '.join(cause.split())[:160]}. Keep it as it is, "
            "and restore a backup into an empty folder with “gdfr restore”."
        )


def connect(url: str | URL) -> Engine:
    """Return an engine for a database, after bringing its schema up to date."""
    engine = create_bare_engine(url)
    try:
        with engine.connect() as connection:
            revision = _read_revision(connection)
            _check_encoding(connection)
        if revision != REVISION:
            with changing_schema(engine) as connection:
                migrate(connection)
    except StoreError:
        engine.dispose()
        raise
    except DBAPIError as error:
        engine.dispose()
        raise _cannot_open_error(engine, error) from None
    return engine


def empty_write_ahead_log(engine: Engine) -> bool:
    """Empty SQLite's log, which keeps old pages. Return False if a reader is still using it."""
    if engine.dialect.name != "sqlite":
        return True
    with engine.connect() as connection:
        connection.exec_driver_sql("PRAGMA busy_timeout = 2000")  # writers wait meanwhile
        is_busy = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {WRITE_WAIT_SECONDS * 1000}")
    return not is_busy


def check_pages(connection: Connection) -> None:
    """Raise DamagedDatabase if SQLite's file is not well formed. PostgreSQL checks as it reads."""
    if connection.dialect.name == "sqlite":
        verdict = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        if verdict != "ok":
            raise DamagedDatabase(connection.engine.url, str(verdict).rpartition("***")[2])


def sqlite_path(url: URL) -> Path | None:
    """Return the file of a SQLite database, or None for any other database."""
    is_file = url.get_backend_name() == "sqlite" and url.database != ":memory:"
    return Path(url.database) if is_file and url.database else None


def driver_message(error: DBAPIError) -> str:
    """Return the first line of the driver's message, without the statement or its parameters."""
    return str(error.orig).strip().partition("\n")[0]


def create_bare_engine(url: str | URL) -> Engine:
    """Return an engine for a database, without connecting to it or looking at its schema."""
    _check_sqlite_version()
    try:
        parsed_url = make_url(url)
    except (ArgumentError, ValueError):
        raise StoreError("database_url is not a URL such as postgresql://user@host/name") from None

    backend = parsed_url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return _create_postgresql_engine(parsed_url)
    if backend == "sqlite":
        return _create_sqlite_engine(parsed_url)
    raise StoreError(f"database_url names {parsed_url.drivername}; use sqlite or postgresql")


@contextmanager
def changing_schema(engine: Engine) -> Iterator[Connection]:
    """Open one transaction in which to change the schema.

    It holds a lock, so workers may start together. A failure undoes all of it.
    """
    try:
        connection = engine.connect()
    except DBAPIError as error:
        raise _cannot_open_error(engine, error) from None

    with connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        _check_encoding(connection)
        yield connection
        connection.commit()


@contextmanager
def without_waiting(connection: Connection) -> Iterator[None]:
    """Make a write fail at once if another holds SQLite's one lock. PostgreSQL locks only rows."""
    if connection.dialect.name != "sqlite":
        yield
        return
    connection.exec_driver_sql("PRAGMA busy_timeout = 0")
    try:
        yield
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {WRITE_WAIT_SECONDS * 1000}")


def plan_for_growth(connection: Connection) -> None:
    """Have PostgreSQL use its indexes until the transaction ends, however much that adds.

    It has no statistics of uncommitted rows, and keeps the plans that it made for small tables. A
    large import would then read whole tables for each of its batches.
    """
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(
            "SELECT set_config('plan_cache_mode', 'force_custom_plan', true), "
            "set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)"
        )


def migrate(connection: Connection, revision: str = "head") -> None:
    """Upgrade the schema to `revision`. A schema from a newer release is refused."""
    # Alembic is imported only when it is needed, because it slows every command's start.
    from alembic import command

    current_revision = _read_revision(connection)
    if current_revision is not None and current_revision > REVISION:
        raise StoreError(
            f"the database has schema {current_revision}, from a newer GDFR Portal; "
            f"this one reads up to {REVISION}"
        )
    command.upgrade(alembic_config(connection), revision)


def alembic_config(connection: Connection) -> "Config":
    """Return the configuration that runs the portal's migrations on `connection`."""
    from alembic.config import Config

    package = Path(__file__).parents[1]
    in_wheel = package / "migrations"
    in_checkout = package.parent / "migrations"
    location = in_wheel if in_wheel.is_dir() else in_checkout

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


def _check_sqlite_version() -> None:
    """Refuse an old SQLite. A node on PostgreSQL also keeps SQLite files, such as its index."""
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        major, minor = _OLDEST_SQLITE
        raise StoreError(
            f"GDFR Portal needs SQLite {major}.{minor} or later, even with PostgreSQL, and this "
            f"Python has SQLite {sqlite3.sqlite_version}. Upgrade the system's SQLite library, "
            "or use a Python that comes with a newer one."
        )


def _create_sqlite_engine(url: URL) -> Engine:
    def parse_json(stored: str) -> Any:
        try:
            return json.loads(stored)
        except ValueError:
            raise DamagedDatabase(url, "a row cannot be read") from None

    def name_damage(context: ExceptionContext) -> None:
        error = context.original_exception
        if isinstance(error, UnicodeDecodeError):  # SQLite's message quotes a damaged schema
            raise DamagedDatabase(url, "its schema cannot be read")
        if disk.is_sqlite_damage(error):
            raise DamagedDatabase(url, str(error).partition(" with text ")[0])

    engine = create_engine(
        url,
        connect_args={"timeout": WRITE_WAIT_SECONDS},
        max_overflow=-1,
        hide_parameters=True,
        json_deserializer=parse_json,
    )
    event.listen(engine, "connect", _configure_sqlite)
    event.listen(engine, "handle_error", name_damage)
    if path := sqlite_path(url):
        _watch_file(engine, path)
    return engine


def _watch_file(engine: Engine, path: Path) -> None:
    """Refuse a file that has gone or been emptied.

    SQLite would go on writing to it, or start a new database there. That deletes the write-ahead
    log, and waits for a lock that the other connections never give up.
    """
    has_existed = False

    @event.listens_for(engine, "do_connect")
    def check_place(*_arguments: object) -> None:
        if path.is_dir():
            raise DamagedDatabase(engine.url, "a folder is in its place")
        if has_existed and not path.exists():
            raise DamagedDatabase(engine.url, "its file has gone")
        if has_existed and disk.inode_if_filled(path) is None:
            raise DamagedDatabase(engine.url, "its file is empty")

    @event.listens_for(engine, "checkout")
    def check_file(_connection: object, entry: ConnectionPoolEntry, _proxy: object) -> None:
        nonlocal has_existed
        has_existed = True
        inode = disk.inode_if_filled(path)
        if entry.info.setdefault("inode", inode) != inode:
            raise DisconnectionError  # the pool then connects again


def _configure_sqlite(connection: sqlite3.Connection, _pool_record: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")  # a redaction must leave nothing behind


def _create_postgresql_engine(url: URL) -> Engine:
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            hide_parameters=True,
            # The client's encoding is by default the database's. In SQL_ASCII, psycopg then gives
            # bytes for text, and SQLAlchemy fails before the encoding can be checked.
            connect_args={"connect_timeout": 10, "client_encoding": "UTF8"},
        )
    except ImportError as error:
        raise StoreError(
            "database_url names PostgreSQL, but its client library, libpq, cannot be loaded. "
            "Install PostgreSQL's client (libpq5 on Debian). On Windows, put the folder that "
            f"holds libpq.dll on PATH.\npsycopg reports: {error}"
        ) from None


def _check_encoding(connection: Connection) -> None:
    """Refuse to put a node in a PostgreSQL database that cannot hold all of Unicode.

    A node that is already there gets only a warning, so that it can be backed up and moved.
    """
    if connection.dialect.name != "postgresql":
        return
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding == "UTF8":
        return

    message = _describe_wrong_encoding(connection.engine, encoding)
    if _read_revision(connection) is None:
        raise StoreError(message)
    _log.warning("%s Then move the node with “gdfr backup” and “gdfr restore”.", message)


def _describe_wrong_encoding(engine: Engine, encoding: str) -> str:
    return (
        f"the database {engine.url!r} has the encoding {encoding}, and a node needs a database "
        f"in UTF8 to hold text in every language. {_HOW_TO_MAKE_A_DATABASE}"
    )


def _cannot_open_error(engine: Engine, error: DBAPIError) -> StoreError:
    # PostgreSQL cannot convert this one encoding to UTF8, so it refuses the connection itself.
    if "MULE_INTERNAL" in driver_message(error):
        return StoreError(_describe_wrong_encoding(engine, "MULE_INTERNAL"))
    return StoreError(f"cannot open the database {engine.url!r}: {driver_message(error)}")


def _read_revision(connection: Connection) -> str | None:
    """Return the revision of the database's schema, or None if it has no schema yet."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision
