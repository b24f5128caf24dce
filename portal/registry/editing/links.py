"""Finding the record that a person means by what they typed for a link."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from portal.model.collections import COLLECTIONS
from portal.model.identifiers import RECORD_ID, parse_puid, pronom_id
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import SearchUnavailable
from portal.search.freetext import parse_free_text
from portal.search.query import Not, all_of, any_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

_MAX_CANDIDATES = 8
_NOT_OFFERED = ("amendments", "annotations", "assessments", "collections", "nodes", "releases")
_OFFERED = {
    ("assessments", "subjects"): ("formats",),
    ("pathways", "basis"): ("assessments", "documents"),
    ("policies", "subjects"): ("formats", "groups", "pathways", "software", "tools"),
}
_ENDS_WITH_ID = re.compile(rf"\[({RECORD_ID})\]\s*$")


class LinkMatch(NamedTuple):
    """The id of the record that is meant, or else the likeliest candidates."""

    record_id: str | None
    candidates: Sequence[Record] = ()


def can_be_made(collection: str) -> bool:
    """Tell whether a name is enough to create a record of this collection, as a companion."""
    fields = COLLECTIONS[collection].fields if collection in COLLECTIONS else ()
    return [field.name for field in fields if field.is_required] == ["name"]


def offered_for(collection: str, field_name: str) -> Sequence[str]:
    """Return the collections that suit a link which may lead anywhere, if only some do."""
    if field_name == "relationships":
        return (collection,)
    return _OFFERED.get((collection, field_name), ())


def link_text(record_id: str, record: Record | None) -> str:
    """Return the text by which a form shows a link. `resolve_link` reads it back."""
    if record is None:
        return f"[{record_id}]"
    title = " ".join(record.title.split())
    return f"{title} [{record_id}]"


def resolve_link(
    node: Node, snapshot: Snapshot, text: str, collection: str, offered: Sequence[str] = ()
) -> LinkMatch:
    """Find the record that a text names by its id, PUID, title or another identifier.

    `collection` is empty where the link may lead to any collection. A name is then looked for in
    those that are `offered`, or else in all that describe something.
    """
    if match := _ENDS_WITH_ID.search(text):
        record_id = match[1]
        record = snapshot.record(record_id)
        if record is None or collection in ("", record.collection):
            return LinkMatch(record_id)
        return LinkMatch(None)

    puid = parse_puid(text)
    record = snapshot.record(pronom_id(puid) if puid else text)
    if record and collection in ("", record.collection):
        return LinkMatch(record.id)
    return _search_for_link(node, snapshot, text, [collection] if collection else offered)


def _search_for_link(
    node: Node, snapshot: Snapshot, text: str, collections: Sequence[str]
) -> LinkMatch:
    """Look in the index. Only a single exact match counts as the record that is meant."""
    in_collection = (
        term("collection", *collections) if collections else Not(term("collection", *_NOT_OFFERED))
    )
    same_name = any_of(term("title", exact(text)), term("identifier", exact(text)))
    try:
        hits = node.search.first(snapshot, all_of(in_collection, same_name), _MAX_CANDIDATES).hits
        if len(hits) == 1:
            return LinkMatch(hits[0].id)
        similar = all_of(in_collection, parse_free_text(text).query)
        if not hits:
            hits = node.search.first(snapshot, similar, _MAX_CANDIDATES).hits
    except SearchUnavailable:
        return LinkMatch(None)
    return LinkMatch(None, list(records_of(snapshot, hits)))


def relinked(value: Any, new_ids: Mapping[str, str]) -> Any:
    """Return content, or a part of it, with each of these ids replaced by its new one."""
    if isinstance(value, dict):
        return {name: relinked(item, new_ids) for name, item in value.items()}
    if isinstance(value, list):
        return [relinked(item, new_ids) for item in value]
    return new_ids.get(value, value)
