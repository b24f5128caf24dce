"""The indexes and relations of CQL, as queries of the index."""

import re
from collections.abc import Callable
from typing import NamedTuple

from portal.model.dates import DateError, first_day, last_day, parse_date
from portal.model.fields import MAX_RISK
from portal.model.identifiers import id_in_urn
from portal.model.vocabularies import GENRES
from portal.search.cql import Boolean, Clause, Diagnostic
from portal.search.criteria_identity import extension_query, organisation_query, puid_query
from portal.search.freetext import MAX_CHARACTERS, MAX_WORDS, parse_free_text
from portal.search.lifecycle import risk_within
from portal.search.query import (
    EVERYTHING,
    NOTHING,
    Between,
    Contains,
    Like,
    LinksTo,
    Not,
    Query,
    Word,
    WordField,
    WordLike,
    all_of,
    any_of,
    term,
)
from portal.search.tokens import exact, fold, matching_option, words

CONTEXT_SETS = {
    "cql": "info:srw/cql-context-set/1/cql-v1.2",
    "dc": "info:srw/cql-context-set/1/dc-v1.1",
    "rec": "info:srw/cql-context-set/2/rec-1.1",
    "gdfr": "urn:gdfr:cql:1",
}
_SETS_BY_URI = {uri: name for name, uri in CONTEXT_SETS.items()}
_MODIFIERS = ("masked", "unmasked", "ignorecase", "ignoreaccents", "word", "string", "relevant")
_RANGES = ("<", "<=", ">", ">=", "within")
_MASK = re.compile(r"\\.|([*?^])", re.S)


class Index(NamedTuple):
    """`field` has its whole values, for masks and scan; `words` its words; `order` its sorting."""

    title: str
    whole: Callable[[str], Query] | None = None
    field: str = ""
    words: WordField | None = None
    order: str = ""


def _named(text: str) -> Query:
    return any_of(term("name", exact(text)), term("title", exact(text)))


def _identified(text: str) -> Query:
    return puid_query(id_in_urn(text) or text)


def _made_by(text: str) -> Query:
    return LinksTo(
        ("developers", "authors", "vendors", "source"), "agents", organisation_query(text)
    )


_ANYWHERE = Index("Any text", lambda text: parse_free_text(text).query, words="text")
_IDENTIFIER = Index("Any identifier", _identified, "identifier", order="puid")
_MEDIA_TYPE = Index("Media type", lambda text: term("mime", exact(text)), "mime")
INDEXES = {
    "cql.serverChoice": _ANYWHERE,
    "cql.anywhere": _ANYWHERE,
    "cql.keywords": _ANYWHERE,
    "cql.allRecords": Index("Every record"),
    "dc.title": Index("Name", _named, "name", "title", "name"),
    "dc.description": Index("Description, with the names and identifiers", words="text"),
    "dc.identifier": _IDENTIFIER,
    "dc.format": _MEDIA_TYPE,
    "dc.subject": Index(
        "Genre", lambda text: term("genres", matching_option(text, GENRES) or text), "genres"
    ),
    "dc.creator": Index("Developer, author, vendor or source", _made_by),
    "dc.date": Index("Release date", order="released"),
    "rec.identifier": _IDENTIFIER,
    "rec.lastModificationDate": Index("Date of the newest version", order="changed"),
    "gdfr.puid": _IDENTIFIER._replace(title="PUID"),
    "gdfr.extension": Index("File extension", extension_query, "ext"),
    "gdfr.mime": _MEDIA_TYPE,
    "gdfr.namespace": Index("Namespace", lambda text: term("publisher", exact(text)), "publisher"),
    "gdfr.risk": Index("Risk, from 0 to 100"),
}
_BY_NAME = {name.lower(): name for name in INDEXES}
_SHORT = {name.lower().partition(".")[2]: name for name in reversed(INDEXES)}
_SHORT |= {"name": "dc.title", "ext": "gdfr.extension", "id": "rec.identifier"}


def index_named(name: str, prefixes: dict[str, str] | None = None) -> str:
    """The name as INDEXES has it."""
    prefix, _, short = name.lower().rpartition(".")
    if prefixes and prefix in prefixes:
        prefix = _SETS_BY_URI.get(prefixes[prefix], prefixes[prefix])
    prefix = "cql" if prefix == "srw" else prefix
    if prefix and prefix not in CONTEXT_SETS:
        raise Diagnostic(15, "Unsupported context set", prefix)
    found = _BY_NAME.get(f"{prefix}.{short}") or (
        prefix in ("", "gdfr", "rec") and _SHORT.get(short)
    )
    if not found:
        raise Diagnostic(16, "Unsupported index", name)
    return found


def query_of(tree: Clause | Boolean, node: str) -> Query:
    if isinstance(tree, Clause):
        return _clause(tree, node)
    first, *others = (query_of(one, node) for one in tree.operands)
    if tree.operator == "or":
        return any_of(first, *others)
    return all_of(first, *(map(Not, others) if tree.operator == "not" else others))


def _clause(clause: Clause, node: str) -> Query:
    name = index_named(clause.index, dict(clause.prefixes))
    relation = {"exact": "==", "scr": "="}.get(clause.relation, clause.relation)
    for modifier in set(clause.modifiers).difference(_MODIFIERS):
        raise Diagnostic(20, "Unsupported relation modifier", modifier)
    if relation not in ("=", "==", "<>", "any", "all", "adj", *_RANGES):
        raise Diagnostic(19, "Unsupported relation", relation)
    if name == "cql.allRecords":
        return EVERYTHING
    text = (
        re.sub(r"[*?^]", r"\\\g<0>", clause.term) if "unmasked" in clause.modifiers else clause.term
    )
    if not text.strip():
        raise Diagnostic(27, "Empty term unsupported")
    if len(text) > MAX_CHARACTERS or len(text.split()) > MAX_WORDS:
        raise Diagnostic(23, "Too many characters in term", str(MAX_CHARACTERS))
    if relation == "<>":
        return Not(_related(name, "==", text, node))
    return _related(name, "==" if "string" in clause.modifiers else relation, text, node)


def _related(name: str, relation: str, text: str, node: str) -> Query:
    index, unfit = (
        INDEXES[name],
        Diagnostic(22, "Unsupported combination of relation and index", f"{name} {relation}"),
    )
    if not (index.whole or index.words):
        if relation not in ("=", "==", *_RANGES):
            raise unfit
        return _range(name, relation, text, node)
    if "^" in _MASK.findall(text):
        raise Diagnostic(31, "Anchoring character not supported", text)
    if relation in _RANGES or (relation == "adj" and index.words == "text" and " " in text):
        raise unfit
    if relation in ("any", "all"):
        each = (_related(name, "=", one, node) for one in text.split())
        return any_of(*each) if relation == "any" else all_of(*each)
    if (found := _matching(index, relation, text)) is None:
        raise unfit
    return found


def _matching(index: Index, relation: str, text: str) -> Query | None:
    is_masked, plain = any(_MASK.findall(text)), re.sub(r"\\(.)", r"\1", text, flags=re.S)
    if index.words == "title" and relation == "adj":
        return Like("title", f"*{exact(text)}*") if is_masked else Contains("title", exact(plain))
    if index.words and relation != "==" and (is_masked or index is not _ANYWHERE):
        return all_of(*(_word(index.words, one) for one in text.split()))
    if is_masked:
        return (
            Like(index.field, text if index.field == "genres" else exact(text))
            if index.field
            else None
        )
    return index.whole(plain) if index.whole else None


def _word(field: WordField, text: str) -> Query:
    if not any(_MASK.findall(text)):
        return all_of(*(Word(field, one) for one in words(text))) if words(text) else NOTHING
    masks = re.findall(r"(?:[^\W_]|[*?]|(?<=\d)\.(?=[\d*?]))+", fold(re.sub(r"\\.", " ", text)))
    for mask in masks:
        if (
            mask.strip("*")
            and len(re.sub(r"[*?]", "", mask)) < 2
            and not re.fullmatch(r"\w\*", mask)
        ):
            raise Diagnostic(29, "Masked words too short", "2")
    return all_of(*(WordLike(field, re.sub(r"\*+", "*", one)) for one in masks if one.strip("*")))


def _range(name: str, relation: str, text: str, node: str) -> Query:
    ends = text.split() if relation == "within" else [text]
    try:
        if len(ends) != (2 if relation == "within" else 1):
            raise ValueError(text)
        if name == "gdfr.risk":
            low, high = (min(max(int(one), -1), MAX_RISK + 1) for one in (ends[0], ends[-1]))
            bounds = {
                "<": (0, low - 1),
                "<=": (0, low),
                ">": (low + 1, MAX_RISK),
                ">=": (low, MAX_RISK),
            }
            least, most = bounds.get(relation, (low, high))
            return risk_within(max(least, 0), max(most, -1), node)
        start, end = first_day(parse_date(ends[0])), f"{last_day(parse_date(ends[-1]))}~"
    except (ValueError, DateError):
        raise Diagnostic(36, "Term in invalid format for index or relation", text) from None
    first, last = ("released.first", "released.last") if name == "dc.date" else ("since", "since")
    from_start, to_end = Between(last, low=start), Between(first, high=end)
    return {
        "<": all_of(Between(first), Not(Between(first, low=start))),
        "<=": to_end,
        ">": Between(last, low=end),
        ">=": from_start,
    }.get(relation, all_of(from_start, to_end))
