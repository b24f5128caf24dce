"""Answers queries from the SQLite index.

SQLite gives the set of documents for each leaf of a query. The sets are combined, counted and
ranked as bitmaps, so that the time of a search hardly grows with the number of its hits.
"""

import json
import re
import sqlite3
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from operator import and_, or_
from typing import Any, TypeVar

from pyroaring import BitMap

from portal.search.backend import ORDERS, Hit, Search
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

_T = TypeVar("_T")


def _to_glob(pattern: str) -> str:
    """Rewrite a pattern for SQLite's GLOB, which escapes with brackets instead of backslashes."""

    def escape(match: re.Match[str]) -> str:
        char = match[1] or match[0]
        return f"[{char}]" if char in "*?[" else char

    return re.sub(r"\\(.)|\[", escape, pattern)


class IndexReader:
    """Answers from one state of the index. `cache` keeps what was computed for that state."""

    def __init__(self, connection: sqlite3.Connection, cache: dict[Hashable, Any]) -> None:
        self._connection = connection
        self._cache = cache

    def match(self, query: Query) -> BitMap:
        """Return the ids of the documents that match a query."""
        match query:
            case And(parts):
                return reduce(and_, map(self.match, parts)) if parts else self._everything()
            case Or(parts):
                return reduce(or_, map(self.match, parts), BitMap())
            case Not(part):
                return self._everything() - self.match(part)
            case Term(_, values) if len(values) > 1:
                return self._match_leaf(query)
            case _:
                return self._cached(query, lambda: self._match_leaf(query))

    def rank(self, doc_ids: BitMap, search: Search) -> Iterator[int]:
        """Yield the documents by score, highest first, and then in the search's order."""
        by_score = self._group_by_score(doc_ids, search.boosts)
        ordered, ranks = self._cached(search.order, lambda: self._load_order(search.order))
        for score in sorted(by_score, reverse=True):
            group = by_score[score]
            # For a large group, filtering the ready order is quicker than sorting.
            if len(group) * 16 > len(ordered):
                yield from filter(group.__contains__, ordered[::-1] if search.reverse else ordered)
            else:
                yield from sorted(group, key=ranks.__getitem__, reverse=search.reverse)

    def _group_by_score(self, doc_ids: BitMap, boosts: Iterable[Boost]) -> dict[int, BitMap]:
        """Group documents by the sum of their boosts. Each boost splits every group in two."""
        by_score = {0: doc_ids}
        for query, boost in boosts:
            boosted = self.match(query)
            regrouped: dict[int, BitMap] = {}
            for score, group in by_score.items():
                for new_score, part in ((score + boost, group & boosted), (score, group - boosted)):
                    if part:
                        regrouped[new_score] = regrouped.get(new_score, BitMap()) | part
            by_score = regrouped
        return by_score

    def load_hits(self, doc_ids: Iterable[int]) -> list[Hit]:
        rows = self._connection.execute(
            "SELECT documents.id, hash, family FROM json_each(?) JOIN documents ON doc = value "
            "ORDER BY key",
            (json.dumps(list(doc_ids)),),
        )
        return [Hit(*row) for row in rows]

    def count_values(self, field: str, doc_ids: BitMap) -> dict[str, int]:
        """Count how many of these documents have each value of a field, leaving out zeros."""
        counts = {}
        for value, with_value in self._cached(("values", field), lambda: self._load_values(field)):
            if count := doc_ids.intersection_cardinality(with_value):
                counts[value] = count
        return counts

    def title_words(self) -> dict[str, int]:
        """Return every word of a title, with the number of documents that have it."""
        sql = "SELECT term, doc FROM vocabulary WHERE col = 'title'"
        return self._cached("vocabulary", lambda: dict(self._connection.execute(sql)))

    def _cached(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        if key not in self._cache:
            self._cache[key] = compute()
        value: _T = self._cache[key]
        return value

    def _everything(self) -> BitMap:
        return self.match(Between("collection"))

    def _match_leaf(self, query: Query) -> BitMap:
        # ">" is the character after "=", so "field=" to "field>" spans all the terms of a field.
        select = "SELECT json_group_array(doc) FROM terms WHERE term"
        match query:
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
        return BitMap(json.loads(self._connection.execute(sql, arguments).fetchone()[0]))

    def _load_values(self, field: str) -> list[tuple[str, BitMap]]:
        """Return each value of a field, with the documents that have it."""
        rows = self._connection.execute(
            "SELECT term, json_group_array(doc) FROM terms WHERE term BETWEEN ? AND ? "
            "GROUP BY term",
            (f"{field}=", f"{field}>"),
        )
        return [(term[len(field) + 1 :], BitMap(json.loads(doc_ids))) for term, doc_ids in rows]

    def _load_order(self, order: str) -> tuple[Sequence[int], Sequence[int]]:
        """Return all the documents in an order, and each document's rank in it."""
        column = f"by_{ORDERS[ORDERS.index(order)]}"  # only a known name can reach the SQL
        rows = self._connection.execute(f"SELECT doc FROM documents ORDER BY {column}")
        ordered = array("I", (doc_id for (doc_id,) in rows))

        ranks = array("I", [0]) * (max(ordered, default=0) + 1)
        for position, doc_id in enumerate(ordered):
            ranks[doc_id] = position
        return ordered, ranks
