"""The one row of the SQLite index that says how far it has read and which documents it has."""

import secrets
import sqlite3
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from pyroaring import BitMap

from portal.search.backend import LAYOUT
from portal.store.snapshot import Cursor

TABLE = "TABLE state (layout, epoch, position, generation, last_doc, checksum, doc_ids, lineage)"
_MAX_EARLIER = 200


class Progress(NamedTuple):
    """How far the index has read, if it exists. `generation` changes with every write."""

    cursor: Cursor | None
    generation: str


class Contents(NamedTuple):
    """The ids of the documents, the highest id ever given, and the latest generations."""

    doc_ids: BitMap
    last_doc_id: int = 0
    generations: Sequence[str] = ()


def read_progress(connection: sqlite3.Connection) -> Progress:
    try:
        rows = connection.execute(
            "SELECT layout, epoch, position, generation FROM state"
        ).fetchall()
    except sqlite3.OperationalError:
        if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'state'").fetchone():
            raise
        rows = []
    for layout, epoch, position, generation in rows:
        if layout == LAYOUT and isinstance(epoch, str) and isinstance(position, int):
            return Progress(Cursor(epoch, position), generation)
    return Progress(None, "")


def read_contents(connection: sqlite3.Connection) -> Contents:
    """Raise ValueError if the row is damaged. An index that is being made has none."""
    row = connection.execute("SELECT last_doc, checksum, doc_ids, lineage FROM state").fetchone()
    if row is None:
        return Contents(BitMap())
    last_doc_id, checksum, doc_ids, generations = row
    if checksum != _checksum(last_doc_id, doc_ids, generations):
        raise ValueError("its list of documents fails its checksum")
    return Contents(BitMap.deserialize(doc_ids), last_doc_id, generations.split())


def write_state(connection: sqlite3.Connection, cursor: Cursor, contents: Contents) -> None:
    """Begin a new generation."""
    generation = secrets.token_hex(6)
    generations = " ".join([*contents.generations[-_MAX_EARLIER:], generation])
    contents.doc_ids.run_optimize()
    doc_ids = contents.doc_ids.serialize()
    checksum = _checksum(contents.last_doc_id, doc_ids, generations)
    connection.execute("DELETE FROM state")
    connection.execute(
        "INSERT INTO state VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (LAYOUT, *cursor, generation, contents.last_doc_id, checksum, doc_ids, generations),
    )


def _checksum(last_doc_id: int, doc_ids: bytes, generations: str) -> int:
    return zlib.crc32(doc_ids, zlib.crc32(f"{last_doc_id} {generations}".encode()))
