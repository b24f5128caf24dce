"""Runs criteria on a back end, adding paging, facets, spelling and the closest matches."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from rapidfuzz.distance import OSA

from portal.search import grouping
from portal.search.backend import COMMON_FACETS, Backend, Hit, HitPage, Search, SearchUnavailable
from portal.search.criteria import Criteria
from portal.search.follower import IndexFollower
from portal.search.freetext import parse_free_text, partial_free_text
from portal.search.joins import JoinResolver
from portal.search.query import (
    CURRENT,
    Query,
    Term,
    all_of,
    any_of,
    excluding_collections,
    term,
)
from portal.search.tokens import is_unspaced
from portal.store.snapshot import Cursor, Snapshot

PAGE_SIZE = 25
CATCH_UP_SECONDS = 3.0
_MAX_CORRECTED_WORDS = 6
_MAX_KEPT_SUBSETS = 1_000
_COLLECTION = ("collection",)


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
    is_partial: bool = False


class SearchEngine:
    """Answers searches. Each one first waits a short time for the index to catch up."""

    def __init__(self, backend: Backend, follower: IndexFollower) -> None:
        self.backend = backend
        self.follower = follower
        self._subsets: tuple[Cursor | None, dict[Hashable, Query]] = (None, {})

    def page(
        self,
        snapshot: Snapshot,
        criteria: Criteria,
        number: int,
        *,
        or_closest: bool = False,
        subsets: Sequence[Query] = (),
    ) -> Results:
        """Return one page of results. Pages are numbered from 1.

        With `or_closest`, if no record has every word, it has the closest, marked `is_partial`.
        The hits in each of `subsets` are counted too. A page that has hits takes one search of the
        back end, and one more for each link that the criteria follow.
        """
        with self._use_index(snapshot) as is_current:
            resolved = self._resolve_subsets(snapshot, criteria, subsets, is_current=is_current)
            hit_page = self._hit_page(snapshot, criteria, number, resolved)
            missing_items = self._missing_items(snapshot, criteria)
            results = Results(hit_page, is_current, not_found=missing_items)
            if hit_page.total or not criteria.text:
                return results

            in_any_collection = all_of(criteria.moment, criteria.free_text.query)
            search = self._resolve(
                snapshot, criteria, Search(in_any_collection, facets=_COLLECTION)
            )
            elsewhere = self.backend.search(search).counts["collection"]
            suggestion = self._suggest_spelling(snapshot, criteria)
            results = replace(results, suggestion=suggestion, other_collections=elsewhere)
            # If this collection has the words, it is the other criteria that leave nothing.
            if not or_closest or criteria.profile.name in elsewhere:
                return results
            return self._with_closest_matches(snapshot, criteria, number, results)

    def _with_closest_matches(
        self, snapshot: Snapshot, criteria: Criteria, number: int, results: Results
    ) -> Results:
        if results.suggestion:
            free_text = parse_free_text(results.suggestion)
        elif len(criteria.free_text.words) > 1:
            free_text = partial_free_text(criteria.free_text.words)
        else:
            return results
        hit_page = self._hit_page(snapshot, criteria.with_text(free_text), number)
        return replace(results, page=hit_page, is_partial=hit_page.total > 0)

    def _hit_page(
        self, snapshot: Snapshot, criteria: Criteria, number: int, subsets: tuple[Query, ...] = ()
    ) -> HitPage:
        offset = (number - 1) * PAGE_SIZE
        is_spread = criteria.groups_families and offset < grouping.WINDOW
        search = replace(
            self._build_search(snapshot, criteria),
            facets=tuple(facet.field for facet in criteria.facets),
            offset=0 if is_spread else offset,
            limit=grouping.WINDOW if is_spread else PAGE_SIZE,
            subsets=(*subsets, criteria.free_text.same_name) if is_spread else subsets,
            with_lines=True,
        )
        found = self.backend.search(search)
        if not is_spread:
            return found

        # Records whose whole name was typed rank first, and all stay there.
        *subset_totals, named = found.subset_totals
        hits = grouping.spread_families(found.hits, named)
        continued_families = {hit.family for hit in hits[offset + PAGE_SIZE :]}
        page = hits[offset : offset + PAGE_SIZE]
        return HitPage(found.total, page, found.counts, subset_totals, continued_families)

    def _resolve_subsets(
        self, snapshot: Snapshot, criteria: Criteria, subsets: Sequence[Query], *, is_current: bool
    ) -> tuple[Query, ...]:
        """Follow the links in subsets. Every page has the same, so that is done once a change."""
        if not subsets:
            return ()
        cursor, resolved = self._subsets
        end = snapshot.end_of_log()
        if not is_current:
            resolved = {}
        elif cursor != end or len(resolved) > _MAX_KEPT_SUBSETS:
            resolved = {}
            self._subsets = (end, resolved)

        keys = [(subset, criteria.at, criteria.hidden) for subset in subsets]
        for key, subset in zip(keys, subsets, strict=True):
            if key not in resolved:
                resolved[key] = self._resolve(snapshot, criteria, Search(subset)).query
        return tuple(resolved[key] for key in keys)

    def count(self, snapshot: Snapshot, criteria: Criteria) -> int:
        with self._use_index(snapshot):
            return self.backend.search(self._build_search(snapshot, criteria)).total

    def scan(self, snapshot: Snapshot, criteria: Criteria) -> Iterator[Hit]:
        """Yield every hit. A report must be complete, so an index that is behind is an error."""
        with self._use_index(snapshot) as is_current:
            if not is_current:
                raise SearchUnavailable("the search index is still reading recent changes")
            yield from self.backend.scan(self._build_search(snapshot, criteria))

    def newest(self, snapshot: Snapshot, criteria: Criteria, limit: int) -> Sequence[Hit]:
        """Return the hits that changed most recently."""
        with self._use_index(snapshot):
            query = self._build_search(snapshot, criteria).query
            return self.backend.search(Search(query, "changed", limit=limit)).hits

    def run(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Search the current records of every visible collection."""
        current = all_of(CURRENT, excluding_collections(snapshot.hidden))
        with self._use_index(snapshot):
            resolver = JoinResolver(self.backend, snapshot.as_of(None), current)
            search = replace(search, query=all_of(current, search.query))
            return self.backend.search(resolver.search(search))

    def in_history(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Search all states of all records. The query itself must exclude hidden collections."""
        with self._use_index(snapshot):
            return self.backend.search(search)

    def first(self, snapshot: Snapshot, query: Query, limit: int) -> HitPage:
        """Return the commonest current records that match, from any collection."""
        return self.run(snapshot, Search(query, "relevance", limit=limit))

    def counts(self, snapshot: Snapshot, query: Query, field: str) -> Mapping[str, int]:
        """Count, for each value of the field, the current records that match and have it."""
        is_facet = field in COMMON_FACETS
        search = Search(query, facets=(field,)) if is_facet else Search(query, counted=(field,))
        return self.run(snapshot, search).counts[field]

    @contextmanager
    def _use_index(self, snapshot: Snapshot) -> Iterator[bool]:
        """Wait for the index to catch up with the snapshot, and yield whether it has."""
        try:
            yield self.follower.is_current(snapshot.end_of_log(), CATCH_UP_SECONDS)
        except SearchUnavailable:
            self.follower.forget_cursor()
            raise

    def _build_search(self, snapshot: Snapshot, criteria: Criteria) -> Search:
        boosts = criteria.free_text.boosts if criteria.order == "relevance" else ()
        return self._resolve(snapshot, criteria, Search(criteria.query, criteria.order, boosts))

    def _resolve(self, snapshot: Snapshot, criteria: Criteria, search: Search) -> Search:
        resolver = JoinResolver(self.backend, snapshot.as_of(criteria.at), criteria.moment)
        return resolver.search(search)

    def _missing_items(self, snapshot: Snapshot, criteria: Criteria) -> list[str]:
        """Return the listed items that the collection lacks, whatever the other criteria are."""
        if not criteria.listed:
            return []

        # One faceted search checks all the items that are plain terms.
        values_by_field: dict[str, list[str]] = {}
        for query in criteria.listed.values():
            if isinstance(query, Term):
                values_by_field.setdefault(query.field, []).append(query.values[0])
        any_item = any_of(*(term(field, *values) for field, values in values_by_field.items()))
        search = Search(all_of(criteria.scope, any_item), counted=tuple(values_by_field))
        counts = self.backend.search(search).counts

        def exists(query: Query) -> bool:
            if isinstance(query, Term):
                return query.values[0] in counts[query.field]
            return self._has_hits(snapshot, criteria, query)

        return [item for item, query in criteria.listed.items() if not exists(query)]

    def _has_hits(self, snapshot: Snapshot, criteria: Criteria, query: Query) -> bool:
        search = self._resolve(snapshot, criteria, Search(all_of(criteria.scope, query)))
        return self.backend.search(search).total > 0

    def _suggest_spelling(self, snapshot: Snapshot, criteria: Criteria) -> str | None:
        """Return the text with its unknown words corrected, if that would find something."""
        typed_words = criteria.free_text.words
        if not 0 < len(typed_words) <= _MAX_CORRECTED_WORDS:
            return None

        def has_hits(text: str) -> bool:
            return self._has_hits(snapshot, criteria, parse_free_text(text).query)

        corrected = tuple(
            word if has_hits(word) else self._nearest_word(word) for word in typed_words
        )
        suggestion = " ".join(corrected)
        if corrected != typed_words and has_hits(suggestion):
            return suggestion
        return None

    def _nearest_word(self, word: str) -> str:
        """Return the closest title word, preferring common ones, or `word` if none is close."""
        if is_unspaced(word):  # one other character makes another word, and is seldom a slip
            return word
        candidates = [
            (OSA.distance(word, candidate), -count, candidate)
            for candidate, count in self.backend.similar_words(word).items()
        ]
        if not candidates:
            return word

        edits, _, nearest = min(candidates)
        max_edits = 1 if len(word) < 6 else 2
        return nearest if edits <= max_edits else word
