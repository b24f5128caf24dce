"""The end of the log, read without SQLAlchemy, whose import would double a quick command's time."""

import sqlite3
from contextlib import closing, suppress

from portal.settings import Settings

SQLITE_FILE = "registry.sqlite"
_END = "SELECT epoch, position FROM node"


def peek_end_of_log(settings: Settings) -> tuple[str, int] | None:
    """None if it cannot be read this way. Opening the node then says why, or succeeds."""
    row, (scheme, _, address) = None, settings.database_url.partition("://")
    if not scheme:
        uri = f"{(settings.home / SQLITE_FILE).absolute().as_uri()}?mode=rw"
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as file:
            row = file.execute(_END).fetchone()
    elif scheme.startswith("postgres"):
        import psycopg

        url = f"postgresql://{address}"
        with suppress(psycopg.Error), psycopg.connect(url, connect_timeout=10) as server:
            row = server.execute(_END).fetchone()
    return (row[0], row[1]) if row else None
