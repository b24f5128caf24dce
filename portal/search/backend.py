"""The interface that every search back end implements, and the values that pass through it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.search.query import Boost, Query, WordField
from portal.store.snapshot import Cursor

LAYOUT = 7
"""Raise this when documents or tokens change: an index of another layout is rebuilt."""

ORDERS = ("relevance", "name", "puid", "updated", "released", "changed")
COMMON_FACETS = (
    "collection", "publisher", "genres", "signature", "deprecated", "source", "rated.level",
)  # fmt: skip
"""The fields that are facets of every document that has them."""


class SearchUnavailable(PortalError):
    """The index cannot answer: it is out of reach, damaged, not yet built or too far behind."""


class TooComplex(SearchUnavailable):
    """The index is well, but refuses a query for its wildcards or for the number of its parts."""

    def __init__(self, *, is_wildcard: bool) -> None:
        self.is_wildcard = is_wildcard
        if is_wildcard:
            text = N_(
                "This pattern is too complex to search for. Use fewer wildcards or characters."
            )
        else:
            text = N_("This search has too many parts. Use fewer words or criteria.")
        self.message = Message(text)
        super().__init__(text)


class DamagedIndex(SearchUnavailable):
    """The index was damaged, and has been deleted so that it can be built again."""


@dataclass(frozen=True)
class IndexDocument:
    """One state of a record, as it is indexed.

    `number` counts the record's states from 1, and `key` identifies this state. Each of `terms`
    reads `field=value`. `orders` has a unique, ascending sort key for each of ORDERS. `facets`
    names its facets beyond COMMON_FACETS. Only a record's newest state has a `line`.
    """

    id: str
    number: int
    key: str
    terms: Sequence[str]
    words: Mapping[WordField, Sequence[str]]
    orders: Mapping[str, str]
    family: str = ""
    facets: tuple[str, ...] = ()
    line: bytes = b""


@dataclass(frozen=True)
class Search:
    """A query, with the sorting, paging and facets that are wanted for its hits.

    Hits are sorted by the sum of the boosts that they match, highest first, and then by `order`.
    The hits are counted by each value of the fields in `facets`, which must be facets of their
    documents, and of those in `counted`, which is slower. So are the hits in each of `subsets`.
    """

    query: Query
    order: str = "name"
    boosts: tuple[Boost, ...] = ()
    facets: tuple[str, ...] = ()
    offset: int = 0
    limit: int = 0
    reverse: bool = False
    counted: tuple[str, ...] = ()
    subsets: tuple[Query, ...] = ()
    with_lines: bool = False


class Hit(NamedTuple):
    """The id of a record that matched, the key of the state that did, and its family's key.

    `line` is a `Line` as JSON, if the search asked for lines and the document has one.
    """

    id: str
    key: str
    family: str = ""
    line: bytes = b""


@dataclass(frozen=True)
class HitPage:
    """One page of hits, with figures for the whole search.

    `counts` has, for each field that was counted, the number of all hits with each value.
    `continued_families` have more hits on the pages that follow.
    """

    total: int
    hits: Sequence[Hit] = ()
    counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    subset_totals: Sequence[int] = ()
    continued_families: Collection[str] = ()


class IndexWriter(Protocol):
    """An index that documents can be stored in."""

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        """Replace all the documents of these records, and note how far the log has been read."""


class Backend(Protocol):
    """A search index that can be written, rebuilt and queried.

    Every method raises SearchUnavailable when the index cannot be reached.
    """

    def cursor(self) -> Cursor | None:
        """Return how far the log has been indexed, or None if no index has this LAYOUT."""

    def check(self) -> None:
        """Raise DamagedIndex if the index is damaged. This is quick while it has not changed."""

    def update(self) -> AbstractContextManager[IndexWriter]:
        """Provide the live index. What is stored is searchable by the end of the block."""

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
