"""Reads the documents that are posted to GDFR's `authenticate` and `import` services."""

from typing import NamedTuple

from portal.model.messages import N_
from portal.sources import native
from portal.sources.files import MAX_FILE_BYTES, TOO_LARGE, SourceError
from portal.sources.parsers import Element, decode, local_name, parse_xml

PLACE = "request.xml"
"""What errors and reports call a posted document."""

CREDENTIALS = "<credentials><username>…</username><password>…</password></credentials>"

# The root elements of others' XML, under the collection that each is about.
_OTHERS_ROOTS = {
    "formats": ("PRONOM-Report", "FFSignatureFile", "ContainerSignatureMapping"),
    "assessments": ("FDD",),
    "schemes": ("ClassificationScheme", "RDF"),
    "entries": ("mime-info", "registry"),
    "releases": ("release_notes",),
}
_EXPECTED = N_("expected %(expected)s, but found %(found)s")


class Credentials(NamedTuple):
    username: str
    password: str


def parse_document(body: bytes) -> Element:
    """Parse a request's body under the guards of any imported XML, or raise SourceError."""
    if len(body) > MAX_FILE_BYTES:
        raise SourceError(PLACE, TOO_LARGE, limit=MAX_FILE_BYTES)
    if not body.strip():
        raise SourceError(PLACE, N_("is empty"))
    return parse_xml(decode(body, PLACE, warn=lambda _: None), PLACE)


def read_credentials(root: Element) -> Credentials:
    """Read a user name and a password. The password is taken as it is, spaces and all."""
    if local_name(root) != "credentials":
        raise _unexpected(root, CREDENTIALS, f"<{local_name(root)}>")
    credentials = Credentials(*(root.findtext(f"{{*}}{name}", "") for name in Credentials._fields))
    for name, value in credentials._asdict().items():
        if not value:
            raise SourceError(f"{PLACE}, <{name}>", N_("is empty"))
    return credentials


def importable_roots(collection: str) -> tuple[str, ...]:
    """The root elements of the documents that a collection's `import` service takes."""
    return (*native.ROOTS, *_OTHERS_ROOTS.get(collection, ()))


def check_import(root: Element, collection: str) -> None:
    """Raise SourceError unless a document holds records, and they are for this collection."""
    roots = importable_roots(collection)
    if local_name(root) not in roots:
        expected = " | ".join(f"<{name}>" for name in roots)
        raise _unexpected(root, expected, f"<{local_name(root)}>")
    if local_name(root) not in native.ROOTS:
        return

    records = native.record_elements(root)
    if not records:
        raise SourceError(PLACE, N_("has no record in the registry’s own XML"))
    for record in records:
        stated = native.collection_of(record, collection)
        if stated != collection:
            wanted, found = (f"<collection>{name}</collection>" for name in (collection, stated))
            raise _unexpected(record, wanted, found)


def _unexpected(element: Element, expected: str, found: str) -> SourceError:
    return SourceError(PLACE, _EXPECTED, element.sourceline, expected=expected, found=found[:120])
