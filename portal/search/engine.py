"""Runs criteria on a back end, adding joins, paging, facets and spelling suggestions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain

from rapidfuzz.distance import OSA

from portal.search.backend import Backend, Hit, HitPage, Search, SearchUnavailable
from portal.search.criteria import Criteria
from portal.search.follower import IndexFollower
from portal.search.freetext import parse_free_text
from portal.search.query import (
    CURRENT,
    EVERYTHING,
    And,
    Between,
    LinkedFrom,
    LinksTo,
    Not,
    Or,
    Query,
    Term,
    all_of,
    any_of,
    excluding_collections,
    term,
)
from portal.store.snapshot import Snapshot

PAGE_SIZE = 25
CATCH_UP_SECONDS = 3.0
_MAX_CORRECTED_WORDS = 6


@dataclass(frozen=True)
class Results:
    """One page of a search, with what helps the searcher when something was not found.

    `is_current` is False while the index is still reading recent changes. When a text finds
    nothing, `suggestion` is its corrected spelling and `other_collections` counts its hits in each
    collection. `not_found` has the items of a pasted list that the collection does not have.
    """

    page: HitPage
    is_current: bool
    suggestion: str | None = None
    other_collections: Mapping[str, int] | None = None
    not_found: Sequence[str] = ()


class SearchEngine:
    """Answers searches. Each one first waits a short time for the index to catch up."""

    def __init__(self, backend: Backend, follower: IndexFollower) -> None:
        self.backend = backend
        self.follower = follower

    def page(self, snapshot: Snapshot, criteria: Criteria, number: int) -> Results:
        """Return one page of results. Pages are numbered from 1."""
        with self._use_index(snapshot) as is_current:
            search = replace(
                self._build_search(criteria),
                facets=tuple(facet.field for facet in criteria.facets),
                offset=(number - 1) * PAGE_SIZE,
                limit=PAGE_SIZE,
            )
            hit_page = self.backend.search(search)
            results = Results(hit_page, is_current, not_found=self._missing_items(criteria))
            if hit_page.total or not criteria.text:
                return results

            in_any_collection = all_of(criteria.moment, criteria.free_text.query)
            elsewhere = self._count_values(in_any_collection, "collection")
            suggestion = self._suggest_spelling(criteria)
            return replace(results, suggestion=suggestion, other_collections=elsewhere)

    def count(self, snapshot: Snapshot, criteria: Criteria) -> int:
        with self._use_index(snapshot):
            return self.backend.search(self._build_search(criteria)).total

    def scan(self, snapshot: Snapshot, criteria: Criteria) -> Iterator[Hit]:
        """Yield every hit. A report must be complete, so an index that is behind is an error."""
        with self._use_index(snapshot) as is_current:
            if not is_current:
                raise SearchUnavailable("the search index is still reading recent changes")
            yield from self.backend.scan(self._build_search(criteria))

    def newest(self, snapshot: Snapshot, criteria: Criteria, limit: int) -> Sequence[Hit]:
        """Return the hits that changed most recently."""
        with self._use_index(snapshot):
            query = self._build_search(criteria).query
            return self.backend.search(Search(query, "changed", limit=limit)).hits

    def run(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Search the current records of every visible collection."""
        current = all_of(CURRENT, excluding_collections(snapshot.hidden))
        with self._use_index(snapshot):
            query = all_of(current, self._resolve_joins(search.query, current))
            return self.backend.search(replace(search, query=query))

    def in_history(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Search all states of all records. The query itself must exclude hidden collections."""
        with self._use_index(snapshot):
            return self.backend.search(search)

    def first(self, snapshot: Snapshot, query: Query, limit: int) -> HitPage:
        """Return the fullest current records that match, from any collection."""
        return self.run(snapshot, Search(query, "relevance", limit=limit))

    def counts(self, snapshot: Snapshot, query: Query, field: str) -> Mapping[str, int]:
        """Count, for each value of the field, the current records that match and have it."""
        return self.run(snapshot, Search(query, facets=(field,))).counts[field]

    @contextmanager
    def _use_index(self, snapshot: Snapshot) -> Iterator[bool]:
        """Wait for the index to catch up with the snapshot, and yield whether it has."""
        try:
            yield self.follower.is_current(snapshot.end_of_log(), CATCH_UP_SECONDS)
        except SearchUnavailable:
            self.follower.forget_cursor()
            raise

    def _build_search(self, criteria: Criteria) -> Search:
        boosts = criteria.free_text.boosts if criteria.order == "relevance" else ()
        return Search(self._resolve_joins(criteria.query, criteria.moment), criteria.order, boosts)

    def _count_values(self, query: Query, field: str) -> Mapping[str, int]:
        return self.backend.search(Search(query, facets=(field,))).counts[field]

    def _resolve_joins(self, query: Query, moment: Query) -> Query:
        """Replace each join by the ids that it leads to.

        This is why a document needs no copy of the records that it links to.
        """
        match query:
            case And(parts) | Or(parts):
                return type(query)(tuple(self._resolve_joins(part, moment) for part in parts))
            case Not(part):
                return Not(self._resolve_joins(part, moment))
            case LinksTo(fields, _, inner) if inner == EVERYTHING:
                return any_of(*map(Between, fields))
            case LinksTo(fields):
                targets = self.backend.scan(Search(self._other_end(query, moment)))
                target_ids = tuple(hit.id for hit in targets)
                return any_of(*(Term(field, target_ids) for field in fields))
            case LinkedFrom(fields):
                # The values of the referrers' link fields are the ids that they link to.
                referrers = Search(self._other_end(query, moment), facets=fields)
                counts = self.backend.search(referrers).counts
                return Term("id", tuple(chain.from_iterable(counts.values())))
        return query

    def _other_end(self, join: LinksTo | LinkedFrom, moment: Query) -> Query:
        """Build the query for the records at the other end of a join."""
        inner = self._resolve_joins(join.query, moment)
        return all_of(term("collection", join.collection), moment, inner)

    def _missing_items(self, criteria: Criteria) -> list[str]:
        """Return the listed items that the collection lacks, whatever the other criteria are."""
        if not criteria.listed:
            return []

        # One faceted search checks all the items that are plain terms.
        values_by_field: dict[str, list[str]] = {}
        for query in criteria.listed.values():
            if isinstance(query, Term):
                values_by_field.setdefault(query.field, []).append(query.values[0])
        any_item = any_of(*(term(field, *values) for field, values in values_by_field.items()))
        search = Search(all_of(criteria.scope, any_item), facets=tuple(values_by_field))
        counts = self.backend.search(search).counts

        def exists(query: Query) -> bool:
            if isinstance(query, Term):
                return query.values[0] in counts[query.field]
            return self._has_hits(criteria, query)

        return [item for item, query in criteria.listed.items() if not exists(query)]

    def _has_hits(self, criteria: Criteria, query: Query) -> bool:
        return self.backend.search(Search(all_of(criteria.scope, query))).total > 0

    def _suggest_spelling(self, criteria: Criteria) -> str | None:
        """Return the text with its unknown words corrected, if that would find something."""
        typed_words = criteria.free_text.words
        if not 0 < len(typed_words) <= _MAX_CORRECTED_WORDS:
            return None

        def has_hits(text: str) -> bool:
            return self._has_hits(criteria, parse_free_text(text).query)

        corrected = tuple(
            word if has_hits(word) else self._nearest_word(word) for word in typed_words
        )
        suggestion = " ".join(corrected)
        if corrected != typed_words and has_hits(suggestion):
            return suggestion
        return None

    def _nearest_word(self, word: str) -> str:
        """Return the closest title word, preferring common ones, or `word` if none is close."""
        candidates = [
            (OSA.distance(word, candidate), -count, candidate)
            for candidate, count in self.backend.similar_words(word).items()
        ]
        if not candidates:
            return word

        edits, _, nearest = min(candidates)
        max_edits = 1 if len(word) < 6 else 2
        return nearest if edits <= max_edits else word
