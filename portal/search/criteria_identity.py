"""Criteria on what a record is called, what it contains and what it lacks."""

import re
from collections.abc import Iterator

from portal.model.messages import N_, Message, RecordValue
from portal.model.versions import REVIEW_LEVELS
from portal.search.classes import class_query, tree_of
from portal.search.documents import bytes_term
from portal.search.facets import labelled
from portal.search.freetext import MAX_CHARACTERS, identifier_query, name_query
from portal.search.lifecycle import risk_from
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import Contains, LinkedFrom, Not, Query, Term, any_of, has, term
from portal.search.tokens import exact

MAX_LISTED = 1_000
MAX_BYTES = 128

MISSING = {
    "mime": N_("Has no media type"),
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
    return name_query(_CORPORATE_STATUS.sub("", name[:MAX_CHARACTERS]))


def extension_query(text: str) -> Query:
    return term("ext", exact(text).lstrip("*."))


def puid_query(text: str) -> Query:
    return identifier_query(text) or term("identifier", exact(text))


def identity_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if name := asked.text("name"):
        query = (organisation_query if asked.profile.name == "agents" else name_query)(name)
        yield Criterion(("name",), Message(N_("Name contains “%(text)s”"), {"text": name}), query)
    if (ext := asked.text("ext")) and asked.profile.name != "software":
        yield Criterion(("ext",), labelled(N_("Extension"), ext), extension_query(ext))
    if mime := asked.text("mime"):
        yield Criterion(("mime",), labelled(N_("Media type"), mime), term("mime", exact(mime)))
    if puid := asked.text("puid"):
        yield Criterion(("puid",), labelled(N_("PUID"), puid), puid_query(puid))
    if review := asked.choice("review", REVIEW_LEVELS):
        wording = labelled(N_("Review level"), Message(REVIEW_LEVELS[review]))
        yield Criterion(("review",), wording, term("review", review))
    for given in asked.texts("missing"):
        if given in MISSING:
            yield Criterion(
                ("missing",), Message(MISSING[given]), Not(_having(given, asked)), given
            )
        else:
            asked.fail("missing", N_("Choose one of the listed options."))


def _having(part: str, asked: SearchParameters) -> Query:
    cited = LinkedFrom(("subjects",), "assessments", has("specifications"))
    return {
        "signature": term("signature", "yes"),
        "documents": any_of(has("documents"), cited),
        "assessment": risk_from(0, asked.snapshot.node),
    }.get(part, has(part))


def bytes_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    if not (text := asked.text("bytes")):
        return
    try:
        if quoted := re.fullmatch(r"""(['"])(.+)\1""", text):
            data = quoted[2].encode("latin-1")
        else:
            data = bytes.fromhex(re.sub(r"(?i)0x|\\x|[\s,:-]", "", text))
    except ValueError:
        data = b""
    if 0 < len(data) <= MAX_BYTES:
        wording = Message(N_("A signature contains %(bytes)s"), {"bytes": data.hex(" ").upper()})
        yield Criterion(("bytes",), wording, Contains("bytes", bytes_term(data)))
    else:
        problem = N_("Give up to %(limit)s bytes, as pairs of hexadecimal digits or quoted text.")
        asked.fail("bytes", problem, limit=MAX_BYTES)


def listed_items(text: str) -> dict[str, Query]:
    """The PUIDs, extensions and media types of a pasted list, each with its query."""
    joined = re.sub(r"(?i)\b(fmt)[ \t]+(?=\d+\b)", r"\1/", text)
    items = dict.fromkeys(item.strip("\"'") for item in re.split(r"[\s,;|]+", joined))
    return {item: _listed_query(item) for item in items if item}


def _listed_query(item: str) -> Query:
    if "/" in item or ":" in item:
        return puid_query(item)
    return identifier_query(item) or extension_query(item)


def list_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    items = listed_items(asked.text("list"))
    if len(items) > MAX_LISTED:
        asked.fail("list", N_("Give at most %(limit)s values."), limit=MAX_LISTED)
    elif items:
        values: dict[str, list[str]] = {}
        others = [query for query in items.values() if not isinstance(query, Term)]
        for query in items.values():
            if isinstance(query, Term):
                values.setdefault(query.field, []).extend(query.values)
        query = any_of(*(term(field, *found) for field, found in values.items()), *others)
        shown = ", ".join(list(items)[:6]) + (" …" if len(items) > 6 else "")
        yield Criterion(("list",), labelled(N_("In the list"), shown), query)


def classification_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    for given in asked.texts("class"):
        scheme_id, _, code = given.partition("/")
        tree = tree_of(asked.snapshot, scheme_id)
        if not (tree and code and tree.knows(code)):
            asked.fail("class", N_("Choose one of the listed options."))
            continue
        wording = Message(N_("Classified as “%(name)s” or below it"), {"name": tree.name(code)})
        yield Criterion(("class",), wording, class_query(scheme_id, tree, code), given)


def package_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    for given in asked.texts("package"):
        package = asked.snapshot.record(given)
        if package and package.collection == "packages":
            query = term("id", *package.content.get("members", ()))
            yield Criterion(("package",), labelled(N_("Package"), RecordValue(given)), query, given)
        else:
            asked.fail("package", N_("This node holds no record %(id)s."), id=given[:200])


def link_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    target, paths = asked.text("linked"), asked.profile.link_paths
    if not target:
        return
    via = asked.choice("via", paths)
    wording = labelled(paths[via][0].label if via else N_("Linked to"), RecordValue(target))
    query = any_of(*(term(path, target) for path in ([via] if via else paths)))
    yield Criterion(("linked", "via"), wording, query)
