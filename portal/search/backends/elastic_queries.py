"""Translates the query tree into Elasticsearch requests. Only boosts score; queries just filter."""

import re
from collections.abc import Sequence
from typing import Any

from portal.search.backend import HitPage, Search, SearchUnavailable
from portal.search.backends.elastic_index import SEPARATOR, STATE
from portal.search.documents import MAX_TERM
from portal.search.query import And, Between, Contains, Like, Not, Or, Query, Term, Word, WordLike
from portal.store.snapshot import batched

MAX_VALUES = 60_000
"""Below Elasticsearch's default limits on the terms of a query and the buckets of an answer."""

_MAX_COMBINATIONS = 5_000
_NOT_THE_STATE = {"term": {"_id": STATE}}

_Json = dict[str, Any]


def hits_request(search: Search) -> _Json:
    """Build the request for a search's hits, apart from paging."""
    boosts = [
        {"constant_score": {"filter": _translate(query), "boost": boost}}
        for query, boost in search.boosts
    ]
    by_order = {f"by_{search.order}": "desc" if search.reverse else "asc"}
    return {
        "query": {"bool": _conditions(search) | {"should": boosts}},
        "sort": ["_score", by_order] if boosts else [by_order],
        "stored_fields": "_none_",
        "docvalue_fields": ["hit", "line"] if search.with_lines else ["hit"],
        "track_total_hits": False,
    }


def figures_request(search: Search) -> _Json:
    """Build the request for a search's total and all its other counts."""
    aggregations: _Json = {}
    if search.facets:
        aggregations["facets"] = {"terms": {"field": "facets", "size": _MAX_COMBINATIONS}}
    if search.counted:
        pattern = "|".join(f'"{field}=".*' for field in search.counted)
        values = {"field": "terms", "include": pattern, "size": MAX_VALUES}
        aggregations["counted"] = {"terms": values}
    for number, subset in enumerate(search.subsets):
        aggregations[f"subset{number}"] = {"filter": _translate(subset)}
    query = {"bool": _conditions(search)}
    return {"query": query, "aggs": aggregations, "size": 0, "track_total_hits": True}


def read_figures(response: Any, search: Search) -> HitPage | None:
    """Read the response to `figures_request`, or return None if its facets are incomplete.

    Raise SearchUnavailable if the other counts may be.
    """
    aggregations = response.get("aggregations", {})
    counts: dict[str, dict[str, int]] = {field: {} for field in (*search.facets, *search.counted)}
    if search.facets:
        if aggregations["facets"]["sum_other_doc_count"]:
            return None
        _add_counts(counts, aggregations["facets"]["buckets"], search.facets)
    if search.counted:
        buckets = aggregations["counted"]["buckets"]
        if len(buckets) == MAX_VALUES:
            raise SearchUnavailable(f"the search involves more than {MAX_VALUES:,} linked records")
        for bucket in buckets:
            field, _, value = bucket["key"].partition("=")
            counts[field][value] = bucket["doc_count"]

    subsets = (aggregations[f"subset{number}"] for number in range(len(search.subsets)))
    subset_totals = [subset["doc_count"] for subset in subsets]
    return HitPage(response["hits"]["total"]["value"], (), counts, subset_totals)


def _add_counts(counts: dict[str, dict[str, int]], buckets: Any, fields: Sequence[str]) -> None:
    """Work out the count of each value from those of the combinations that it is in."""
    by_term: dict[str, int] = {}
    for bucket in buckets:
        count = bucket["doc_count"]
        for term in bucket["key"].split(SEPARATOR):
            by_term[term] = by_term.get(term, 0) + count
    for term, count in by_term.items():
        field, _, value = term.partition("=")
        if field in fields:
            counts[field][value] = count


def _conditions(search: Search) -> _Json:
    return {"filter": _all_clauses(search.query) or {"match_all": {}}, "must_not": _NOT_THE_STATE}


def _all_clauses(query: Query) -> list[_Json]:
    if isinstance(query, And):
        return [clause for part in query.parts for clause in _all_clauses(part)]
    return [_translate(query)]


def _any_clauses(query: Query) -> list[_Json]:
    """Translate alternatives however deeply they are nested, with all their terms in one clause."""
    terms: dict[str, None] = {}
    clauses = []
    alternatives = [query]
    while alternatives:
        part = alternatives.pop()
        if isinstance(part, Or):
            alternatives += part.parts
        elif isinstance(part, Term):
            terms |= dict.fromkeys(f"{part.field}={value}"[:MAX_TERM] for value in part.values)
        else:
            clauses.append(_translate(part))
    for batch in batched(terms, MAX_VALUES):
        clauses.append({"terms": {"terms": batch}} if batch[1:] else {"term": {"terms": batch[0]}})
    return clauses


def _translate(query: Query) -> _Json:
    match query:
        case Or() | Term():
            clauses = _any_clauses(query)
            if len(clauses) == 1:
                return clauses[0]
            return {"bool": {"should": clauses}} if clauses else {"match_none": {}}
        case And():
            clauses = _all_clauses(query)
            return clauses[0] if len(clauses) == 1 else {"bool": {"filter": clauses}}
        case Not(part):
            return {"bool": {"must_not": _translate(part)}}
        case Between(field, low, high):
            return {"range": {"terms": {"gte": f"{field}={low}", "lte": f"{field}={high}"}}}
        case Contains(field, text):
            literal = re.sub(r"[*?\\]", r"\\\g<0>", text)
            return {"wildcard": {"terms": f"{field}=*{literal}*"}}
        case Like(field, pattern):
            return {"wildcard": {"terms": f"{field}={pattern}"}}
        case WordLike(field, pattern):
            return {"wildcard": {field: pattern}}
        case Word(field, token, prefix):
            return {"prefix" if prefix else "term": {field: token}}
    raise TypeError(f"{query} must be resolved before it reaches a back end")
