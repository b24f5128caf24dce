"""A format with its linked records written out in place, which is how PRONOM's reports show it."""

from collections.abc import Iterable, Iterator, Mapping

from portal.model.fields import Content, Kind
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.relationships import relationships_of
from portal.model.versions import Record
from portal.planning.risks import ratings
from portal.store.snapshot import Snapshot

_WRITTEN_OUT = {
    "developers", "supporters", "documents", "authors", "publishers", "compressions", "encodings",
}  # fmt: skip
_LOADED_AT_A_TIME = 600


def expanded_formats(snapshot: Snapshot, formats: Iterable[Record]) -> Iterator[Content]:
    for batch in _batches(formats):
        incoming = snapshot.sources_of_links((one.id for one in batch), "relationships.target")
        wanted = {source for sources in incoming.values() for source in sources}
        linked = snapshot.living(wanted | _targets(batch))
        cited = (one for one in linked.values() if one.collection != "formats")
        linked |= snapshot.living(_targets(cited) - linked.keys())
        rated = ratings(snapshot, batch)
        for record in batch:
            risk = {"risk_note": str(rated[record.id].value)} if record.id in rated else {}
            yield _expanded_format(record, linked, incoming.get(record.id, ())) | risk


def _batches(formats: Iterable[Record]) -> Iterator[list[Record]]:
    """Bounded by the records that they bring with them, since some formats have many relations."""
    batch, weight = [], 0
    for record in formats:
        batch.append(record)
        weight += 3 + len(record.content.get("relationships", ()))
        if weight >= _LOADED_AT_A_TIME:
            yield batch
            batch, weight = [], 0
    yield batch


def _targets(records: Iterable[Record]) -> set[str]:
    return {target for one in records for _, target in one.profile.links(one.content)}


def _expanded_format(
    record: Record, linked: Mapping[str, Record], incoming: Iterable[str]
) -> Content:
    content = _expanded(record, linked)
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
        _related_format(item, linked.get(item.get("target", "")))
        for item in relationships_of(record, linked, incoming)
    ]
    return content


def _related_format(item: Content, target: Record | None) -> Content:
    if target is None:
        return {"target_name": item.get("uri") or item.get("target")} | item
    named = {f"target_{name}": target.content.get(name) for name in ("number", "name", "version")}
    return item | named | {"target_puid": target.puid}


def _expanded(record: Record, linked: Mapping[str, Record]) -> Content:
    """Links are followed only into the collection that their field names, so never in a circle."""
    content = dict(record.content)
    for name in _WRITTEN_OUT & content.keys():
        field = record.profile.by_name[name]
        if field.kind is Kind.LINK:
            found = (linked.get(target) for target in content[name])
            content[name] = [
                _expanded(one, linked) for one in found if one and one.collection == field.target
            ]
    return content
