"""From any identifier that a record is known by to that record."""

from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.criteria_identity import puid_query
from portal.store.snapshot import Snapshot

MAX_CANDIDATES = 200


def resolve(node: Node, snapshot: Snapshot, identifier: str) -> list[Record]:
    """Ids and PRONOM's PUIDs need no index. A media type, say, may belong to several records."""
    puid = parse_puid(identifier)
    if record := snapshot.record(pronom_id(puid) if puid else id_in_urn(identifier)):
        return [record]
    found = node.search.first(snapshot, puid_query(identifier), MAX_CANDIDATES)
    return list(records_of(snapshot, found.hits))
