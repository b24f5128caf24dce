"""Defines the CQL indexes and relations, and translates parsed CQL into a search query."""

import re
from collections.abc import Callable
from typing import NamedTuple

from portal.model.dates import DateError, first_day, last_day, parse_date
from portal.model.fields import MAX_RISK
from portal.model.identifiers import id_in_urn
from portal.model.vocabularies import GENRES
from portal.search.cql import Boolean, Clause, Diagnostic
from portal.search.criteria_identity import extension_query, organisation_query, puid_query
from portal.search.format_terms import masked_media_type_query, media_type_query
from portal.search.freetext import MAX_CHARACTERS, MAX_WORDS, parse_free_text
from portal.search.query import (
    EVERYTHING,
    NOTHING,
    Between,
    Contains,
    Like,
    LinksTo,
    Not,
    Query,
    RiskWithin,
    Word,
    WordField,
    WordLike,
    all_of,
    any_of,
    term,
)
from portal.search.tokens import as_indexed, exact, fold, matching_option, words

CONTEXT_SETS = {
    "cql": "info:srw/cql-context-set/1/cql-v1.2",
    "dc": "info:srw/cql-context-set/1/dc-v1.1",
    "rec": "info:srw/cql-context-set/2/rec-1.1",
    "gdfr": "urn:gdfr:cql:1",
}
_SETS_BY_URI = {uri: name for name, uri in CONTEXT_SETS.items()}
_MODIFIERS = ("masked", "unmasked", "ignorecase", "ignoreaccents", "word", "string", "relevant")
_RANGES = ("<", "<=", ">", ">=", "within")
_RELATIONS = ("=", "==", "<>", "any", "all", "adj", *_RANGES)
_RELATION_ALIASES = {"exact": "==", "scr": "="}
# An escaped character matches too, but leaves the group empty.
_MASK = re.compile(r"\\.|([*?^])", re.S)
_MASKED_WORD = re.compile(r"(?:[^\W_]|[*?]|(?<=\d)\.(?=[\d*?]))+")


class CqlIndex(NamedTuple):
    """Something that a CQL clause can search, such as `dc.title`.

    `value_query` builds the query for a whole value. `field` holds the whole values, for masks
    and for scan, and `word_field` holds the words. `order` is the order that sorts by this index.
    """

    title: str
    value_query: Callable[[str], Query] | None = None
    field: str = ""
    word_field: WordField | None = None
    order: str = ""


def _title_query(text: str) -> Query:
    return any_of(term("name", exact(text)), term("title", exact(text)))


def _identifier_query(text: str) -> Query:
    return puid_query(id_in_urn(text) or text)


def _creator_query(text: str) -> Query:
    link_fields = ("developers", "authors", "vendors", "source")
    return LinksTo(link_fields, "agents", organisation_query(text))


def _genre_query(text: str) -> Query:
    return term("genres", matching_option(text, GENRES) or text)


_ANYWHERE = CqlIndex("Any text", lambda text: parse_free_text(text).query, word_field="text")
_IDENTIFIER = CqlIndex("Any identifier", _identifier_query, "identifier", order="puid")
_MEDIA_TYPE = CqlIndex("Media type", media_type_query, "mime")
INDEXES = {
    "cql.serverChoice": _ANYWHERE,
    "cql.anywhere": _ANYWHERE,
    "cql.keywords": _ANYWHERE,
    "cql.allRecords": CqlIndex("Every record"),
    "dc.title": CqlIndex("Name", _title_query, "name", "title", "name"),
    "dc.description": CqlIndex("Description, with the names and identifiers", word_field="text"),
    "dc.identifier": _IDENTIFIER,
    "dc.format": _MEDIA_TYPE,
    "dc.subject": CqlIndex("Genre", _genre_query, "genres"),
    "dc.creator": CqlIndex("Developer, author, vendor or source", _creator_query),
    "dc.date": CqlIndex("Release date", order="released"),
    "rec.identifier": _IDENTIFIER,
    "rec.lastModificationDate": CqlIndex("Date of the newest version", order="changed"),
    "gdfr.puid": _IDENTIFIER._replace(title="PUID"),
    "gdfr.extension": CqlIndex("File extension", extension_query, "ext"),
    "gdfr.mime": _MEDIA_TYPE,
    "gdfr.namespace": CqlIndex(
        "Namespace", lambda text: term("publisher", exact(text)), "publisher"
    ),
    "gdfr.risk": CqlIndex("Risk, from 0 to 100"),
}
_BY_NAME = {name.lower(): name for name in INDEXES}
_BY_SHORT_NAME = {name.lower().partition(".")[2]: name for name in reversed(INDEXES)}
_BY_SHORT_NAME |= {"name": "dc.title", "ext": "gdfr.extension", "id": "rec.identifier"}


def resolve_index_name(name: str, prefixes: dict[str, str] | None = None) -> str:
    """Return the key in INDEXES for an index name as a query spells it, or raise Diagnostic."""
    prefix, _, short_name = name.lower().rpartition(".")
    if prefixes and prefix in prefixes:
        uri = prefixes[prefix]
        prefix = _SETS_BY_URI.get(uri, uri)
    if prefix == "srw":
        prefix = "cql"
    if prefix and prefix not in CONTEXT_SETS:
        raise Diagnostic(15, "Unsupported context set", prefix)

    index_name = _BY_NAME.get(f"{prefix}.{short_name}")
    if not index_name and prefix in ("", "gdfr", "rec"):
        index_name = _BY_SHORT_NAME.get(short_name)
    if not index_name:
        raise Diagnostic(16, "Unsupported index", name)
    return index_name


def query_of(tree: Clause | Boolean) -> Query:
    """Translate parsed CQL into a query."""
    if isinstance(tree, Clause):
        return _clause_query(tree)

    first, *others = (query_of(operand) for operand in tree.operands)
    if tree.operator == "or":
        return any_of(first, *others)
    if tree.operator == "not":
        return all_of(first, *map(Not, others))
    return all_of(first, *others)


def _clause_query(clause: Clause) -> Query:
    index_name = resolve_index_name(clause.index, dict(clause.prefixes))
    relation = _RELATION_ALIASES.get(clause.relation, clause.relation)
    if unsupported := set(clause.modifiers).difference(_MODIFIERS):
        raise Diagnostic(20, "Unsupported relation modifier", next(iter(unsupported)))
    if relation not in _RELATIONS:
        raise Diagnostic(19, "Unsupported relation", relation)
    if index_name == "cql.allRecords":
        return EVERYTHING

    text = clause.term
    if "unmasked" in clause.modifiers:
        text = re.sub(r"[*?^]", r"\\\g<0>", text)
    if not text.strip():
        raise Diagnostic(27, "Empty term unsupported")
    if len(text) > MAX_CHARACTERS or len(text.split()) > MAX_WORDS:
        raise Diagnostic(23, "Too many characters in term", str(MAX_CHARACTERS))

    if relation == "<>":
        return Not(_relation_query(index_name, "==", text))
    if "string" in clause.modifiers:
        relation = "=="
    return _relation_query(index_name, relation, text)


def _relation_query(index_name: str, relation: str, text: str) -> Query:
    index = INDEXES[index_name]
    unsupported = Diagnostic(
        22, "Unsupported combination of relation and index", f"{index_name} {relation}"
    )

    is_text_index = index.value_query or index.word_field
    if not is_text_index:
        if relation not in ("=", "==", *_RANGES):
            raise unsupported
        return _range_query(index_name, relation, text)

    if "^" in _MASK.findall(text):
        raise Diagnostic(31, "Anchoring character not supported", text)
    is_phrase_in_text = relation == "adj" and index.word_field == "text" and " " in text
    if relation in _RANGES or is_phrase_in_text:
        raise unsupported
    if relation in ("any", "all"):
        queries = [_relation_query(index_name, "=", word) for word in text.split()]
        return any_of(*queries) if relation == "any" else all_of(*queries)

    query = _text_query(index, relation, text)
    if query is None:
        raise unsupported
    return query


def _text_query(index: CqlIndex, relation: str, text: str) -> Query | None:
    """Build the query for `=`, `==` or `adj`. Return None if the index cannot answer it."""
    is_masked = _has_mask(text)
    unescaped = re.sub(r"\\(.)", r"\1", text, flags=re.S)

    if index.word_field == "title" and relation == "adj":
        if is_masked:
            return Like("title", f"*{exact(text)}*")
        return Contains("title", exact(unescaped))
    if index.word_field and relation != "==" and (is_masked or index is not _ANYWHERE):
        return all_of(*(_word_query(index.word_field, word) for word in text.split()))
    if not is_masked:
        return index.value_query(unescaped) if index.value_query else None
    if not index.field:
        return None
    if index.field == "mime":
        return masked_media_type_query(text)
    return Like(index.field, text if index.field == "genres" else exact(text))


def _has_mask(text: str) -> bool:
    return any(_MASK.findall(text))


def _word_query(field: WordField, text: str) -> Query:
    if not _has_mask(text):
        tokens = [token for word in words(text) for token in as_indexed(word)]
        return all_of(*(Word(field, token) for token in tokens)) if tokens else NOTHING

    without_escapes = re.sub(r"\\.", " ", text)
    queries = []
    for pattern in _MASKED_WORD.findall(fold(without_escapes)):
        if not pattern.strip("*"):
            continue
        literal_length = len(re.sub(r"[*?]", "", pattern))
        if literal_length < 2 and not re.fullmatch(r"\w\*", pattern):
            raise Diagnostic(29, "Masked words too short", "2")
        queries.append(WordLike(field, re.sub(r"\*+", "*", pattern)))
    return all_of(*queries)


def _range_query(index_name: str, relation: str, text: str) -> Query:
    """Compare a risk or a date with one value or, for `within`, with two."""
    try:
        if relation == "within":
            low, high = text.split()
        else:
            low = high = text

        if index_name == "gdfr.risk":
            return _risk_query(relation, _parse_risk(low), _parse_risk(high))
        return _date_query(index_name, relation, parse_date(low), parse_date(high))
    except (ValueError, DateError):
        raise Diagnostic(36, "Term in invalid format for index or relation", text) from None


def _parse_risk(text: str) -> int:
    """Read a risk. A number outside the scale becomes the nearest number outside it."""
    return min(max(int(text), -1), MAX_RISK + 1)


def _risk_query(relation: str, low: int, high: int) -> Query:
    if relation == "<":
        return RiskWithin(0, max(high - 1, -1))
    if relation == "<=":
        return RiskWithin(0, high)
    if relation == ">":
        return RiskWithin(low + 1, MAX_RISK)
    if relation == ">=":
        return RiskWithin(max(low, 0), MAX_RISK)
    return RiskWithin(max(low, 0), high)


def _date_query(index_name: str, relation: str, low: str, high: str) -> Query:
    start = first_day(low)
    end = f"{last_day(high)}~"  # sorts after every time on that day
    if index_name == "dc.date":
        earliest_field = "released.first"
        latest_field = "released.last"
    else:
        earliest_field = latest_field = "since"

    from_start = Between(latest_field, low=start)
    up_to_end = Between(earliest_field, high=end)
    if relation == "<":
        return all_of(Between(earliest_field), Not(Between(earliest_field, low=start)))
    if relation == "<=":
        return up_to_end
    if relation == ">":
        return Between(latest_field, low=end)
    if relation == ">=":
        return from_start
    return all_of(from_start, up_to_end)
