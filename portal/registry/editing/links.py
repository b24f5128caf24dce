"""From what a person typed for a link to the record that they mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from portal.model.collections import COLLECTIONS
from portal.model.identifiers import RECORD_ID, parse_puid, pronom_id
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import SearchUnavailable
from portal.search.freetext import parse_free_text
from portal.search.query import EVERYTHING, all_of, any_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

_OFFERED = 8
_WITH_ID = re.compile(rf"\[({RECORD_ID})\]\s*$")


class LinkMatch(NamedTuple):
    """The one record that is meant, or else the likeliest candidates."""

    record_id: str | None
    candidates: Sequence[Record] = ()


def can_be_made(collection: str) -> bool:
    """Whether a name is enough to make a record of this collection in passing."""
    fields = COLLECTIONS[collection].fields if collection in COLLECTIONS else ()
    return [field.name for field in fields if field.is_required] == ["name"]


def link_text(record_id: str, record: Record | None) -> str:
    """How a form shows a link, in a way that `meaning_of` reads back."""
    return f"{' '.join(record.title.split())} [{record_id}]" if record else f"[{record_id}]"


def resolve_link(node: Node, snapshot: Snapshot, text: str, collection: str) -> LinkMatch:
    """`collection` is empty where a link may lead to any."""
    if found := _WITH_ID.search(text):
        known = snapshot.record(found[1])
        return LinkMatch(
            found[1] if known is None or collection in ("", known.collection) else None
        )
    puid = parse_puid(text)
    named = snapshot.record(pronom_id(puid) if puid else text)
    if named and collection in ("", named.collection):
        return LinkMatch(named.id)
    within = term("collection", collection) if collection else EVERYTHING
    same = any_of(*(term(field, exact(text)) for field in ("title", "identifier")))
    try:
        hits = node.search.first(snapshot, all_of(within, same), _OFFERED).hits
        if len(hits) == 1:
            return LinkMatch(hits[0].id)
        like = all_of(within, parse_free_text(text).query)
        hits = hits or node.search.first(snapshot, like, _OFFERED).hits
    except SearchUnavailable:
        return LinkMatch(None)
    return LinkMatch(None, list(records_of(snapshot, hits)))
