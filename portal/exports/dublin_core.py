"""A record as simple Dublin Core."""

from collections.abc import Iterator

from portal.exports.markup import end, leaf, located, start
from portal.model import facts
from portal.model.identifiers import PRONOM, namespace_of, urn_of
from portal.model.versions import Record

ELEMENTS = "http://purl.org/dc/elements/1.1/"
OAI_NAMESPACE = "http://www.openarchives.org/OAI/2.0/oai_dc/"
OAI_SCHEMA = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
_PRONOM_RIGHTS = "PRONOM, The National Archives (UK): Open Government Licence"


def dublin_core(record: Record, url: str, depth: int = 0) -> str:
    """`url` is the node's."""
    spaces = {"xmlns:oai_dc": OAI_NAMESPACE, "xmlns:dc": ELEMENTS}
    head = start("oai_dc:dc", depth, **spaces, **located(OAI_NAMESPACE, OAI_SCHEMA))
    return head + elements(record, url, depth + 1) + end("oai_dc:dc", depth)


def elements(record: Record, url: str, depth: int) -> str:
    found = dict.fromkeys(pair for pair in _statements(record, url) if pair[1])
    return "".join(leaf(f"dc:{name}", value, depth) for name, value in found)


def _statements(record: Record, url: str) -> Iterator[tuple[str, str | None]]:
    content = record.content
    yield "title", record.title
    yield "creator", content.get("source_name")
    for subject in (*content.get("genres", ()), *content.get("families", ())):
        yield "subject", subject
    yield "description", content.get("description")
    yield "date", content.get("released") or content.get("published")
    yield "type", record.profile.singular
    yield from (("format", one) for one in facts.media_types(content))
    yield from (("identifier", one) for one in (f"{url}/records/{record.id}", urn_of(record.id)))
    yield "identifier", record.puid
    yield "language", record.language
    for item in content.get("relationships", ()):
        yield "relation", f"{url}/records/{item['target']}" if "target" in item else item.get("uri")
    yield "rights", _PRONOM_RIGHTS if namespace_of(record.id) == PRONOM else None
