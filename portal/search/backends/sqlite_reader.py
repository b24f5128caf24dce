"""Answers queries from the SQLite index.

SQLite gives the set of documents for each leaf of a query. The sets are combined, counted and
ranked as bitmaps, so that the time of a search hardly grows with the number of its hits.
"""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import and_, or_
from typing import cast

from pydantic_core import from_json
from pyroaring import BitMap

from portal.search.backend import COMMON_FACETS, Hit, Search
from portal.search.backends.sqlite_memory import IndexMemory, SortOrder
from portal.search.query import (
    And,
    Between,
    Boost,
    Contains,
    Like,
    Not,
    Or,
    Query,
    Term,
    Word,
    WordLike,
)

_FIELDS_IN_MEMORY = frozenset({"current", *COMMON_FACETS})
_NONE = BitMap()
_MAX_LEAVES = 8_000
_MAX_KEPT_VALUES = 8
_MAX_KEPT_HITS = 5_000
_MAX_KEPT_LINE = 3_000


def _to_glob(pattern: str) -> str:
    """Rewrite a pattern for SQLite's GLOB, which escapes with brackets instead of backslashes."""

    def escape(match: re.Match[str]) -> str:
        char = match[1] or match[0]
        return f"[{char}]" if char in "*?[" else char

    return re.sub(r"\\(.)|\[", escape, pattern)


class IndexReader:
    """Answers from one generation of the index. `memory` keeps what has been read of that."""

    def __init__(self, connection: sqlite3.Connection, memory: IndexMemory) -> None:
        self._connection = connection
        self._memory = memory

    def match(self, query: Query) -> BitMap:
        """Return the ids of the documents that match a query. The result must not be changed."""
        if isinstance(query, Or):
            return reduce(or_, map(self.match, query.parts)) if query.parts else _NONE
        if isinstance(query, And):
            return reduce(and_, map(self.match, query.parts)) if query.parts else self._everything()
        if isinstance(query, Not):
            return self._everything() - self.match(query.part)
        if isinstance(query, Term):
            if query.field in _FIELDS_IN_MEMORY:
                by_value = self._values(query.field)
                matches = [by_value[value] for value in query.values if value in by_value]
                return reduce(or_, matches) if matches else _NONE
            if len(query.values) > _MAX_KEPT_VALUES:
                return self._match_leaf(query)

        leaves = self._memory.leaves
        doc_ids = leaves.get(query)
        if doc_ids is None:
            if len(leaves) >= _MAX_LEAVES:
                leaves.clear()
            doc_ids = leaves[query] = self._match_leaf(query)
        return doc_ids

    def rank(self, doc_ids: BitMap, search: Search) -> Iterator[int]:
        """Return the documents by score, highest first, and then in the search's order."""
        orders = self._memory.orders
        if search.order not in orders:
            orders[search.order] = SortOrder.read(self._connection, search.order)
        order = orders[search.order]

        by_score = self._group_by_score(doc_ids, search.boosts)
        groups = (by_score[score] for score in sorted(by_score, reverse=True))
        return chain.from_iterable(order.sort(group, reverse=search.reverse) for group in groups)

    def _group_by_score(self, doc_ids: BitMap, boosts: Iterable[Boost]) -> dict[int, BitMap]:
        """Group documents by the sum of their boosts. Each boost splits every group in two."""
        by_score = {0: doc_ids}
        for query, boost in boosts:
            boosted = self.match(query)
            if not boosted:
                continue
            regrouped: dict[int, BitMap] = {}
            for score, group in by_score.items():
                for new_score, part in ((score + boost, group & boosted), (score, group - boosted)):
                    if part:
                        others = regrouped.get(new_score)
                        regrouped[new_score] = others | part if others else part
            by_score = regrouped
        return by_score

    def load_hits(self, doc_ids: Sequence[int]) -> list[Hit]:
        """Return the hits of these documents, without their lines."""
        hits = self._read_hits(doc_ids, "x''")
        return [hits[doc_id] for doc_id in doc_ids]

    def load_hits_with_lines(self, doc_ids: Sequence[int]) -> list[Hit]:
        kept = self._memory.hits
        hits = list(map(kept.get, doc_ids))
        if None not in hits:
            return cast("list[Hit]", hits)

        missing = [doc_id for doc_id, hit in zip(doc_ids, hits, strict=True) if hit is None]
        read = self._read_hits(missing, "CAST(line AS BLOB)")
        if len(kept) > _MAX_KEPT_HITS:
            kept.clear()
        kept.update(item for item in read.items() if len(item[1].line) <= _MAX_KEPT_LINE)
        return [hit or read[doc_id] for doc_id, hit in zip(doc_ids, hits, strict=True)]

    def _read_hits(self, doc_ids: Sequence[int], line: str) -> dict[int, Hit]:
        rows = self._connection.execute(
            f"SELECT doc, documents.id, hash, family, {line} "
            "FROM json_each(?) JOIN documents ON doc = value",
            (json.dumps(doc_ids),),
        )
        return {row[0]: Hit._make(row[1:]) for row in rows}

    def count_values(self, field: str, doc_ids: BitMap) -> dict[str, int]:
        """Count how many of these documents have each value of a field, leaving out zeros."""
        by_value = self._values(field)
        counts = map(doc_ids.intersection_cardinality, by_value.values())
        return {value: count for value, count in zip(by_value, counts, strict=True) if count}

    def title_words(self) -> dict[str, int]:
        """Return every word of a title, with the number of documents that have it."""
        title_words = self._memory.title_words
        if not title_words:
            rows = self._connection.execute("SELECT term, doc FROM vocabulary WHERE col = 'title'")
            title_words.update(dict(rows))
        return title_words

    def _everything(self) -> BitMap:
        return reduce(or_, self._values("collection").values(), BitMap())

    def _match_leaf(self, query: Query) -> BitMap:
        # ">" is the character after "=", so "field=" to "field>" spans all the terms of a field.
        select = "SELECT json_group_array(doc) FROM terms WHERE term"
        match query:
            case Term(field, (value,)):
                sql = f"{select} = ?"
                arguments = [f"{field}={value}"]
            case Term(field, values):
                sql = f"{select} IN (SELECT value FROM json_each(?))"
                arguments = [json.dumps([f"{field}={value}" for value in values])]
            case Between(field, low, high):
                sql = f"{select} BETWEEN ? AND ?"
                arguments = [f"{field}={low}", f"{field}={high}"]
            case Contains(field, text):
                sql = f"{select} BETWEEN ?1 AND ?2 AND instr(substr(term, length(?1) + 1), ?3)"
                arguments = [f"{field}=", f"{field}>", text]
            case Like(field, pattern):
                sql = f"{select} BETWEEN ?1 AND ?2 AND substr(term, length(?1) + 1) GLOB ?3"
                arguments = [f"{field}=", f"{field}>", _to_glob(pattern)]
            case WordLike(field, pattern):
                sql = "SELECT term FROM vocabulary WHERE col = ? AND term GLOB ?"
                rows = self._connection.execute(sql, (field, _to_glob(pattern))).fetchall()
                matches = (self._match_leaf(Word(field, word)) for (word,) in rows)
                return reduce(or_, matches, BitMap())
            case Word(field, token, prefix):
                sql = "SELECT json_group_array(rowid) FROM words WHERE words MATCH ?"
                quoted = token.replace('"', '""')
                arguments = [f'{field} : "{quoted}"{" *" if prefix else ""}']
            case _:
                raise TypeError(f"{query} must be resolved before it reaches a back end")
        (doc_ids,) = self._connection.execute(sql, arguments).fetchone()
        return _NONE if doc_ids == "[]" else BitMap(from_json(doc_ids))

    def _values(self, field: str) -> dict[str, BitMap]:
        """Return the documents that have each value of a field."""
        values = self._memory.values
        if field not in values:
            rows = self._connection.execute(
                "SELECT term, json_group_array(doc) FROM terms WHERE term BETWEEN ? AND ? "
                "GROUP BY term",
                (f"{field}=", f"{field}>"),
            )
            values[field] = {
                term[len(field) + 1 :]: BitMap(json.loads(doc_ids)) for term, doc_ids in rows
            }
        return values[field]
