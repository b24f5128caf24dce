"""How many records a node has."""

from portal.store import record_lists
from portal.store.snapshot import Snapshot


def count_records(snapshot: Snapshot, *, collection: str = "", namespace: str = "") -> int:
    """Count the visible records, deleted ones too, in all or in one collection or namespace."""
    return record_lists.count_records(snapshot, record_lists.Scope(namespace, collection))


def count_live_records(snapshot: Snapshot, namespace: str) -> int:
    """Count a namespace's visible records that are not deleted, without those of its releases."""
    return record_lists.count_live_records(snapshot, namespace)
