"""Writes a chain as XML: the record as it reads now, and each version's signed bytes."""

import base64

from portal.exports.markup import end, leaf, schema_location, start
from portal.exports.native import record_element
from portal.model.fields import NOT_XML
from portal.model.versions import Record
from portal.sources.chains import NAMESPACE
from portal.store.chains import Chain


def chain_xml(record: Record, chain: Chain, node_url: str) -> str:
    """Write the `chain` element that peers harvest. A redacted body is left out."""
    schema = schema_location(NAMESPACE, f"{node_url}/schemas/chain.xsd")
    parts = [start("chain", 0, xmlns=NAMESPACE, id=record.id, **schema), record_element(record, 1)]
    for number, version in enumerate(chain, 1):
        parts.append(start("version", 1, number=number))
        for tag, data in version._asdict().items():
            if data is not None:
                parts.append(_bytes_element(tag, data))
        parts.append(end("version", 1))
    return "".join(parts) + end("chain", 0)


def _bytes_element(tag: str, data: bytes) -> str:
    """Write bytes as text if XML can hold them exactly, and otherwise as Base64."""
    text = data.decode(errors="surrogateescape")
    if tag == "signature" or NOT_XML.search(text):
        return leaf(tag, base64.b64encode(data).decode(), 2, encoding="base64")
    return leaf(tag, text, 2)
