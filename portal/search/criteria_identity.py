"""Reads the criteria on what a record is called, what it contains and what it lacks."""

import re
from collections.abc import Iterable, Iterator

from portal.model.families import family_of
from portal.model.messages import N_, Message, RecordValue
from portal.model.versions import REVIEW_LEVELS
from portal.search.classes import class_query, tree_of
from portal.search.documents import bytes_term
from portal.search.facets import labelled_value
from portal.search.format_terms import in_other_sources, media_type_query
from portal.search.freetext import MAX_CHARACTERS, identifier_query, name_query
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import (
    Contains,
    LinkedFrom,
    Not,
    Query,
    RiskWithin,
    Term,
    any_of,
    has,
    term,
)
from portal.search.tokens import exact

MAX_LISTED = 1_000
MAX_BYTES = 128
_ITEMS_IN_LABEL = 6

MISSING = {
    "mime": N_("Has no media type in any source"),
    "own_mime": N_("Has no media type of its own"),
    "signature": N_("Has no signature"),
    "ext": N_("Has no extension"),
    "description": N_("Has no description"),
    "documents": N_("Has no specification"),
    "assessment": N_("Has no risk assessment"),
}
_CORPORATE_STATUS = re.compile(
    r"(?<=\S)[\s,]+(inc(orporated)?|corp(oration)?|ltd|limited|llc|plc|gmbh|ag|s\.?a|co)\.?$", re.I
)


def organisation_query(name: str) -> Query:
    """Match an organisation's name, ignoring an ending such as "Inc." or "GmbH"."""
    return name_query(_CORPORATE_STATUS.sub("", name[:MAX_CHARACTERS]))


def extension_query(text: str) -> Query:
    return term("ext", exact(text).lstrip("*."))


def puid_query(text: str) -> Query:
    """Match a PUID in any of its spellings, or any other identifier exactly."""
    return identifier_query(text) or term("identifier", exact(text))


def identity_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `name`, `ext`, `mime`, `puid`, `family`, `review` and `missing`."""
    if name := params.text("name"):
        query = organisation_query(name) if params.profile.name == "agents" else name_query(name)
        yield Criterion(("name",), Message(N_("Name contains “%(text)s”"), {"text": name}), query)

    # For software, `compatibility_criteria` reads the extension.
    extension = params.text("ext")
    if extension and params.profile.name != "software":
        label = labelled_value(N_("Extension"), extension)
        yield Criterion(("ext",), label, extension_query(extension))

    if media_type := params.text("mime"):
        label = labelled_value(N_("Media type"), media_type)
        yield Criterion(("mime",), label, media_type_query(media_type))

    if puid := params.text("puid"):
        yield Criterion(("puid",), labelled_value(N_("PUID"), puid), puid_query(puid))

    if family := params.text("family"):
        key = family_of({"name": family}).key
        yield Criterion(("family",), labelled_value(N_("Family"), family), term("family", key))

    if review := params.choice("review", REVIEW_LEVELS):
        label = labelled_value(N_("Review level"), Message(REVIEW_LEVELS[review]))
        yield Criterion(("review",), label, term("review", review))

    for part in params.texts("missing"):
        if part in MISSING:
            query = Not(_has_part_query(part, params))
            yield Criterion(("missing",), Message(MISSING[part]), query, part)
        else:
            params.add_error("missing", N_("Choose one of the listed options."))


def _has_part_query(part: str, params: SearchParameters) -> Query:
    if part == "mime":
        return any_of(has("mime"), in_other_sources("has", "mime"))
    if part == "own_mime":
        return has("mime")
    if part == "signature":
        return term("signature", "yes")
    if part == "documents":
        cited_by_assessment = LinkedFrom(("subjects",), "assessments", has("specifications"))
        return any_of(has("documents"), cited_by_assessment)
    if part == "description":
        return term("described", "yes")
    if part == "assessment":
        return RiskWithin()
    return has(part)


def bytes_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `bytes`: some bytes that a signature must contain."""
    text = params.text("bytes")
    if not text:
        return

    data = _parse_bytes(text)
    if 0 < len(data) <= MAX_BYTES:
        label = Message(N_("A signature contains %(bytes)s"), {"bytes": data.hex(" ").upper()})
        yield Criterion(("bytes",), label, Contains("bytes", bytes_term(data)))
    else:
        problem = N_("Give up to %(limit)s bytes, as pairs of hexadecimal digits or quoted text.")
        params.add_error("bytes", problem, limit=MAX_BYTES)


def _parse_bytes(text: str) -> bytes:
    """Read quoted text or hexadecimal digits. Anything else gives no bytes."""
    try:
        if quoted := re.fullmatch(r"""(['"])(.+)\1""", text):
            return quoted[2].encode("latin-1")
        return bytes.fromhex(re.sub(r"(?i)0x|\\x|[\s,:-]", "", text))
    except ValueError:
        return b""


def listed_items(text: str) -> dict[str, Query]:
    """Split a pasted list into PUIDs, extensions and media types, each with its query."""
    with_slashes = re.sub(r"(?i)\b(fmt)[ \t]+(?=\d+\b)", r"\1/", text)
    items = dict.fromkeys(item.strip("\"'") for item in re.split(r"[\s,;|]+", with_slashes))
    return {item: _item_query(item) for item in items if item}


def _item_query(item: str) -> Query:
    if "/" in item or ":" in item:
        return puid_query(item)
    return identifier_query(item) or extension_query(item)


def list_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `list`: a pasted list, any item of which a record may match."""
    items = listed_items(params.text("list"))
    if len(items) > MAX_LISTED:
        params.add_error("list", N_("Give at most %(limit)s values."), limit=MAX_LISTED)
    elif items:
        summary = ", ".join(list(items)[:_ITEMS_IN_LABEL])
        if len(items) > _ITEMS_IN_LABEL:
            summary += " …"
        label = labelled_value(N_("In the list"), summary)
        yield Criterion(("list",), label, _merge_alternatives(items.values()))


def _merge_alternatives(queries: Iterable[Query]) -> Query:
    """Match any of the queries, with all the terms of one field merged into a single term."""
    values_by_field: dict[str, list[str]] = {}
    other_queries = []
    for query in queries:
        if isinstance(query, Term):
            values_by_field.setdefault(query.field, []).extend(query.values)
        else:
            other_queries.append(query)

    terms = [term(field, *values) for field, values in values_by_field.items()]
    return any_of(*terms, *other_queries)


def classification_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `class`, each value of which is a scheme's id, a slash and a class's code."""
    for value in params.texts("class"):
        scheme_id, _, code = value.partition("/")
        tree = tree_of(params.snapshot, scheme_id)
        if not (tree and code and tree.knows(code)):
            params.add_error("class", N_("Choose one of the listed options."))
            continue
        label = Message(N_("Classified as “%(name)s” or below it"), {"name": tree.name(code)})
        yield Criterion(("class",), label, class_query(scheme_id, tree, code), value)


def package_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `package`: the id of a package that the records must be members of."""
    for package_id in params.texts("package"):
        package = params.snapshot.record(package_id)
        if package and package.collection == "packages":
            label = labelled_value(N_("Package"), RecordValue(package_id))
            query = term("id", *package.content.get("members", ()))
            yield Criterion(("package",), label, query, package_id)
        else:
            problem = N_("This node holds no record %(id)s.")
            params.add_error("package", problem, id=package_id[:200])


def link_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read `linked`, a record that must be linked to, and `via`, the field that must link to it."""
    target_id = params.text("linked")
    if not target_id:
        return

    link_paths = params.profile.link_paths
    if via := params.choice("via", link_paths):
        field_label = link_paths[via][0].label
        query: Query = term(via, target_id)
    else:
        field_label = N_("Linked to")
        query = any_of(*(term(path, target_id) for path in link_paths))
    yield Criterion(("linked", "via"), labelled_value(field_label, RecordValue(target_id)), query)
