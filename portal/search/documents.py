"""Builds the index document for each state of a record: its terms, words and sort keys."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat

from portal.model import facts
from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.dates import first_day, last_day
from portal.model.fields import Content, Kind
from portal.model.identifiers import namespace_of
from portal.model.impacts import affected_entry_id, impacts_of
from portal.model.ontology import implied_classes
from portal.model.profiles import Field, Profile
from portal.model.ratings import Rating, rating_of
from portal.model.record_types.assessments import risk_of
from portal.model.record_types.vetting import texts_in
from portal.model.sequences import literal_runs
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record
from portal.model.vocabularies import MIME, URL, WITHDRAWN
from portal.search.backend import ORDERS, IndexDocument
from portal.search.format_terms import crosswalk_terms, format_terms, name_terms, relevance_key
from portal.search.lines import line_of
from portal.search.query import WordField
from portal.search.tokens import descending, exact, indexed_words, natural_order, suffixes, words

MAX_TERM = 4_100
UNASSESSED = "Unassessed"
_SORTS_LAST = "~"
_NO_WORDS: dict[WordField, list[str]] = {"title": [], "tails": [], "text": []}
_NO_ORDERS = dict.fromkeys(ORDERS, "")


def build_documents(
    timeline: Sequence[TimelinePoint],
    node: str,
    assessments: Sequence[Record],
    crosswalk: Crosswalk = EMPTY,
) -> list[IndexDocument]:
    """Build a document for each state of a record, which says when that state was current.

    The document of a state without content has only the impacts of the change that led to it.
    `assessments` are the record's current ones, and `node` is whose own among them win.
    `crosswalk` adds to the newest state only.
    """
    documents = []
    previous = None
    for number, point in enumerate(timeline, 1):
        if point.state.content:
            is_newest = number == len(timeline)
            until = None if is_newest else timeline[number].cause.time
            rating = rating_of(node, point.state, assessments)
            others_terms = [
                *_assessed_terms(point.state, rating, assessments),
                *crosswalk_terms(crosswalk if is_newest else EMPTY),
            ]
            level = rating.level if rating else None
            line = line_of(point.state, level, assessments).to_json() if is_newest else b""
            documents.append(_full_document(number, point, previous, until, others_terms, line))
        else:
            documents.append(_empty_document(number, point, previous))
        previous = point.state
    return documents


def number_term(number: int) -> str:
    """Pad a number to a fixed width, because terms are compared as text."""
    return f"{number:016}"


def bytes_term(data: bytes) -> str:
    """Write bytes as spaced hexadecimal, so that a search can only match whole bytes."""
    return data.hex(" ")


def _empty_document(number: int, point: TimelinePoint, previous: Record | None) -> IndexDocument:
    record = point.state
    terms = _encode_terms(_impact_terms(point, previous))
    orders = _NO_ORDERS | _change_order(record, number)
    return IndexDocument(record.id, number, record.key, terms, _NO_WORDS, orders)


def _encode_terms(terms: Iterable[tuple[str, str]]) -> list[str]:
    encoded = set(map("=".join, terms))
    if max(map(len, encoded), default=0) > MAX_TERM:
        encoded = {term[:MAX_TERM] for term in encoded}
    return list(encoded)


def _impact_terms(point: TimelinePoint, previous: Record | None) -> Iterator[tuple[str, str]]:
    """Yield the terms by which the general registry's ImpactQuery finds a change."""
    record = point.state
    admin = point.cause.admin
    yield "impact.in", record.collection
    yield "impact.entry", affected_entry_id(previous, record).lower()
    yield "impact.organisation", exact(admin.get("organisation", ""))
    for code in impacts_of(previous, record):
        yield "impact.code", code.lower()

    request_id = str(admin.get("request", ""))
    submission_id = request_id.partition("-")[0]
    request_code = str(admin.get("request_code", request_id))
    for name in {request_id, submission_id, request_code}:
        yield "impact.request", exact(name)


def _full_document(
    number: int,
    point: TimelinePoint,
    previous: Record | None,
    until: str | None,
    others_terms: Iterable[tuple[str, str]],
    line: bytes,
) -> IndexDocument:
    record = point.state
    content = record.content
    terms = [
        ("until", until) if until else ("current", "yes"),
        ("since", point.cause.time),
        *_version_terms(record),
        *_field_terms(record),
        *_whole_name_terms(content),
        *name_terms(content),
        *_derived_terms(record.collection, content),
        *others_terms,
        *_impact_terms(point, previous),
    ]
    for implied in implied_classes(record.collection, content):
        terms.append(("class", f"{implied['scheme']}/{implied['code']}"))

    title = _title_words(content)
    return IndexDocument(
        record.id,
        number,
        record.key,
        terms=_encode_terms(terms),
        words={"title": title, "tails": suffixes(title), "text": [*title, *_body_words(point)]},
        orders=_sort_keys(record, number),
        family=record.family.key if record.family else "",
        facets=record.profile.facet_fields,
        line=line,
    )


def _assessed_terms(
    record: Record, rating: Rating | None, assessments: Sequence[Record]
) -> Iterator[tuple[str, str]]:
    """Yield a record's rating, and the terms of a format that its assessments add to."""
    if rating:
        yield "rated", number_term(rating.value)
    if record.collection == "formats":
        yield "rated.level", rating.level if rating else UNASSESSED
        yield from format_terms(record, assessments)


def _title_words(content: Content) -> list[str]:
    names = [content["name"], content.get("version", "")]
    names += [translation.get("name", "") for translation in content.get("translations", ())]
    return indexed_words(" ".join(names))


def _body_words(point: TimelinePoint) -> list[str]:
    """Return the words outside the title that a free-text search looks in."""
    profile = point.state.profile
    content = point.state.content
    texts = [
        *(translation.get("description", "") for translation in content.get("translations", ())),
        *texts_in(point.cause.admin.get("vetting")),
        *content.get("aliases", ()),
        *(context_name["name"] for context_name in content.get("context_names", ())),
        *(identifier.get("value", "") for identifier in content.get("identifiers", ())),
        *facts.extensions(content),
    ]
    described = content | {"description": facts.description(content)}
    for name in profile.searched_fields:
        texts += profile.by_name[name].values(described)
    return indexed_words(" ".join(texts))


def _version_terms(record: Record) -> Iterator[tuple[str, str]]:
    yield "id", record.id
    yield "identifier", exact(record.id)
    yield "collection", record.collection
    yield "publisher", namespace_of(record.id)
    yield "review", record.reviewed.review


def _field_terms(record: Record) -> Iterator[tuple[str, str]]:
    """Yield the terms that follow from the kinds of the record's fields."""
    profile = record.profile
    content = record.content
    yield from profile.links(content)
    yield from zip(repeat("has"), content)
    for field in _fields_with_terms(profile):
        name = field.name
        for value in field.values(content) if name in content else ():
            if field.kind is Kind.DATE:
                yield f"{name}.first", first_day(value)
                yield f"{name}.last", last_day(value)
            elif field.kind is Kind.NUMBER:
                yield name, number_term(value)
            else:
                yield name, str(value)


@lru_cache(256)
def _fields_with_terms(profile: Profile) -> list[Field]:
    return [
        field
        for field in profile.fields
        if field.kind in (Kind.DATE, Kind.NUMBER, Kind.TERM) or field.name in profile.facet_fields
    ]


def _whole_name_terms(content: Content) -> Iterator[tuple[str, str]]:
    yield "name", exact(content["name"])
    for translation in content.get("translations", ()):
        if "name" in translation:
            yield "name", exact(translation["name"])
    yield "title", exact(facts.title(content))

    for alias in content.get("aliases", ()):
        yield "alias", exact(alias.partition(" (")[0])
    name_words = words(content["name"])
    if len(name_words) > 2:
        initials = "".join(word[0] for word in name_words)
        yield "alias", initials


def _derived_terms(collection: str, content: Content) -> Iterator[tuple[str, str]]:
    """Yield the terms that are computed from the content, or taken from inside its lists."""
    yield "signature", "yes" if facts.has_signature(content) else "no"
    yield "deprecated", "yes" if facts.is_deprecated(content) else "no"
    yield "described", "yes" if facts.description(content) else "no"
    yield from (("bytes", bytes_term(run)) for run in literal_runs(content))

    for field, values in (("ext", facts.extensions(content)), ("mime", facts.media_types(content))):
        for value in values:
            yield field, exact(value)
            yield "has", field
    for identifier in content.get("identifiers", ()):
        # These records' media types and links are those of a format, and do not identify them.
        is_borrowed = collection in ("assessments", "entries") and identifier["type"] in (MIME, URL)
        if "value" in identifier and not is_borrowed:
            yield "identifier", exact(identifier["value"])
    for classification in content.get("classifications", ()):
        yield "class", f"{classification['scheme']}/{classification['code']}"
    for capability in content.get("capabilities", ()):
        yield f"can.{capability['role']}", capability["format"]

    risk = risk_of(content)
    if risk is not None:
        yield "scale", number_term(risk)
    if content.get("status") == WITHDRAWN and "withdrawn" not in content:
        yield "has", "undated_withdrawal"


def _sort_keys(record: Record, number: int) -> dict[str, str]:
    content = record.content
    # A space sorts before every other character of a name, so two spaces end the name.
    tie_breaker = f"  {natural_order(record.id)} {record.id} {descending(number_term(number))}"
    by_name = natural_order(f"{content['name']} !{content.get('version', '')}") + tie_breaker

    updated = descending(first_day(content.get("last_updated", record.time)))
    released = descending(first_day(content["released"])) if "released" in content else _SORTS_LAST
    return {
        "relevance": relevance_key(record) + by_name,
        "name": by_name,
        **_change_order(record, number),
        "puid": natural_order(record.puid or _SORTS_LAST) + tie_breaker,
        "updated": updated + by_name,
        "released": released + by_name,
    }


def _change_order(record: Record, number: int) -> dict[str, str]:
    time = max(record.time, record.reviewed.time)
    return {"changed": f"{descending(time)} {record.id} {descending(number_term(number))}"}
