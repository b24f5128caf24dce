"""Writes a record as simple Dublin Core."""

from collections.abc import Iterator

from portal.exports.markup import end, leaf, schema_location, start
from portal.model import facts
from portal.model.identifiers import PRONOM, namespace_of, urn_of
from portal.model.versions import Record

NAMESPACE = "http://purl.org/dc/elements/1.1/"
OAI_NAMESPACE = "http://www.openarchives.org/OAI/2.0/oai_dc/"
OAI_SCHEMA = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
_PRONOM_RIGHTS = "PRONOM, The National Archives (UK): Open Government Licence"


def dublin_core(record: Record, node_url: str, depth: int = 0) -> str:
    """Write a record as an `oai_dc:dc` element."""
    namespaces = {"xmlns:oai_dc": OAI_NAMESPACE, "xmlns:dc": NAMESPACE}
    opening = start("oai_dc:dc", depth, **namespaces, **schema_location(OAI_NAMESPACE, OAI_SCHEMA))
    return opening + elements_xml(record, node_url, depth + 1) + end("oai_dc:dc", depth)


def elements_xml(record: Record, node_url: str, depth: int) -> str:
    """Write a record's `dc:` elements, leaving out empty and repeated values."""
    values = dict.fromkeys(_values(record, node_url))
    return "".join(leaf(f"dc:{name}", value, depth) for name, value in values if value)


def _values(record: Record, node_url: str) -> Iterator[tuple[str, str | None]]:
    content = record.content
    yield "title", record.title
    yield "creator", content.get("source_name")
    for subject in (*content.get("genres", ()), *content.get("families", ())):
        yield "subject", subject
    yield "description", facts.description(content)
    yield "date", content.get("released") or content.get("published")
    yield "type", record.profile.singular
    for media_type in facts.media_types(content):
        yield "format", media_type
    yield "identifier", f"{node_url}/records/{record.id}"
    yield "identifier", urn_of(record.id)
    yield "identifier", record.puid
    yield "language", record.language
    for relationship in content.get("relationships", ()):
        if "target" in relationship:
            yield "relation", f"{node_url}/records/{relationship['target']}"
        else:
            yield "relation", relationship.get("uri")
    if namespace_of(record.id) == PRONOM:
        yield "rights", _PRONOM_RIGHTS
