"""What readers keep in memory of the SQLite index, and how that follows a write.

A document is never changed and its id is never used again, so a write only adds some ids and
removes others. What is kept is then amended by those few documents, and not read again.
"""

import json
import sqlite3
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pyroaring import BitMap

from portal.search.backend import ORDERS, Hit
from portal.search.query import Query

_MAX_AMENDED = 1_000
"""After a larger change, reading again is as quick."""


class SortOrder:
    """All the documents in one order. `ranks` has, by a document's id, a number that sorts so."""

    def __init__(self, name: str, doc_ids: "array[int]", ranks: "array[float]") -> None:
        self._column = _column_of(name)
        self._name = name
        self.doc_ids = doc_ids
        self.ranks = ranks

    @classmethod
    def read(cls, connection: sqlite3.Connection, name: str) -> "SortOrder":
        rows = connection.execute(f"SELECT doc FROM documents ORDER BY {_column_of(name)}")
        doc_ids = array("I", (doc_id for (doc_id,) in rows))
        order = cls(name, doc_ids, array("d", [0]) * (max(doc_ids, default=0) + 1))
        order._renumber()
        return order

    def sort(self, doc_ids: BitMap, *, reverse: bool) -> Iterable[int]:
        # For very many, filtering the ready order is quicker than sorting.
        if len(doc_ids) * 16 > len(self.doc_ids):
            return filter(doc_ids.__contains__, reversed(self.doc_ids) if reverse else self.doc_ids)
        return sorted(doc_ids, key=self.ranks.__getitem__, reverse=reverse)

    def amended(
        self, connection: sqlite3.Connection, added: BitMap, removed: BitMap
    ) -> "SortOrder":
        """Return a copy with these documents put in their places, and without those."""

        def sort_key(doc_id: int) -> str:
            sql = f"SELECT {self._column} FROM documents WHERE doc = ?"
            key: str = connection.execute(sql, (doc_id,)).fetchone()[0]
            return key

        order = SortOrder(self._name, self.doc_ids[:], self.ranks[:])
        for doc_id in removed:
            place = bisect_left(order.doc_ids, order.ranks[doc_id], key=order.ranks.__getitem__)
            del order.doc_ids[place]
        for doc_id in added:
            order._insert(bisect_left(order.doc_ids, sort_key(doc_id), key=sort_key), doc_id)
        return order

    def _insert(self, place: int, doc_id: int) -> None:
        """Give a document the rank half-way between its neighbours'."""
        ranks = self.ranks
        before = ranks[self.doc_ids[place - 1]] if place else 0.0
        after = ranks[self.doc_ids[place]] if place < len(self.doc_ids) else before + 2
        self.doc_ids.insert(place, doc_id)
        ranks.extend([0.0] * (doc_id + 1 - len(ranks)))
        ranks[doc_id] = (before + after) / 2
        if not before < ranks[doc_id] < after:
            self._renumber()

    def _renumber(self) -> None:
        for rank, doc_id in enumerate(self.doc_ids, 1):
            self.ranks[doc_id] = rank


def _column_of(order: str) -> str:
    return f"by_{ORDERS[ORDERS.index(order)]}"  # only a known name can reach the SQL


@dataclass(frozen=True)
class IndexMemory:
    """What has been read of one generation of the index. Threads share it, and only add to it.

    `values` has, for some fields, the documents with each value. `hits` has those lately shown.
    `leaves` has the documents of single words and terms; it and `title_words` end with a write.
    """

    generation: str = ""
    doc_ids: BitMap = field(default_factory=BitMap)
    orders: dict[str, SortOrder] = field(default_factory=dict)
    values: dict[str, dict[str, BitMap]] = field(default_factory=dict)
    hits: dict[int, Hit] = field(default_factory=dict)
    leaves: dict[Query, BitMap] = field(default_factory=dict)
    title_words: dict[str, int] = field(default_factory=dict)

    def amended(
        self, connection: sqlite3.Connection, generation: str, doc_ids: BitMap
    ) -> "IndexMemory":
        """Return the memory of a later generation, which has these documents."""
        added = doc_ids - self.doc_ids
        removed = self.doc_ids - doc_ids
        if len(added) + len(removed) > _MAX_AMENDED:
            return IndexMemory(generation, doc_ids)

        orders = {
            name: order.amended(connection, added, removed)
            for name, order in self.orders.copy().items()
        }
        values = {
            name: {value: ids - removed for value, ids in by_value.items() if not ids <= removed}
            for name, by_value in self.values.copy().items()
        }
        for doc_id, term in _terms_of(connection, added):
            name, _, value = term.partition("=")
            if name in values:
                values[name].setdefault(value, BitMap()).add(doc_id)

        hits = self.hits.copy()
        for doc_id in removed:
            hits.pop(doc_id, None)
        return IndexMemory(generation, doc_ids, orders, values, hits)


def _terms_of(connection: sqlite3.Connection, doc_ids: Iterable[int]) -> Iterator[tuple[int, str]]:
    for doc_id in doc_ids:
        row = connection.execute("SELECT terms FROM documents WHERE doc = ?", (doc_id,)).fetchone()
        yield from ((doc_id, term) for term in json.loads(row[0]))
