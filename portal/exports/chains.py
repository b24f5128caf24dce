"""A chain as XML: the record as it reads now, and each version's signed bytes."""

import base64

from portal.exports.markup import end, leaf, located, start
from portal.exports.native import record_element
from portal.model.fields import NOT_XML
from portal.model.versions import Record
from portal.sources.chains import NAMESPACE
from portal.store.chains import Chain


def chain_xml(record: Record, chain: Chain, url: str) -> str:
    schema = located(NAMESPACE, f"{url}/schemas/chain.xsd")
    parts = [start("chain", 0, xmlns=NAMESPACE, id=record.id, **schema), record_element(record, 1)]
    for number, one in enumerate(chain, 1):
        parts.append(start("version", 1, number=number))
        parts += (_bytes(name, data) for name, data in one._asdict().items() if data is not None)
        parts.append(end("version", 1))
    return "".join(parts) + end("chain", 0)


def _bytes(tag: str, data: bytes) -> str:
    """As text wherever XML can hold exactly these bytes."""
    text = data.decode(errors="surrogateescape")
    if tag == "signature" or NOT_XML.search(text):
        return leaf(tag, base64.b64encode(data).decode(), 2, encoding="base64")
    return leaf(tag, text, 2)
