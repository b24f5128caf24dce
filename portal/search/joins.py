"""Turns the queries that a back end cannot answer into those that it can."""

from dataclasses import dataclass, replace
from itertools import chain

from portal.search.backend import Backend, Search
from portal.search.documents import number_term
from portal.search.query import (
    EVERYTHING,
    NOTHING,
    And,
    Between,
    LinkedFrom,
    LinksTo,
    Not,
    Or,
    Query,
    RiskWithin,
    SaidIn,
    Term,
    Word,
    all_of,
    any_of,
    term,
)
from portal.store.ratings import assessed_formats, ratings
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class JoinResolver:
    """Resolves queries for one reader. `moment` matches the versions that count as linked.

    A format's document has what its assessments and its crosswalk say today, and nothing else of
    other records.
    """

    backend: Backend
    snapshot: Snapshot
    moment: Query

    def search(self, search: Search) -> Search:
        boosts = tuple((self.resolve(query), boost) for query, boost in search.boosts)
        return replace(search, query=self.resolve(search.query), boosts=boosts)

    def resolve(self, query: Query) -> Query:
        if isinstance(query, (Term, Word)):
            return query
        if isinstance(query, (And, Or)):
            return type(query)(tuple(map(self.resolve, query.parts)))
        match query:
            case Not(part):
                return Not(self.resolve(part))
            case SaidIn(collection, part):
                return NOTHING if collection in self.snapshot.hidden else part
            case RiskWithin(lowest, highest):
                return self._risk_within(lowest, highest)
            case LinksTo(fields, _, inner) if inner == EVERYTHING:
                return any_of(*map(Between, fields))
            case LinksTo(fields):
                targets = self.backend.scan(Search(self._other_end(query)))
                target_ids = tuple(hit.id for hit in targets)
                return any_of(*(Term(field, target_ids) for field in fields))
            case LinkedFrom(fields):
                # The values of the referrers' link fields are the ids that they link to.
                counts = self.backend.search(Search(self._other_end(query), counted=fields)).counts
                return Term("id", tuple(chain.from_iterable(counts.values())))
        return query

    @property
    def _sees_assessments(self) -> bool:
        return "assessments" not in self.snapshot.hidden

    def _other_end(self, join: LinksTo | LinkedFrom) -> Query:
        """Build the query for the records at the other end of a join."""
        return all_of(term("collection", join.collection), self.moment, self.resolve(join.query))

    def _risk_within(self, lowest: int, highest: int) -> Query:
        if highest < max(lowest, 0):
            return NOTHING
        bounds = (number_term(max(lowest, 0)), number_term(highest))
        by_own_record = Between("scale", *bounds)
        if not self._sees_assessments:
            return by_own_record
        if self.snapshot.at is None:
            return Between("rated", *bounds)

        past = ratings(self.snapshot, assessed_formats(self.snapshot))
        within = (key for key, rating in past.items() if lowest <= rating.value <= highest)
        return any_of(term("id", *within), all_of(Not(term("id", *past)), by_own_record))
