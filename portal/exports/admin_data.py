"""Writes records together with their admin data: who wrote each, why, and the signed proof."""

import json
from collections.abc import Iterable, Iterator

from portal.exports import native
from portal.exports.markup import DECLARATION, end, leaf, start
from portal.model.fields import Content
from portal.model.versions import Record, Version
from portal.store.snapshot import Snapshot

NAMESPACE = "urn:gdfr:export:1"


def export_entry(snapshot: Snapshot, record: Record) -> Content:
    """Describe a state of a record, with the admin data of each version that it is made of.

    The record's own version comes first, and then its amendments, from the lowest.
    """
    # An amendment that shows in a visible record is visible, even if its collection is closed.
    unrestricted = snapshot.hiding(frozenset())
    parts = [record, *(layer.amendment for layer in record.layers)]
    versions = (unrestricted.version(part.id, part.hash) for part in parts)
    return {
        "record": native.record_data(record),
        "admin-data": [_with_signed_content(version) for version in versions if version],
    }


def _with_signed_content(version: Version) -> Content:
    """Add the very text that the envelope's hash covers, which the record's content may not be."""
    body = version.body.decode() if version.body is not None else None
    return native.admin_data(version) | {"signed_content": body}


def export_json(snapshot: Snapshot, records: Iterable[Record], criteria: str) -> Iterator[str]:
    """Write one JSON document, with an entry on each line."""
    yield f'{{"criteria": {json.dumps(criteria, ensure_ascii=False)}, "entries": ['
    for number, record in enumerate(records):
        yield ",\n" if number else "\n"
        yield json.dumps(export_entry(snapshot, record), ensure_ascii=False)
    yield "\n]}\n"


def export_xml(snapshot: Snapshot, records: Iterable[Record], criteria: str) -> Iterator[str]:
    yield DECLARATION + start("export", 0, xmlns=NAMESPACE) + leaf("criteria", criteria, 1)
    for record in records:
        yield entry_element(snapshot, record, 1)
    yield end("export", 0)


def entry_element(snapshot: Snapshot, record: Record, depth: int = 0) -> str:
    """Write an entry, whose children are the native `record` and `admin-data` elements."""
    proofs = export_entry(snapshot, record)["admin-data"]
    return (
        start("entry", depth, xmlns=NAMESPACE)
        + native.record_element(record, depth + 1)
        + "".join(native.as_element("admin-data", proof, depth + 1) for proof in proofs)
        + end("entry", depth)
    )
