"""Running criteria on a back end: joins, paging, facets and suggestions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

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
    outside,
    term,
)
from portal.store.snapshot import Snapshot

PAGE_SIZE = 25
PATIENCE_SECONDS = 3.0
_MAX_CORRECTED_WORDS = 6


@dataclass(frozen=True)
class Results:
    """`is_current` is False while the index is still reading recent changes."""

    found: HitPage
    is_current: bool
    suggestion: str | None = None
    elsewhere: Mapping[str, int] | None = None
    not_found: Sequence[str] = ()


class SearchEngine:
    def __init__(self, backend: Backend, follower: IndexFollower) -> None:
        self.backend = backend
        self.follower = follower

    def page(self, snapshot: Snapshot, criteria: Criteria, number: int) -> Results:
        with self._watching(snapshot) as is_current:
            search = replace(
                self._search(criteria),
                facets=tuple(facet.field for facet in criteria.facets),
                offset=(number - 1) * PAGE_SIZE,
                limit=PAGE_SIZE,
            )
            found = self.backend.search(search)
            results = Results(found, is_current, not_found=self._not_found(criteria))
            if found.total or not criteria.text:
                return results
            anywhere = all_of(criteria.moment, criteria.free_text.query)
            elsewhere = self._counts(anywhere, "collection")
            return replace(results, suggestion=self._suggestion(criteria), elsewhere=elsewhere)

    def count(self, snapshot: Snapshot, criteria: Criteria) -> int:
        with self._watching(snapshot):
            return self.backend.search(self._search(criteria)).total

    def scan(self, snapshot: Snapshot, criteria: Criteria) -> Iterator[Hit]:
        """Every hit. A report must be whole, so an index that is behind is an error here."""
        with self._watching(snapshot) as is_current:
            if not is_current:
                raise SearchUnavailable("the search index is still reading recent changes")
            yield from self.backend.scan(self._search(criteria))

    def newest(self, snapshot: Snapshot, criteria: Criteria, limit: int) -> Sequence[Hit]:
        with self._watching(snapshot):
            query = self._search(criteria).query
            return self.backend.search(Search(query, "changed", limit=limit)).hits

    def run(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Among the current records of any collection."""
        now = all_of(CURRENT, outside(snapshot.hidden))
        with self._watching(snapshot):
            query = all_of(now, self._resolved(search.query, now))
            return self.backend.search(replace(search, query=query))

    def in_history(self, snapshot: Snapshot, search: Search) -> HitPage:
        """Among all states, of hidden collections too: the query itself must leave those out."""
        with self._watching(snapshot):
            return self.backend.search(search)

    def first(self, snapshot: Snapshot, query: Query, limit: int) -> HitPage:
        """The fullest current records that match, from any collection."""
        return self.run(snapshot, Search(query, "relevance", limit=limit))

    def counts(self, snapshot: Snapshot, query: Query, field: str) -> Mapping[str, int]:
        """How many current records that match have each value of the field."""
        return self.run(snapshot, Search(query, facets=(field,))).counts[field]

    @contextmanager
    def _watching(self, snapshot: Snapshot) -> Iterator[bool]:
        try:
            yield self.follower.is_current(snapshot.end_of_log(), PATIENCE_SECONDS)
        except SearchUnavailable:
            self.follower.doubt()
            raise

    def _search(self, criteria: Criteria) -> Search:
        boosts = criteria.free_text.boosts if criteria.order == "relevance" else ()
        return Search(self._resolved(criteria.query, criteria.moment), criteria.order, boosts)

    def _counts(self, query: Query, field: str) -> Mapping[str, int]:
        return self.backend.search(Search(query, facets=(field,))).counts[field]

    def _resolved(self, query: Query, moment: Query) -> Query:
        """Replace each join by the ids that it leads to, so that documents need no copies."""
        match query:
            case And(parts) | Or(parts):
                return type(query)(tuple(self._resolved(part, moment) for part in parts))
            case Not(part):
                return Not(self._resolved(part, moment))
            case LinksTo(fields, _, inner) if inner == EVERYTHING:
                return any_of(*map(Between, fields))
            case LinksTo(fields, collection, inner) | LinkedFrom(fields, collection, inner):
                others = all_of(
                    term("collection", collection), moment, self._resolved(inner, moment)
                )
                if isinstance(query, LinksTo):
                    ids = tuple(hit.id for hit in self.backend.scan(Search(others)))
                    return any_of(*(Term(field, ids) for field in fields))
                counts = self.backend.search(Search(others, facets=fields)).counts
                return Term("id", tuple(target for found in counts.values() for target in found))
        return query

    def _not_found(self, criteria: Criteria) -> list[str]:
        """The listed items that the collection does not hold, whatever the other criteria."""
        listed = criteria.listed
        if not listed:
            return []
        terms = [query for query in listed.values() if isinstance(query, Term)]
        fields = tuple({one.field for one in terms})
        wanted = (Term(f, tuple(one.values[0] for one in terms if one.field == f)) for f in fields)
        held = self.backend.search(Search(all_of(criteria.scope, any_of(*wanted)), facets=fields))

        def is_held(query: Query) -> bool:
            if isinstance(query, Term):
                return query.values[0] in held.counts[query.field]
            return self.backend.search(Search(all_of(criteria.scope, query))).total > 0

        return [item for item, query in listed.items() if not is_held(query)]

    def _suggestion(self, criteria: Criteria) -> str | None:
        typed = criteria.free_text.words
        if not 0 < len(typed) <= _MAX_CORRECTED_WORDS:
            return None

        def finds(text: str) -> bool:
            query = all_of(criteria.scope, parse_free_text(text).query)
            return self.backend.search(Search(query)).total > 0

        corrected = tuple(word if finds(word) else self._nearest(word) for word in typed)
        return " ".join(corrected) if corrected != typed and finds(" ".join(corrected)) else None

    def _nearest(self, word: str) -> str:
        most_edits = 1 if len(word) < 6 else 2
        ranked = sorted(
            (OSA.distance(word, candidate), -count, candidate)
            for candidate, count in self.backend.similar_words(word).items()
        )
        return ranked[0][2] if ranked and ranked[0][0] <= most_edits else word
