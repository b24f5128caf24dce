"""What a search back end promises."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from portal.errors import PortalError
from portal.search.query import Boost, Query, WordField
from portal.store.snapshot import Cursor

LAYOUT = 2
"""Raise this when documents or tokens change: an index of another layout is rebuilt."""

ORDERS = ("relevance", "name", "puid", "updated", "released", "changed")


class SearchUnavailable(PortalError):
    pass


@dataclass(frozen=True)
class Document:
    """One state of a record, as it is indexed. `number` counts the states, and `key` names one.

    A term reads `field=value`. `orders` has a key for each of ORDERS, unique and ascending.
    """

    id: str
    number: int
    key: str
    terms: Sequence[str]
    words: Mapping[WordField, Sequence[str]]
    orders: Mapping[str, str]


@dataclass(frozen=True)
class Search:
    """Hits come by the sum of the boosts that they match, highest first, and then by `order`."""

    query: Query
    order: str = "name"
    boosts: tuple[Boost, ...] = ()
    facets: tuple[str, ...] = ()
    offset: int = 0
    limit: int = 0
    reverse: bool = False


class Hit(NamedTuple):
    id: str
    key: str


@dataclass(frozen=True)
class HitPage:
    """`counts` has, for each facet field, the number of all hits with each value."""

    total: int
    hits: Sequence[Hit] = ()
    counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


class Index(Protocol):
    def store(self, records: Mapping[str, Sequence[Document]], cursor: Cursor) -> None:
        """Replace all the documents of these records, and note how far the log has been read."""


class Backend(Index, Protocol):
    """Every method raises SearchUnavailable when the index cannot be reached."""

    def cursor(self) -> Cursor | None:
        """How far the index has read, or None if there is no index of this LAYOUT."""

    def rebuilding(self) -> AbstractContextManager[Index]:
        """An empty index, which replaces the live one at a stroke if the block ends well."""

    def search(self, search: Search) -> HitPage: ...

    def scan(self, search: Search) -> Iterator[Hit]:
        """All the hits in order, from one state of the index, without holding them all."""

    def similar_words(self, word: str) -> Mapping[str, int]:
        """Words of titles within two edits of `word`, with how many documents have each."""

    def close(self) -> None: ...
