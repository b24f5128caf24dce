"""What this node withholds although its origin does not, and what waits to be erased."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from portal.model import dates
from portal.store.local_tables import redacted, takedowns
from portal.store.tables import bodies, versions

# The kinds of takedown. A whole record's has no hash.
DELETED = "deleted"  # our own record, by a signed version which its owner may not undo
WITHDRAWN = "withdrawn"  # a record whose bodies are kept, and read as missing
ERASED = "erased"  # a record or a body that is never stored again
ERASED_FILE = "erased-file"
CLOSED = "closed"  # a record that needs sign-in, or a file that only administrators get
MASKED_IDS = select(takedowns.c.record_id).where(
    takedowns.c.hash == "", (takedowns.c.kind == WITHDRAWN) | (takedowns.c.kind == ERASED)
)


class Takedown(NamedTuple):
    record_id: str
    hash: str
    kind: str
    reason: str
    who: str
    time: str


def find_takedowns(connection: Connection, **filters: str) -> list[Takedown]:
    """Return the takedowns whose columns have these values, newest first."""
    query = select(takedowns).filter_by(**filters).order_by(takedowns.c.time.desc())
    return [Takedown(*row) for row in connection.execute(query)]


def store_takedown(connection: Connection, takedown: Takedown) -> None:
    remove_takedown(connection, takedown.record_id, takedown.hash)
    connection.execute(insert(takedowns), takedown._asdict())


def remove_takedown(connection: Connection, record_id: str, hash_: str) -> None:
    connection.execute(delete(takedowns).filter_by(record_id=record_id, hash=hash_))


def incomplete_ids(connection: Connection) -> set[str]:
    """Return the records that lack bodies here, so that nobody could verify them."""
    query = select(takedowns.c.record_id).where(takedowns.c.kind.in_((WITHDRAWN, ERASED)))
    return set(connection.scalars(query))


def masked_content(connection: Connection) -> list[bytes]:
    """Return the content that is kept of withdrawn records, and that snapshots read as missing."""
    hashes = select(versions.c.content_hash).where(versions.c.record_id.in_(MASKED_IDS))
    return list(connection.scalars(select(bodies.c.data).where(bodies.c.hash.in_(hashes))))


def condemn(
    connection: Connection, record_id: str, hashes: Collection[str], erase_after: str = ""
) -> None:
    """Take bodies out of the log at once, and queue them for erasure with all their traces.

    A hash that is no body's names a deposited file.
    """
    for hash_ in hashes:
        data = connection.scalar(select(bodies.c.data).filter_by(hash=hash_))
        if connection.scalar(select(redacted.c.hash).filter_by(hash=hash_)) is None:
            row = {"hash": hash_, "record_id": record_id, "data": data or b""}
            connection.execute(insert(redacted), {**row, "erase_after": erase_after or dates.now()})
        connection.execute(delete(bodies).filter_by(hash=hash_))
