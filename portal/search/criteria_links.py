"""Reads the criteria that follow a link: compatibility, vendors, supporters and pathways."""

from collections.abc import Iterator

from portal.model.messages import N_, Message
from portal.model.vocabularies import SOFTWARE_ROLES
from portal.search.criteria_identity import extension_query, organisation_query
from portal.search.facets import labelled_value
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
_PRODUCT_COLLECTIONS = ("formats", "software", "encodings", "compressions", "hardware", "media")


def _format_query(text: str) -> Query:
    return identifier_query(text) or name_query(text)


def vendor_criteria(params: SearchParameters) -> Iterator[Criterion]:
    if vendor := params.text("vendor"):
        query = LinksTo(("vendors",), "agents", organisation_query(vendor))
        yield Criterion(("vendor",), labelled_value(N_("Vendor"), vendor), query)


def compatibility_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `ext`, `format` and `role`, which describe a format that software must work with.

    All three must hold for the same format.
    """
    if params.profile.name != "software":
        return
    extension = params.text("ext")
    name = params.text("format")
    role = params.choice("role", (*SOFTWARE_ROLES, "any")).removeprefix("any")
    if not (extension or name or role):
        return

    format_queries = []
    if extension:
        format_queries.append(extension_query(extension))
    if name:
        format_queries.append(_format_query(name))
    field = f"can.{role}" if role else "capabilities.format"
    query = LinksTo((field,), "formats", all_of(*format_queries))
    yield Criterion(("ext", "format", "role"), _compatibility_label(extension, name, role), query)


def _compatibility_label(extension: str, name: str, role: str) -> Message:
    if extension and name:
        text = N_("Works with formats named “%(name)s” with the extension %(ext)s (%(role)s)")
    elif extension:
        text = N_("Works with the extension %(ext)s (%(role)s)")
    elif name:
        text = N_("Works with formats named “%(name)s” (%(role)s)")
    else:
        text = N_("Works with any format (%(role)s)")
    return Message(text, {"ext": extension, "name": name, "role": Message(role or N_("Any role"))})


def supporter_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `supports`: the kind of product that an agent must support or sell."""
    if kind := params.choice("supports", SUPPORTED_PRODUCTS):
        collections = _PRODUCT_COLLECTIONS if kind == "all" else (kind,)
        queries = [LinkedFrom(("supporters", "vendors"), name, EVERYTHING) for name in collections]
        label = labelled_value(N_("Supports"), Message(SUPPORTED_PRODUCTS[kind]))
        yield Criterion(("supports",), label, any_of(*queries))


def pathway_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `from` and `to`. A pathway also leads to each format in its target group."""
    if source_format := params.text("from"):
        query: Query = LinksTo(("source_format",), "formats", _format_query(source_format))
        yield Criterion(("from",), labelled_value(N_("Source format"), source_format), query)
    if target_format := params.text("to"):
        formats = _format_query(target_format)
        query = any_of(
            LinksTo(("target_format",), "formats", formats),
            LinksTo(("target_group",), "groups", LinkedFrom(("groups",), "formats", formats)),
            LinksTo(("target_group",), "groups", LinksTo(("formats",), "formats", formats)),
        )
        yield Criterion(("to",), labelled_value(N_("Target format"), target_format), query)
