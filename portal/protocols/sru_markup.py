"""The parts that SRU's responses share, and the reading of requests that come as XML."""

from collections.abc import Iterable
from typing import NamedTuple

from portal.exports import dublin_core, native
from portal.exports.markup import DECLARATION, end, escaped, leaf, start
from portal.exports.pronom_report import pronom_report
from portal.model.versions import Record
from portal.search.cql import Diagnostic
from portal.sources.files import SourceError
from portal.sources.parsers import Element, decode, local_name, parse_xml
from portal.sources.pronom import report_layout
from portal.store.snapshot import Snapshot

NAMESPACE = "http://www.loc.gov/zing/srw/"
VERSIONS = ("1.2", "1.1")
SCHEMAS = {
    "dc": "info:srw/schema/1/dc-v1.1",
    "pronom": report_layout.NAMESPACE,
    "gdfr": native.NAMESPACE,
}
_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"


class Posted(NamedTuple):
    request: Element
    is_soap: bool

    @property
    def operation(self) -> str:
        return local_name(self.request).removesuffix("Request")

    @property
    def parameters(self) -> dict[str, str]:
        said = {local_name(one): (one.text or "").strip() for one in self.request if not len(one)}
        return said | {"operation": self.operation}


def read_posted(body: bytes) -> Posted:
    try:
        root = parse_xml(decode(body, "request", lambda _: None), "request")
    except SourceError as error:
        raise Diagnostic(6, "Unsupported parameter value", str(error)) from None
    inner = root.find("{*}Body/*") if local_name(root) == "Envelope" else None
    return Posted(root if inner is None else inner, inner is not None)


def document(response: str, *, is_soap: bool = False) -> str:
    if is_soap:
        opening = start("SOAP-ENV:Envelope", 0, **{"xmlns:SOAP-ENV": _SOAP})
        body = start("SOAP-ENV:Body", 0) + response + end("SOAP-ENV:Body", 0)
        response = opening + body + end("SOAP-ENV:Envelope", 0)
    return DECLARATION + response


def response(tag: str, version: str, inside: str, **namespaces: str) -> str:
    spaces = {f"xmlns:{name}": uri for name, uri in {"srw": NAMESPACE, **namespaces}.items()}
    return start(tag, 0, **spaces) + leaf("srw:version", version, 1) + inside + end(tag, 0)


def diagnostics(found: Iterable[Diagnostic]) -> str:
    said = "".join(
        start("diagnostic", 2, xmlns=f"{NAMESPACE}diagnostic/")
        + leaf("uri", one.uri, 3)
        + (leaf("details", one.details, 3) if one.details else "")
        + leaf("message", one.text, 3)
        + end("diagnostic", 2)
        for one in found
    )
    return said and start("srw:diagnostics", 1) + said + end("srw:diagnostics", 1)


def record(schema: str, packing: str, data: str, position: int = 0) -> str:
    packed = escaped(data) if packing == "string" else data.strip()
    return (
        start("srw:record", 2)
        + leaf("srw:recordSchema", schema, 3)
        + leaf("srw:recordPacking", packing, 3)
        + f"      <srw:recordData>{packed}</srw:recordData>\n"
        + (leaf("srw:recordPosition", position, 3) if position else "")
        + end("srw:record", 2)
    )


def written(snapshot: Snapshot, one: Record, schema: str, url: str) -> str:
    if schema == "pronom":
        return "".join(pronom_report(snapshot, [one])).removeprefix(DECLARATION)
    if schema == "gdfr":
        return native.record_element(one)
    spaces = {"xmlns:srw_dc": "info:srw/schema/1/dc-schema", "xmlns:dc": dublin_core.ELEMENTS}
    return start("srw_dc:dc", 4, **spaces) + dublin_core.elements(one, url, 5) + end("srw_dc:dc", 4)
