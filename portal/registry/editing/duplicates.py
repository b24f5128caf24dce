"""Finding the records that a new or changed record probably repeats."""

from portal.model import facts
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.model.vocabularies import MIME
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import SearchUnavailable
from portal.search.freetext import name_query
from portal.search.query import Not, Query, all_of, any_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

_MAX_DUPLICATES = 5
_MAX_QUERIES = 100


def likely_duplicates(
    node: Node, snapshot: Snapshot, record_id: str, profile: Profile, old: Content, new: Content
) -> list[Record]:
    """Return other records of the collection with the same title or identifier, or a like one.

    Only what the change adds counts, so a likeness that was accepted once is not raised again.
    """
    old_queries = _likeness_queries(old)
    new_queries = [query for query in _likeness_queries(new) if query not in old_queries]
    query = all_of(
        term("collection", profile.name), Not(term("id", record_id)), any_of(*new_queries)
    )
    try:
        hits = node.search.first(snapshot, query, _MAX_DUPLICATES).hits
        return list(records_of(snapshot, hits))
    except SearchUnavailable:
        return []


def _likeness_queries(content: Content) -> list[Query]:
    """Return one query for each way in which another record could resemble this content."""
    if not content:
        return []

    title = facts.title(content)
    queries: list[Query] = [term("title", exact(title)), term("alias", exact(title))]
    for extension in facts.extensions(content):
        queries.append(all_of(term("ext", exact(extension)), name_query(title)))
    for identifier in content.get("identifiers", ()):
        if identifier["type"] != MIME and "value" in identifier:
            queries.append(term("identifier", exact(identifier["value"])))
    return queries[:_MAX_QUERIES]
