"""Translates the query tree into Elasticsearch requests. Only boosts score; queries just filter."""

import re
from collections.abc import Sequence
from typing import Any

from portal.search.backend import Search, SearchUnavailable
from portal.search.documents import MAX_TERM
from portal.search.query import And, Between, Contains, Like, Not, Or, Query, Term, Word, WordLike
from portal.store.snapshot import batched

MAX_VALUES = 60_000
"""Below Elasticsearch's default limits on the terms of a query and the buckets of an answer."""

HIT_FIELDS = ("id", "hash", "family")

_Json = dict[str, Any]


def search_request(search: Search) -> _Json:
    """Build the arguments of the client's `search` call, apart from paging and facets."""
    boosts = [
        {"constant_score": {"filter": _translate(query), "boost": boost}}
        for query, boost in search.boosts
    ]
    # The document that holds the cursor has no id.
    filters = [_translate(search.query), {"exists": {"field": "id"}}]
    by_order = {f"by_{search.order}": "desc" if search.reverse else "asc"}
    return {
        "query": {"bool": {"filter": filters, "should": boosts}},
        "sort": ["_score", by_order] if boosts else [by_order],
        "source": False,
        "docvalue_fields": list(HIT_FIELDS),
        "allow_partial_search_results": False,
    }


def facet_request(fields: Sequence[str]) -> _Json:
    """Build the arguments that ask for a count of each value of these fields."""
    if not fields:
        return {}
    pattern = "|".join(f'"{field}=".*' for field in fields)
    return {
        "aggs": {"values": {"terms": {"field": "terms", "include": pattern, "size": MAX_VALUES}}}
    }


def read_facet_counts(aggregations: Any, fields: Sequence[str]) -> dict[str, dict[str, int]]:
    """Read the response to `facet_request`. Raise SearchUnavailable if it may be incomplete."""
    counts: dict[str, dict[str, int]] = {field: {} for field in fields}
    buckets = aggregations["values"]["buckets"] if fields else []
    if len(buckets) == MAX_VALUES:
        raise SearchUnavailable(f"the search involves more than {MAX_VALUES:,} linked records")
    for bucket in buckets:
        field, _, value = bucket["key"].partition("=")
        counts[field][value] = bucket["doc_count"]
    return counts


def _translate(query: Query) -> _Json:
    match query:
        case And(parts):
            return {"bool": {"filter": [_translate(part) for part in parts]}}
        case Or(parts):
            return _any_clause([_translate(part) for part in parts])
        case Not(part):
            return {"bool": {"must_not": _translate(part)}}
        case Term(field, values):
            terms = (f"{field}={value}"[:MAX_TERM] for value in values)
            return _any_clause(
                [{"terms": {"terms": batch}} for batch in batched(terms, MAX_VALUES)]
            )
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


def _any_clause(clauses: list[_Json]) -> _Json:
    return {"bool": {"should": clauses}} if clauses else {"match_none": {}}
