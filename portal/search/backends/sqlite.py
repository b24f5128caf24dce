"""The default back end: SQLite with FTS5, in a file of its own."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import islice
from pathlib import Path

from pydantic_core import to_json
from pyroaring import BitMap

from portal.search.backend import (
    ORDERS,
    DamagedIndex,
    Hit,
    HitPage,
    IndexDocument,
    IndexWriter,
    Search,
    SearchUnavailable,
)
from portal.search.backends import sqlite_state
from portal.search.backends.sqlite_file import ERRORS_OF_BAD_DATA, IndexFile, row_checksum
from portal.search.backends.sqlite_memory import IndexMemory
from portal.search.backends.sqlite_reader import IndexReader
from portal.store.snapshot import Cursor, batched

_TABLES = {
    "state": sqlite_state.TABLE,
    "documents": "TABLE documents (doc INTEGER PRIMARY KEY, id TEXT, hash TEXT, "
    "family TEXT, line TEXT, "
    + ", ".join(f"by_{order} TEXT" for order in ORDERS)
    + ", terms TEXT, checksum INTEGER)",
    "terms": "TABLE terms (term TEXT, doc INTEGER, PRIMARY KEY (term, doc)) WITHOUT ROWID",
    "words": "VIRTUAL TABLE words USING fts5 "
    "(title, tails, text, detail = column, columnsize = 0, tokenize = \"ascii tokenchars '.'\")",
    "vocabulary": "VIRTUAL TABLE vocabulary USING fts5vocab (words, col)",
}


class SqliteBackend:
    """A `Backend` that keeps its index in one SQLite file."""

    def __init__(self, path: Path) -> None:
        self._file = IndexFile(path)
        self._memory = IndexMemory()

    def cursor(self) -> Cursor | None:
        """Return how far the log has been indexed. A damaged index is deleted, to be rebuilt."""
        try:
            with self._transaction() as connection:
                return sqlite_state.read_progress(connection).cursor
        except DamagedIndex:
            return None

    def check(self) -> None:
        self._file.check()

    def update(self) -> AbstractContextManager[IndexWriter]:
        return nullcontext(self)

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        with self._transaction("BEGIN IMMEDIATE") as connection:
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
            fields = (*search.facets, *search.counted)
            counts = {field: reader.count_values(field, doc_ids) for field in fields}
            subset_totals = [len(doc_ids & reader.match(subset)) for subset in search.subsets]
            hits = []
            if search.limit:
                ranked = reader.rank(doc_ids, search)
                load = reader.load_hits_with_lines if search.with_lines else reader.load_hits
                hits = load(list(islice(ranked, search.offset, search.offset + search.limit)))
            return HitPage(len(doc_ids), hits, counts, subset_totals)

    def scan(self, search: Search) -> Iterator[Hit]:
        with self._open_reader() as reader:
            doc_ids = reader.match(search.query)
            for batch in batched(reader.rank(doc_ids, search)):
                yield from reader.load_hits(batch)

    def similar_words(self, word: str) -> Mapping[str, int]:
        # Imported only here, so that a command which only writes to the index starts sooner.
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        with self._open_reader() as reader:
            counts = reader.title_words()
        similar = process.extract(word, list(counts), scorer=OSA.distance, score_cutoff=2, limit=50)
        return {candidate: counts[candidate] for candidate, _, _ in similar}

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _open_reader(self) -> Iterator[IndexReader]:
        # Taken before the transaction begins, so that it is never newer than what that sees.
        memory = self._memory
        with self._transaction() as connection:
            cursor, generation = sqlite_state.read_progress(connection)
            if cursor is None:
                raise SearchUnavailable("the search index has not been built yet")

            if memory.generation != generation:
                contents = sqlite_state.read_contents(connection)
                if memory.generation in contents.generations:
                    memory = memory.amended(connection, generation, contents.doc_ids)
                else:
                    memory = IndexMemory(generation, contents.doc_ids)
                self._memory = memory
            yield IndexReader(connection, memory)

    @contextmanager
    def _transaction(self, begin: str = "BEGIN") -> Iterator[sqlite3.Connection]:
        try:
            with self._file.transaction(begin) as connection:
                yield connection
        except ERRORS_OF_BAD_DATA:
            self._file.check(again=True)
            raise


class _Writer:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        doc_ids, last_doc_id, generations = sqlite_state.read_contents(self._connection)
        added = [document for documents in records.values() for document in documents]
        doc_ids -= self._remove(list(records))
        self._add(added, last_doc_id)
        doc_ids.add_range(last_doc_id + 1, last_doc_id + 1 + len(added))
        contents = sqlite_state.Contents(doc_ids, last_doc_id + len(added), generations)
        sqlite_state.write_state(self._connection, cursor, contents)

    def _remove(self, record_ids: list[str]) -> BitMap:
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
        return BitMap(doc_id for doc_id, _ in removed)

    def _add(self, documents: list[IndexDocument], last_doc_id: int) -> None:
        numbered = list(enumerate(documents, last_doc_id + 1))

        self._connection.executemany(
            f"INSERT INTO documents VALUES (?, ?, ?, ?, ?, ?, ?{', ?' * len(ORDERS)})",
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
        document.line.decode(),
        *sort_keys,
        to_json(document.terms).decode(),
    )
    return (*values, row_checksum(values))


def _words_row(doc_id: int, document: IndexDocument) -> dict[str, object]:
    texts = {str(field): " ".join(words) for field, words in document.words.items()}
    return {"doc": doc_id, **texts}
