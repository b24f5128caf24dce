"""Finding the records that a new or changed one probably repeats."""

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

_SHOWN = 5


def likely_duplicates(
    node: Node, snapshot: Snapshot, record_id: str, profile: Profile, old: Content, new: Content
) -> list[Record]:
    """Only what the change brings counts, so a likeness that was accepted is not raised again."""
    signs = [sign for sign in _signs(new) if sign not in _signs(old)]
    query = all_of(term("collection", profile.name), Not(term("id", record_id)), any_of(*signs))
    try:
        return list(records_of(snapshot, node.search.first(snapshot, query, _SHOWN).hits))
    except SearchUnavailable:
        return []


def _signs(content: Content) -> list[Query]:
    if not content:
        return []
    title = facts.title(content)
    signs: list[Query] = [term("title", exact(title)), term("alias", exact(title))]
    signs += (
        all_of(term("ext", exact(one)), name_query(title)) for one in facts.extensions(content)
    )
    identifiers = (one for one in content.get("identifiers", ()) if one["type"] != MIME)
    signs += (term("identifier", exact(one["value"])) for one in identifiers if "value" in one)
    return signs[:100]
