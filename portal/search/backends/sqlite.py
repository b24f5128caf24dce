"""The default back end: SQLite with FTS5, in a file of its own."""

import json
import secrets
import sqlite3
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from portal.search.backend import (
    LAYOUT,
    ORDERS,
    DamagedIndex,
    Hit,
    HitPage,
    IndexDocument,
    IndexWriter,
    Search,
    SearchUnavailable,
)
from portal.search.backends.sqlite_file import ERRORS_OF_BAD_DATA, IndexFile, row_checksum
from portal.search.backends.sqlite_reader import IndexReader
from portal.store.snapshot import Cursor, batched

_MAX_CACHED_RESULTS = 2_000
_TABLES = {
    "state": "TABLE state (layout, epoch, position, generation)",
    "documents": "TABLE documents (doc INTEGER PRIMARY KEY, id TEXT, hash TEXT, "
    "family TEXT, terms TEXT, "
    + ", ".join(f"by_{order} TEXT" for order in ORDERS)
    + ", checksum INTEGER)",
    "terms": "TABLE terms (term TEXT, doc INTEGER, PRIMARY KEY (term, doc)) WITHOUT ROWID",
    "words": "VIRTUAL TABLE words USING fts5 "
    "(title, tails, text, detail = column, columnsize = 0, tokenize = \"ascii tokenchars '.'\")",
    "vocabulary": "VIRTUAL TABLE vocabulary USING fts5vocab (words, col)",
}


class _State(NamedTuple):
    """How far the index has read, if it exists. `generation` changes with every write."""

    cursor: Cursor | None
    generation: str


class _Cache(NamedTuple):
    """What readers have computed from one generation of the index."""

    generation: str
    results: dict[Hashable, Any]


class SqliteBackend:
    """A `Backend` that keeps its index in one SQLite file."""

    def __init__(self, path: Path) -> None:
        self._file = IndexFile(path)
        self._cache = _Cache("", {})

    def cursor(self) -> Cursor | None:
        """Return how far the log has been indexed. A damaged index is deleted, to be rebuilt."""
        try:
            with self._reading() as connection:
                return _read_state(connection).cursor
        except DamagedIndex:
            return None

    def check(self) -> None:
        self._file.check()

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        with self._file.transaction("BEGIN IMMEDIATE") as connection:
            _Writer(connection).store(records, cursor)

    @contextmanager
    def rebuild(self) -> Iterator[IndexWriter]:
        with suppress(DamagedIndex):
            self._file.check(again=True)
        # In WAL mode, readers see the old tables until this one transaction commits.
        with self._file.transaction("BEGIN IMMEDIATE") as connection:
            for name, definition in _TABLES.items():
                connection.execute(f"DROP TABLE IF EXISTS {name}")
                connection.execute(f"CREATE {definition}")
            connection.execute("CREATE INDEX documents_by_id ON documents (id)")
            yield _Writer(connection)

    def purge(self) -> bool:
        with self._file.transaction("VACUUM") as connection:
            connection.execute("PRAGMA busy_timeout = 2000")
            is_busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            connection.execute("PRAGMA busy_timeout = 60000")
        return not is_busy

    def search(self, search: Search) -> HitPage:
        with self._open_reader() as reader:
            doc_ids = reader.match(search.query)
            counts = {field: reader.count_values(field, doc_ids) for field in search.facets}
            if not search.limit:
                return HitPage(len(doc_ids), (), counts)

            page = islice(reader.rank(doc_ids, search), search.offset, search.offset + search.limit)
            return HitPage(len(doc_ids), reader.load_hits(page), counts)

    def scan(self, search: Search) -> Iterator[Hit]:
        with self._open_reader() as reader:
            doc_ids = reader.match(search.query)
            for batch in batched(reader.rank(doc_ids, search)):
                yield from reader.load_hits(batch)

    def similar_words(self, word: str) -> Mapping[str, int]:
        with self._open_reader() as reader:
            counts = reader.title_words()
        similar = process.extract(word, list(counts), scorer=OSA.distance, score_cutoff=2, limit=50)
        return {candidate: counts[candidate] for candidate, _, _ in similar}

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _open_reader(self) -> Iterator[IndexReader]:
        with self._reading() as connection:
            cursor, generation = _read_state(connection)
            if cursor is None:
                raise SearchUnavailable("the search index has not been built yet")

            # Another thread may replace `self._cache` at any time, so it is read only once.
            cache = self._cache
            if cache.generation != generation or len(cache.results) > _MAX_CACHED_RESULTS:
                cache = _Cache(generation, {})
                self._cache = cache
            yield IndexReader(connection, cache.results)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._file.transaction("BEGIN") as connection:
                yield connection
        except ERRORS_OF_BAD_DATA:
            self._file.check(again=True)
            raise


def _read_state(connection: sqlite3.Connection) -> _State:
    if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'state'").fetchone():
        for layout, epoch, position, generation in connection.execute("SELECT * FROM state"):
            if layout == LAYOUT and isinstance(epoch, str) and isinstance(position, int):
                return _State(Cursor(epoch, position), generation)
    return _State(None, "")


class _Writer:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        self._remove(list(records))
        self._add([document for documents in records.values() for document in documents])
        self._connection.execute("DELETE FROM state")
        state = (LAYOUT, *cursor, secrets.token_hex(8))
        self._connection.execute("INSERT INTO state VALUES (?, ?, ?, ?)", state)

    def _remove(self, record_ids: list[str]) -> None:
        removed = self._connection.execute(
            "DELETE FROM documents WHERE id IN (SELECT value FROM json_each(?)) "
            "RETURNING doc, terms",
            (json.dumps(record_ids),),
        ).fetchall()
        self._connection.executemany(
            "DELETE FROM words WHERE rowid = ?", [(doc_id,) for doc_id, _ in removed]
        )
        self._connection.executemany(
            "DELETE FROM terms WHERE doc = ? AND term IN (SELECT value FROM json_each(?))", removed
        )

    def _add(self, documents: list[IndexDocument]) -> None:
        rows = self._connection.execute("SELECT coalesce(max(doc), 0) FROM documents")
        (last_doc_id,) = rows.fetchone()
        numbered = list(enumerate(documents, last_doc_id + 1))

        self._connection.executemany(
            f"INSERT INTO documents VALUES (?, ?, ?, ?, ?, ?{', ?' * len(ORDERS)})",
            (_documents_row(doc_id, document) for doc_id, document in numbered),
        )
        self._connection.execute(
            "INSERT INTO terms SELECT value, doc FROM documents, json_each(terms) WHERE doc > ?",
            (last_doc_id,),
        )
        self._connection.executemany(
            "INSERT INTO words (rowid, title, tails, text) VALUES (:doc, :title, :tails, :text)",
            (_words_row(doc_id, document) for doc_id, document in numbered),
        )


def _documents_row(doc_id: int, document: IndexDocument) -> tuple[object, ...]:
    sort_keys = map(document.orders.get, ORDERS)
    values = (
        doc_id,
        document.id,
        document.key,
        document.family,
        json.dumps(document.terms),
        *sort_keys,
    )
    return (*values, row_checksum(values))


def _words_row(doc_id: int, document: IndexDocument) -> dict[str, object]:
    texts = {str(field): " ".join(words) for field, words in document.words.items()}
    return {"doc": doc_id, **texts}
