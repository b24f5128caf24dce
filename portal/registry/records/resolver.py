"""Finding a record by any identifier that it is known by."""

from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.criteria_identity import puid_query
from portal.store.snapshot import Snapshot

MAX_CANDIDATES = 200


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
