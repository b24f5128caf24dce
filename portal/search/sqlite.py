"""The default back end: SQLite with FTS5, in a file of its own."""

import json
import secrets
import sqlite3
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from rapidfuzz import process
from rapidfuzz.distance import OSA

from portal.search.backend import (
    LAYOUT,
    ORDERS,
    Document,
    Hit,
    HitPage,
    Index,
    Search,
    SearchUnavailable,
)
from portal.search.sqlite_reader import Reader
from portal.store.snapshot import Cursor, batched

_REMEMBERED = 2_000
_TABLES = {
    "state": "TABLE state (layout, epoch, position, generation)",
    "documents": "TABLE documents (doc INTEGER PRIMARY KEY, id TEXT, hash TEXT, terms TEXT, "
    + ", ".join(f"by_{order} TEXT" for order in ORDERS)
    + ")",
    "terms": "TABLE terms (term TEXT, doc INTEGER, PRIMARY KEY (term, doc)) WITHOUT ROWID",
    "words": "VIRTUAL TABLE words USING fts5 "
    "(title, tails, text, detail = column, columnsize = 0, tokenize = \"ascii tokenchars '.'\")",
    "vocabulary": "VIRTUAL TABLE vocabulary USING fts5vocab (words, col)",
}


class SqliteBackend:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._idle: list[sqlite3.Connection] = []
        self._memory: tuple[str, dict[Hashable, Any]] = ("", {})

    def cursor(self) -> Cursor | None:
        try:
            with self._transaction("BEGIN") as connection:
                return _state(connection)[0]
        except _Damaged:
            self.close()
            for suffix in ("", "-wal", "-shm"):
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
            return None

    def store(self, records: Mapping[str, Sequence[Document]], cursor: Cursor) -> None:
        with self._transaction("BEGIN IMMEDIATE") as connection:
            _Writer(connection).store(records, cursor)

    @contextmanager
    def rebuilding(self) -> Iterator[Index]:
        # In WAL mode, readers see the old tables until this one transaction commits.
        self.cursor()
        with self._transaction("BEGIN IMMEDIATE") as connection:
            for name, definition in _TABLES.items():
                connection.execute(f"DROP TABLE IF EXISTS {name}")
                connection.execute(f"CREATE {definition}")
            connection.execute("CREATE INDEX documents_by_id ON documents (id)")
            yield _Writer(connection)

    def search(self, search: Search) -> HitPage:
        with self._reader() as reader:
            docs = reader.matching(search.query)
            page = islice(reader.ranked(docs, search), search.offset, search.offset + search.limit)
            counts = {field: reader.counts(field, docs) for field in search.facets}
            return HitPage(len(docs), reader.hits(page) if search.limit else (), counts)

    def scan(self, search: Search) -> Iterator[Hit]:
        with self._reader() as reader:
            for batch in batched(reader.ranked(reader.matching(search.query), search)):
                yield from reader.hits(batch)

    def similar_words(self, word: str) -> Mapping[str, int]:
        with self._reader() as reader:
            known = reader.title_words()
        near = process.extract(word, list(known), scorer=OSA.distance, score_cutoff=2, limit=50)
        return {candidate: known[candidate] for candidate, _, _ in near}

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def _reader(self) -> Iterator[Reader]:
        with self._transaction("BEGIN") as connection:
            cursor, generation = _state(connection)
            if cursor is None:
                raise SearchUnavailable("the search index has not been built yet")
            memory = self._memory
            if memory[0] != generation or len(memory[1]) > _REMEMBERED:
                memory = self._memory = (generation, {})
            yield Reader(connection, memory[1])

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        connection = None
        try:
            connection = self._connection()
            connection.execute(begin)
            yield connection
            connection.commit()
            self._idle.append(connection)
            connection = None
        except sqlite3.DatabaseError as error:
            damaged = error.sqlite_errorcode in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
            kind = _Damaged if damaged else SearchUnavailable
            raise kind(f"the search index {self._path} cannot be used: {error}") from error
        finally:
            if connection:
                connection.close()

    def _connection(self) -> sqlite3.Connection:
        try:
            return self._idle.pop()
        except IndexError:
            connection = sqlite3.connect(
                self._path, timeout=60, isolation_level=None, check_same_thread=False
            )
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")  # what is lost is read again from the log
        connection.execute("PRAGMA cache_size = -8000")
        return connection


class _Damaged(SearchUnavailable):
    pass


def _state(connection: sqlite3.Connection) -> tuple[Cursor | None, str]:
    if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'state'").fetchone():
        for layout, epoch, position, generation in connection.execute("SELECT * FROM state"):
            if layout == LAYOUT:
                return Cursor(epoch, position), generation
    return None, ""


class _Writer:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def store(self, records: Mapping[str, Sequence[Document]], cursor: Cursor) -> None:
        self._remove(list(records))
        self._add([document for documents in records.values() for document in documents])
        self._connection.execute("DELETE FROM state")
        state = (LAYOUT, *cursor, secrets.token_hex(8))
        self._connection.execute("INSERT INTO state VALUES (?, ?, ?, ?)", state)

    def _remove(self, ids: list[str]) -> None:
        old = self._connection.execute(
            "DELETE FROM documents WHERE id IN (SELECT value FROM json_each(?)) "
            "RETURNING doc, terms",
            (json.dumps(ids),),
        ).fetchall()
        many = self._connection.executemany
        many("DELETE FROM words WHERE rowid = ?", [(doc,) for doc, _ in old])
        many("DELETE FROM terms WHERE doc = ? AND term IN (SELECT value FROM json_each(?))", old)

    def _add(self, documents: list[Document]) -> None:
        (last,) = self._connection.execute("SELECT coalesce(max(doc), 0) FROM documents").fetchone()
        numbered = list(enumerate(documents, last + 1))
        self._connection.executemany(
            f"INSERT INTO documents VALUES (?, ?, ?, ?{', ?' * len(ORDERS)})",
            (
                (doc, one.id, one.key, json.dumps(one.terms), *map(one.orders.get, ORDERS))
                for doc, one in numbered
            ),
        )
        self._connection.execute(
            "INSERT INTO terms SELECT value, doc FROM documents, json_each(terms) WHERE doc > ?",
            (last,),
        )
        self._connection.executemany(
            "INSERT INTO words (rowid, title, tails, text) VALUES (:doc, :title, :tails, :text)",
            (
                {"doc": doc} | {str(field): " ".join(found) for field, found in one.words.items()}
                for doc, one in numbered
            ),
        )
