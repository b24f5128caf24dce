"""Amendments: a node's changes to a record that is not its own, kept beside that record.

A node has one amendment for each record, whose id follows from the record's. Each change holds a
field's value before and after, so it is merged into whatever the record has become since.
"""

from collections.abc import Iterable

AMENDMENTS = "amendments"
_PREFIX = "amends-"


def amendment_id(node: str, record_id: str) -> str:
    """Return the id that this node's amendment of a record has, whether or not it exists."""
    return f"{node}:{_PREFIX}{record_id.replace(':', '_')}"


def amended_id(record_id: str) -> str | None:
    """Return the id of the record that this one amends, or None if it is not an amendment."""
    local_id = record_id.partition(":")[2]
    if not local_id.startswith(_PREFIX):
        return None
    return local_id.removeprefix(_PREFIX).replace("_", ":", 1)


def with_amended_ids(ids: Iterable[str]) -> set[str]:
    """Return these ids, and the ids of the records that any amendments among them amend."""
    all_ids = set()
    for record_id in filter(None, ids):
        all_ids.add(record_id)
        if subject_id := amended_id(record_id):
            all_ids.add(subject_id)
    return all_ids
