"""The end of the log, read without SQLAlchemy, whose import would double a quick command's time."""

import sqlite3
from contextlib import closing, suppress

from portal.quick_settings import AnySettings

SQLITE_FILE = "registry.sqlite"
_END_OF_LOG = "SELECT epoch, position FROM node"


def peek_end_of_log(settings: AnySettings) -> tuple[str, int] | None:
    """Return the log's epoch and last position, without opening the node.

    Return None if they cannot be read this way. Opening the node then says why, or succeeds.
    """
    scheme, _, address = settings.database_url.partition("://")
    row = None
    if not scheme:
        uri = f"{(settings.home / SQLITE_FILE).absolute().as_uri()}?mode=rw"
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as connection:
            row = connection.execute(_END_OF_LOG).fetchone()
    elif scheme.startswith("postgres"):
        try:
            import psycopg
        except ImportError:  # libpq is missing
            return None

        url = f"postgresql://{address}"
        with suppress(psycopg.Error), psycopg.connect(url, connect_timeout=10) as server:
            row = server.execute(_END_OF_LOG).fetchone()

    if not row:
        return None
    epoch, position = row
    return epoch, position
