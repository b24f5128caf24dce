"""Writes the elements of SRU's responses, and reads requests that are posted as XML."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from portal.exports import admin_data, dublin_core, native
from portal.exports.markup import DECLARATION, end, escape, leaf, start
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
    "gdfr-admin": admin_data.NAMESPACE,
}
_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"


class PostedRequest(NamedTuple):
    """A request that came as XML, and whether a SOAP envelope was around it."""

    request: Element
    is_soap: bool

    @property
    def operation(self) -> str:
        return local_name(self.request).removesuffix("Request")

    @property
    def parameters(self) -> dict[str, str]:
        """The same request as URL parameters. Elements that have children are left out."""
        parameters = {}
        for element in self.request:
            if len(element) == 0:
                parameters[local_name(element)] = (element.text or "").strip()
        return parameters | {"operation": self.operation}


def read_posted(body: bytes) -> PostedRequest:
    """Parse a posted request, with or without a SOAP envelope, or raise Diagnostic."""
    try:
        root = parse_xml(decode(body, "request", lambda _: None), "request")
    except SourceError as error:
        raise Diagnostic(6, "Unsupported parameter value", str(error)) from None

    soap_request = root.find("{*}Body/*") if local_name(root) == "Envelope" else None
    if soap_request is None:
        return PostedRequest(root, is_soap=False)
    return PostedRequest(soap_request, is_soap=True)


def document(response: str, *, is_soap: bool = False) -> str:
    """Make a whole XML document of a response element, in a SOAP envelope if asked."""
    if is_soap:
        opening = start("SOAP-ENV:Envelope", 0, **{"xmlns:SOAP-ENV": _SOAP})
        body = start("SOAP-ENV:Body", 0) + response + end("SOAP-ENV:Body", 0)
        response = opening + body + end("SOAP-ENV:Envelope", 0)
    return DECLARATION + response


def response_xml(tag: str, version: str, body: str, **namespaces: str) -> str:
    """Write a response element around `body`. `namespaces` are further prefixes to declare."""
    uri_by_prefix = {"srw": NAMESPACE, **namespaces}
    declarations = {f"xmlns:{prefix}": uri for prefix, uri in uri_by_prefix.items()}
    return start(tag, 0, **declarations) + leaf("srw:version", version, 1) + body + end(tag, 0)


def diagnostics_xml(diagnostics: Iterable[Diagnostic]) -> str:
    lines = []
    for diagnostic in diagnostics:
        lines.append(start("diagnostic", 2, xmlns=f"{NAMESPACE}diagnostic/"))
        lines.append(leaf("uri", diagnostic.uri, 3))
        if diagnostic.details:
            lines.append(leaf("details", diagnostic.details, 3))
        lines.append(leaf("message", diagnostic.text, 3))
        lines.append(end("diagnostic", 2))

    if not lines:
        return ""
    return start("srw:diagnostics", 1) + "".join(lines) + end("srw:diagnostics", 1)


def terms_xml(counts: Mapping[str, int]) -> str:
    """Write the terms of a scan response, each with its number of records."""
    if not counts:
        return ""

    terms = "".join(
        start("srw:term", 2)
        + leaf("srw:value", value, 3)
        + leaf("srw:numberOfRecords", count, 3)
        + end("srw:term", 2)
        for value, count in counts.items()
    )
    # The yaz client mistakes white space between terms for further terms, and crashes.
    compact = re.sub(r">\s+<", "><", terms).strip()
    return f"<srw:terms>{compact}</srw:terms>\n"


def record_xml(schema: str, packing: str, data: str, position: int = 0) -> str:
    """Write an `srw:record` around `data`, which is escaped if `packing` is "string"."""
    packed = escape(data) if packing == "string" else data.strip()
    return (
        start("srw:record", 2)
        + leaf("srw:recordSchema", schema, 3)
        + leaf("srw:recordPacking", packing, 3)
        + f"      <srw:recordData>{packed}</srw:recordData>\n"
        + (leaf("srw:recordPosition", position, 3) if position else "")
        + end("srw:record", 2)
    )


def record_data_xml(snapshot: Snapshot, record: Record, schema: str, node_url: str) -> str:
    """Write a record in one of SCHEMAS, which is given by its short name."""
    if schema == "pronom":
        return "".join(pronom_report(snapshot, [record])).removeprefix(DECLARATION)
    if schema == "gdfr":
        return native.record_element(record)
    if schema == "gdfr-admin":
        return admin_data.entry_element(snapshot, record)

    namespaces = {"xmlns:srw_dc": "info:srw/schema/1/dc-schema", "xmlns:dc": dublin_core.NAMESPACE}
    elements = dublin_core.elements_xml(record, node_url, 5)
    return start("srw_dc:dc", 4, **namespaces) + elements + end("srw_dc:dc", 4)
