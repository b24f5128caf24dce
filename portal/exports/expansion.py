"""Replaces a format's links by the linked records, which is how PRONOM's reports show it."""

from collections.abc import Iterable, Iterator, Mapping

from portal.model.fields import Content, Kind
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.relationships import relationships_of
from portal.model.versions import Record
from portal.store.ratings import ratings
from portal.store.snapshot import Snapshot

_EXPANDED_FIELDS = {
    "developers", "supporters", "documents", "authors", "publishers", "compressions", "encodings",
}  # fmt: skip
_RECORDS_PER_BATCH = 600


def expand_formats(snapshot: Snapshot, formats: Iterable[Record]) -> Iterator[Content]:
    """Yield each format's content with its linked records in place, and its rating if any."""
    for batch in _batches(formats):
        format_ids = [record.id for record in batch]
        referrers = snapshot.sources_of_links(format_ids, "relationships.target")
        linked = snapshot.live_records(_link_targets(batch).union(*referrers.values()))

        # Other linked records, such as documents, have links of their own to expand.
        non_formats = (record for record in linked.values() if record.collection != "formats")
        linked |= snapshot.live_records(_link_targets(non_formats) - linked.keys())

        rating_by_id = ratings(snapshot, batch)
        for record in batch:
            content = _expand_format(record, linked, referrers.get(record.id, ()))
            if record.id in rating_by_id:
                content["risk_note"] = str(rating_by_id[record.id].value)
            yield content


def _batches(formats: Iterable[Record]) -> Iterator[list[Record]]:
    """Batch formats by how many records they bring with them: some have many relationships."""
    batch = []
    weight = 0
    for record in formats:
        batch.append(record)
        weight += 3 + len(record.content.get("relationships", ()))
        if weight >= _RECORDS_PER_BATCH:
            yield batch
            batch = []
            weight = 0
    yield batch


def _link_targets(records: Iterable[Record]) -> set[str]:
    return {target for record in records for _, target in record.profile.links(record.content)}


def _expand_format(
    record: Record, linked: Mapping[str, Record], referrer_ids: Iterable[str]
) -> Content:
    content = _expand_links(record, linked)
    if source := linked.get(content.pop("source", "")):
        content["source"] = source.content.get("number")
        if namespace_of(record.id) != PRONOM:
            content.setdefault("source_name", source.content["name"])
    content["properties"] = [
        linked[item["property"]].content | item
        for item in content.get("properties", ())
        if item["property"] in linked
    ]
    content["relationships"] = [
        _related_format(relationship, linked.get(relationship.get("target", "")))
        for relationship in relationships_of(record, linked, referrer_ids)
    ]
    return content


def _related_format(relationship: Content, target: Record | None) -> Content:
    if target is None:
        return {"target_name": relationship.get("uri") or relationship.get("target")} | relationship
    target_fields = {
        f"target_{name}": target.content.get(name) for name in ("number", "name", "version")
    }
    return relationship | target_fields | {"target_puid": target.puid}


def _expand_links(record: Record, linked: Mapping[str, Record]) -> Content:
    """Return a record's content with linked records in place of their ids, recursively.

    A link is followed only into the collection that its field names, so never in a circle.
    """
    content = dict(record.content)
    for name in _EXPANDED_FIELDS & content.keys():
        field = record.profile.by_name[name]
        if field.kind is Kind.LINK:
            targets = (linked.get(target_id) for target_id in content[name])
            content[name] = [
                _expand_links(target, linked)
                for target in targets
                if target and target.collection == field.target
            ]
    return content
