"""Reads a page of signed chains from another node's OAI-PMH provider."""

import base64
from typing import NamedTuple

from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.parsers import Element, parse_xml
from portal.store.chains import Chain, SignedVersion

NAMESPACE = "urn:gdfr:chain:1"
OAI = "http://www.openarchives.org/OAI/2.0/"
_SPACES = {"o": OAI, "c": NAMESPACE}


class Page(NamedTuple):
    """`deleted` are the identifiers of deleted items, whose chains the protocol cannot carry."""

    chains: dict[str, Chain]
    deleted: list[str]
    token: str
    error: str


def read_page(data: bytes, place: str) -> Page:
    """The whole page or SourceError: nothing is taken from one that is damaged."""
    try:
        root = parse_xml(data.decode(), place)
        if (error := root.find("o:error", _SPACES)) is not None:
            return Page({}, [], "", error.get("code") or "badArgument")
        (listing,) = root.findall("o:ListRecords", _SPACES)
        chains = {
            one.get("id", ""): [_signed(version) for version in one.iterfind("c:version", _SPACES)]
            for one in listing.iterfind("o:record/o:metadata/c:chain", _SPACES)
        }
    except ValueError:
        raise SourceError(place, N_("is not a page of signed records")) from None
    deleted = listing.iterfind("o:record/o:header[@status='deleted']/o:identifier", _SPACES)
    token = listing.findtext("o:resumptionToken", "", _SPACES).strip()
    return Page(chains, [one.text or "" for one in deleted], token, "")


def _signed(version: Element) -> SignedVersion:
    def part(name: str) -> bytes | None:
        if (element := version.find(f"{{{NAMESPACE}}}{name}")) is None:
            return None
        text = element.text or ""
        return base64.b64decode(text) if element.get("encoding") == "base64" else text.encode()

    return SignedVersion(
        part("envelope") or b"", part("signature") or b"", part("content"), part("admin")
    )
