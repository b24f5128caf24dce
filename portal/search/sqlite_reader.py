"""Answering a query from the SQLite index.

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
from portal.search.query import And, Between, Contains, Like, Not, Or, Query, Term, Word, WordLike

_T = TypeVar("_T")


def _glob(pattern: str) -> str:
    def literal(found: re.Match[str]) -> str:
        char = found[1] or found[0]
        return f"[{char}]" if char in "*?[" else char

    return re.sub(r"\\(.)|\[", literal, pattern)


class Reader:
    """Answers from one state of the index. `memory` keeps what was worked out for that state."""

    def __init__(self, connection: sqlite3.Connection, memory: dict[Hashable, Any]) -> None:
        self._connection = connection
        self._memory = memory

    def matching(self, query: Query) -> BitMap:
        match query:
            case And(parts):
                return reduce(and_, map(self.matching, parts)) if parts else self._everything()
            case Or(parts):
                return reduce(or_, map(self.matching, parts), BitMap())
            case Not(part):
                return self._everything() - self.matching(part)
            case Term(_, values) if len(values) > 1:
                return self._leaf(query)
            case _:
                return self._remembered(query, lambda: self._leaf(query))

    def ranked(self, docs: BitMap, search: Search) -> Iterator[int]:
        by_score = {0: docs}
        for query, boost in search.boosts:
            boosted, lower, by_score = self.matching(query), by_score, {}
            for score, group in lower.items():
                for total, part in ((score + boost, group & boosted), (score, group - boosted)):
                    if part:
                        by_score[total] = by_score.get(total, BitMap()) | part
        ordered, rank = self._remembered(search.order, lambda: self._order(search.order))
        for score in sorted(by_score, reverse=True):
            group = by_score[score]
            if len(group) * 16 > len(ordered):
                yield from filter(group.__contains__, ordered[::-1] if search.reverse else ordered)
            else:
                yield from sorted(group, key=rank.__getitem__, reverse=search.reverse)

    def hits(self, docs: Iterable[int]) -> list[Hit]:
        rows = self._connection.execute(
            "SELECT documents.id, hash FROM json_each(?) JOIN documents ON doc = value "
            "ORDER BY key",
            (json.dumps(list(docs)),),
        )
        return [Hit(*row) for row in rows]

    def counts(self, field: str, docs: BitMap) -> dict[str, int]:
        values = self._remembered(("values", field), lambda: self._values(field))
        counted = ((value, docs.intersection_cardinality(having)) for value, having in values)
        return {value: count for value, count in counted if count}

    def title_words(self) -> dict[str, int]:
        sql = "SELECT term, doc FROM vocabulary WHERE col = 'title'"
        return self._remembered("vocabulary", lambda: dict(self._connection.execute(sql)))

    def _remembered(self, key: Hashable, work_out: Callable[[], _T]) -> _T:
        if key not in self._memory:
            self._memory[key] = work_out()
        value: _T = self._memory[key]
        return value

    def _everything(self) -> BitMap:
        return self.matching(Between("collection"))

    def _leaf(self, query: Query) -> BitMap:
        terms = "SELECT json_group_array(doc) FROM terms WHERE term"
        match query:
            case Term(field, values):
                sql = f"{terms} IN (SELECT value FROM json_each(?))"
                arguments = [json.dumps([f"{field}={value}" for value in values])]
            case Between(field, low, high):
                sql, arguments = f"{terms} BETWEEN ? AND ?", [f"{field}={low}", f"{field}={high}"]
            case Contains(field, text):
                sql = f"{terms} BETWEEN ?1 AND ?2 AND instr(substr(term, length(?1) + 1), ?3)"
                arguments = [f"{field}=", f"{field}>", text]
            case Like(field, pattern):
                sql = f"{terms} BETWEEN ?1 AND ?2 AND substr(term, length(?1) + 1) GLOB ?3"
                arguments = [f"{field}=", f"{field}>", _glob(pattern)]
            case WordLike(field, pattern):
                sql = "SELECT term FROM vocabulary WHERE col = ? AND term GLOB ?"
                fitting = self._connection.execute(sql, (field, _glob(pattern))).fetchall()
                return reduce(or_, (self._leaf(Word(field, one)) for (one,) in fitting), BitMap())
            case Word(field, token, prefix):
                sql = "SELECT json_group_array(rowid) FROM words WHERE words MATCH ?"
                quoted = token.replace('"', '""')
                arguments = [f'{field} : "{quoted}"{" *" if prefix else ""}']
            case _:
                raise TypeError(f"{query} must be resolved before it reaches a back end")
        return BitMap(json.loads(self._connection.execute(sql, arguments).fetchone()[0]))

    def _values(self, field: str) -> list[tuple[str, BitMap]]:
        rows = self._connection.execute(
            "SELECT term, json_group_array(doc) FROM terms WHERE term BETWEEN ? AND ? "
            "GROUP BY term",
            (f"{field}=", f"{field}>"),
        )
        return [(term[len(field) + 1 :], BitMap(json.loads(docs))) for term, docs in rows]

    def _order(self, order: str) -> tuple[Sequence[int], Sequence[int]]:
        """The documents in an order, and each document's rank in it."""
        column = f"by_{ORDERS[ORDERS.index(order)]}"
        rows = self._connection.execute(f"SELECT doc FROM documents ORDER BY {column}")
        ordered = array("I", (doc for (doc,) in rows))
        rank = array("I", [0]) * (max(ordered, default=0) + 1)
        for position, doc in enumerate(ordered):
            rank[doc] = position
        return ordered, rank
