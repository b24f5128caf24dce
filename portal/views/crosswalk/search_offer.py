"""What a search of the formats offers from other registries when it finds none."""

from collections.abc import Sequence
from typing import NamedTuple

from flask import request, url_for

from portal.model.collections import FORMATS
from portal.model.versions import Record
from portal.registry.crosswalk.lookups import Lookup
from portal.registry.crosswalk.suggestions import matching_entries, suggested_lookups
from portal.search.criteria import Criteria
from portal.search.engine import Results
from portal.views.core.context import current_node, current_snapshot
from portal.views.core.urls import with_query
from portal.views.crosswalk.lookup_page import HELPERS, lookup_url

_MAX_LIST_IN_URL = 1_500


class SearchOffer(NamedTuple):
    """`list_url` looks up the items of a pasted list that no format has."""

    lookups: Sequence[Lookup]
    entries: Sequence[Record]
    list_url: str
    helpers: object = HELPERS


def search_offer(criteria: Criteria, results: Results) -> SearchOffer | None:
    if not _is_for_current_formats(criteria):
        return None
    lookups = _lookups(criteria, results)
    entries = []
    if "entries" in (results.other_collections or ()):
        entries = matching_entries(current_node(), current_snapshot(), criteria.text)
    list_url = _list_url(results.not_found)
    return SearchOffer(lookups, entries, list_url) if lookups or entries or list_url else None


def offered_urls(criteria: Criteria, results: Results) -> list[str]:
    """The addresses of the data of the extensions and media types that a search offers."""
    lookups = _lookups(criteria, results) if _is_for_current_formats(criteria) else []
    return [lookup_url(lookup.key, as_data=True) for lookup in lookups]


def _is_for_current_formats(criteria: Criteria) -> bool:
    return criteria.profile.name == FORMATS.name and not criteria.at


def _lookups(criteria: Criteria, results: Results) -> list[Lookup]:
    if results.page.total and not results.is_partial:
        return []
    texts = [criteria.text, request.args.get("ext", ""), request.args.get("mime", "")]
    return suggested_lookups(current_snapshot(), texts)


def _list_url(not_found: Sequence[str]) -> str:
    extensions = ",".join(item for item in not_found if "/" not in item and ":" not in item)
    if not extensions:
        return ""
    parameters = [("list", extensions)] if len(extensions) <= _MAX_LIST_IN_URL else []
    return with_query(url_for("lookups.extension_list"), parameters)
