"""The interface that every search back end implements, and the values that pass through it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from portal.errors import PortalError
from portal.search.query import Boost, Query, WordField
from portal.store.snapshot import Cursor

LAYOUT = 5
"""Raise this when documents or tokens change: an index of another layout is rebuilt."""

ORDERS = ("relevance", "name", "puid", "updated", "released", "changed")


class SearchUnavailable(PortalError):
    """The index cannot answer: it is out of reach, damaged, not yet built or too far behind."""


class DamagedIndex(SearchUnavailable):
    """The index was damaged, and has been deleted so that it can be built again."""


@dataclass(frozen=True)
class IndexDocument:
    """One state of a record, as it is indexed.

    `number` counts the record's states from 1, and `key` identifies this state. Each of `terms`
    reads `field=value`. `orders` has a unique, ascending sort key for each of ORDERS.
    """

    id: str
    number: int
    key: str
    terms: Sequence[str]
    words: Mapping[WordField, Sequence[str]]
    orders: Mapping[str, str]
    family: str = ""


@dataclass(frozen=True)
class Search:
    """A query, with the sorting, paging and facets that are wanted for its hits.

    Hits are sorted by the sum of the boosts that they match, highest first, and then by `order`.
    """

    query: Query
    order: str = "name"
    boosts: tuple[Boost, ...] = ()
    facets: tuple[str, ...] = ()
    offset: int = 0
    limit: int = 0
    reverse: bool = False


class Hit(NamedTuple):
    """The id of a record that matched, the key of the state that did, and its family's key."""

    id: str
    key: str
    family: str = ""


@dataclass(frozen=True)
class HitPage:
    """One page of hits, with figures for the whole search.

    `counts` has, for each facet field, the number of all hits with each value.
    `continued_families` have more hits on the pages that follow.
    """

    total: int
    hits: Sequence[Hit] = ()
    counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    continued_families: Collection[str] = ()


class IndexWriter(Protocol):
    """An index that documents can be stored in."""

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        """Replace all the documents of these records, and note how far the log has been read."""


class Backend(IndexWriter, Protocol):
    """A search index that can be written, rebuilt and queried.

    Every method raises SearchUnavailable when the index cannot be reached.
    """

    def cursor(self) -> Cursor | None:
        """Return how far the log has been indexed, or None if no index has this LAYOUT."""

    def check(self) -> None:
        """Raise DamagedIndex if the index is damaged. This is quick while it has not changed."""

    def rebuild(self) -> AbstractContextManager[IndexWriter]:
        """Provide an empty index, which atomically replaces the live one if the block succeeds."""

    def purge(self) -> bool:
        """After a rebuild, erase what is left of the old index. Return whether that worked."""

    def search(self, search: Search) -> HitPage: ...

    def scan(self, search: Search) -> Iterator[Hit]:
        """Yield all hits in order, from one state of the index, without loading them all."""

    def similar_words(self, word: str) -> Mapping[str, int]:
        """Return title words within two edits of `word`, with how many documents have each."""

    def close(self) -> None: ...
