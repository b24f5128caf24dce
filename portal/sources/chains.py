"""Reads a page of signed chains from another node's OAI-PMH provider."""

import base64
from typing import NamedTuple

from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.parsers import Element, parse_xml
from portal.store.chains import Chain, SignedVersion

NAMESPACE = "urn:gdfr:chain:1"
OAI = "http://www.openarchives.org/OAI/2.0/"
_NAMESPACES = {"o": OAI, "c": NAMESPACE}


class HarvestPage(NamedTuple):
    """One response to ListRecords, with its resumption token or its OAI-PMH error code.

    `deleted` are the identifiers of deleted items, whose chains the protocol cannot carry.
    """

    chains: dict[str, Chain]
    deleted: list[str]
    token: str
    error: str


def read_page(data: bytes, place: str) -> HarvestPage:
    """Read a whole page, or raise SourceError: nothing is taken from a page that is damaged."""
    try:
        root = parse_xml(data.decode(), place)
        error = root.find("o:error", _NAMESPACES)
        if error is not None:
            return HarvestPage({}, [], "", error.get("code") or "badArgument")

        (listing,) = root.findall("o:ListRecords", _NAMESPACES)
        chains = {}
        for chain in listing.iterfind("o:record/o:metadata/c:chain", _NAMESPACES):
            versions = chain.iterfind("c:version", _NAMESPACES)
            chains[chain.get("id", "")] = [_read_version(version) for version in versions]
    except ValueError:
        raise SourceError(place, N_("is not a page of signed records")) from None

    deleted = listing.iterfind("o:record/o:header[@status='deleted']/o:identifier", _NAMESPACES)
    token = listing.findtext("o:resumptionToken", "", _NAMESPACES).strip()
    return HarvestPage(chains, [identifier.text or "" for identifier in deleted], token, "")


def _read_version(version: Element) -> SignedVersion:
    return SignedVersion(
        _child_bytes(version, "envelope") or b"",
        _child_bytes(version, "signature") or b"",
        _child_bytes(version, "content"),
        _child_bytes(version, "admin"),
    )


def _child_bytes(version: Element, name: str) -> bytes | None:
    element = version.find(f"{{{NAMESPACE}}}{name}")
    if element is None:
        return None
    text = element.text or ""
    return base64.b64decode(text) if element.get("encoding") == "base64" else text.encode()
