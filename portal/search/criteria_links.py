"""Criteria that look through a link: compatibility, vendors, supporters and pathways."""

from collections.abc import Iterator

from portal.model.messages import N_, Message
from portal.model.vocabularies import SOFTWARE_ROLES
from portal.search.criteria_identity import extension_query, organisation_query
from portal.search.facets import labelled
from portal.search.freetext import identifier_query, name_query
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import EVERYTHING, LinkedFrom, LinksTo, Query, all_of, any_of

SUPPORTED_PRODUCTS = {
    "all": N_("Any product"),
    "formats": N_("Formats"),
    "software": N_("Software"),
    "encodings": N_("Character encodings"),
    "compressions": N_("Compression methods"),
}
_PRODUCTS = ("formats", "software", "encodings", "compressions", "hardware", "media")


def _format_query(text: str) -> Query:
    return identifier_query(text) or name_query(text)


def vendor_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if vendor := asked.text("vendor"):
        query = LinksTo(("vendors",), "agents", organisation_query(vendor))
        yield Criterion(("vendor",), labelled(N_("Vendor"), vendor), query)


def compatibility_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    """The extension, the name and the role must all hold for one and the same format."""
    if asked.profile.name != "software":
        return
    ext, name = asked.text("ext"), asked.text("format")
    role = asked.choice("role", (*SOFTWARE_ROLES, "any")).removeprefix("any")
    if not (ext or name or role):
        return
    formats = [*([extension_query(ext)] if ext else []), *([_format_query(name)] if name else [])]
    field = f"can.{role}" if role else "capabilities.format"
    if ext and name:
        text = N_("Works with formats named “%(name)s” with the extension %(ext)s (%(role)s)")
    elif ext:
        text = N_("Works with the extension %(ext)s (%(role)s)")
    elif name:
        text = N_("Works with formats named “%(name)s” (%(role)s)")
    else:
        text = N_("Works with any format (%(role)s)")
    wording = Message(text, {"ext": ext, "name": name, "role": Message(role or N_("Any role"))})
    yield Criterion(
        ("ext", "format", "role"), wording, LinksTo((field,), "formats", all_of(*formats))
    )


def supporter_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if kind := asked.choice("supports", SUPPORTED_PRODUCTS):
        products = _PRODUCTS if kind == "all" else (kind,)
        query = any_of(
            *(LinkedFrom(("supporters", "vendors"), one, EVERYTHING) for one in products)
        )
        wording = labelled(N_("Supports"), Message(SUPPORTED_PRODUCTS[kind]))
        yield Criterion(("supports",), wording, query)


def pathway_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if source := asked.text("from"):
        query: Query = LinksTo(("source_format",), "formats", _format_query(source))
        yield Criterion(("from",), labelled(N_("Source format"), source), query)
    if target := asked.text("to"):
        formats = _format_query(target)
        query = any_of(
            LinksTo(("target_format",), "formats", formats),
            LinksTo(("target_group",), "groups", LinkedFrom(("groups",), "formats", formats)),
            LinksTo(("target_group",), "groups", LinksTo(("formats",), "formats", formats)),
        )
        yield Criterion(("to",), labelled(N_("Target format"), target), query)
