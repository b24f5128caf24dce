"""Finding a record by any identifier that it is known by, or the node to ask for it."""

import re

from portal.model import facts
from portal.model.identifiers import PRONOM, id_in_urn, namespace_of, parse_puid, pronom_id
from portal.model.versions import Record
from portal.registry.network.registrations import Source, source_of
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.criteria_identity import puid_query
from portal.store.chains import parse_object
from portal.store.snapshot import Snapshot
from portal.store.takedowns import masked_content

MAX_CANDIDATES = 200
_NODE_PUID = re.compile("([a-z][a-z0-9-]{1,39})/[0-9]{1,9}")


def resolve(node: Node, snapshot: Snapshot, identifier: str) -> list[Record]:
    """Return the records that have an identifier. A media type, for example, may have several.

    Ids and PRONOM's PUIDs are found without the search index.
    """
    puid = parse_puid(identifier)
    record_id = pronom_id(puid) if puid else id_in_urn(identifier)
    if record := snapshot.record(record_id):
        return [record]
    results = node.search.first(snapshot, puid_query(identifier), MAX_CANDIDATES)
    return list(records_of(snapshot, results.hits))


def source_to_ask(node: Node, snapshot: Snapshot, identifier: str) -> Source | None:
    """Return the other node that gives out an id or a PUID like this one, if it is known.

    Nobody is sent on to a format that this node's administrator has taken down.
    """
    if parse_puid(identifier):
        return source_of(node, snapshot, PRONOM)
    if record_id := id_in_urn(identifier):
        return source_of(node, snapshot, namespace_of(record_id))
    match = _NODE_PUID.fullmatch(identifier.strip().lower())
    if match and match[0] not in _withdrawn_puids(snapshot):
        return source_of(node, snapshot, match[1])
    return None


def _withdrawn_puids(snapshot: Snapshot) -> set[str | None]:
    return {facts.puid(parse_object(body)) for body in masked_content(snapshot.connection)}
