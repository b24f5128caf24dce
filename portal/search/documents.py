"""What the index holds for each version of a record."""

from collections.abc import Iterator, Sequence

from portal.model import facts
from portal.model.dates import first_day, last_day
from portal.model.fields import Content, Kind
from portal.model.identifiers import namespace_of
from portal.model.impacts import entry_of, impacts_of
from portal.model.ontology import implied_classes
from portal.model.record_types.assessments import risk_of
from portal.model.record_types.vetting import texts_in
from portal.model.sequences import literal_runs
from portal.model.timeline import TimelinePoint
from portal.model.versions import Record
from portal.model.vocabularies import WITHDRAWN
from portal.search.backend import ORDERS, Document
from portal.search.query import WordField
from portal.search.tokens import exact, natural_order, tails, words

MAX_TERM = 4_100
_DESCENDING = str.maketrans("0123456789", "9876543210")
_LAST = "~"
_NO_WORDS: dict[WordField, list[str]] = {"title": [], "tails": [], "text": []}
_NO_ORDERS = dict.fromkeys(ORDERS, "")


def documents(moments: Sequence[TimelinePoint]) -> list[Document]:
    """A document for each state, knowing when it was current. An empty one has only its impacts."""
    ends = [later.cause.time for later in moments[1:]]
    befores = [None, *(moment.state for moment in moments)]
    return [
        _document(number, moment, before, until)
        if moment.state.content
        else _empty(number, moment, before)
        for number, (moment, before, until) in enumerate(
            zip(moments, befores, [*ends, None], strict=False), 1
        )
    ]


def number_term(number: int) -> str:
    """Numbers are compared as text, so they have one width."""
    return f"{number:016}"


def bytes_term(data: bytes) -> str:
    """Spaced, so that a part of it can only match on the boundaries of bytes."""
    return data.hex(" ")


def _empty(number: int, moment: TimelinePoint, before: Record | None) -> Document:
    record = moment.state
    terms = [f"{field}={value}"[:MAX_TERM] for field, value in set(_impact_terms(moment, before))]
    return Document(
        record.id, number, record.key, terms, _NO_WORDS, _NO_ORDERS | _by_change(record, number)
    )


def _impact_terms(moment: TimelinePoint, before: Record | None) -> Iterator[tuple[str, str]]:
    record, admin = moment.state, moment.cause.admin
    request = str(admin.get("request", ""))
    yield "impact.in", record.collection
    yield "impact.entry", entry_of(before, record).lower()
    yield "impact.organisation", exact(admin.get("organisation", ""))
    yield from (("impact.code", code.lower()) for code in impacts_of(before, record))
    for name in {request, request.partition("-")[0], str(admin.get("request_code", request))}:
        yield "impact.request", exact(name)


def _document(
    number: int, moment: TimelinePoint, before: Record | None, until: str | None
) -> Document:
    record, content = moment.state, moment.state.content
    translations = content.get("translations", ())
    names = (
        content["name"],
        content.get("version", ""),
        *(t.get("name", "") for t in translations),
    )
    title = words(" ".join(names))
    text = [
        *(translation.get("description", "") for translation in translations),
        *texts_in(moment.cause.admin.get("vetting")),
        *content.get("aliases", ()),
        *(item["name"] for item in content.get("context_names", ())),
        *(item.get("value", "") for item in content.get("identifiers", ())),
        *facts.extensions(content),
        *(
            v
            for name in record.profile.searched
            for v in record.profile.by_name[name].values(content)
        ),
    ]
    terms = [
        ("until", until) if until else ("current", "yes"),
        ("since", moment.cause.time),
        *_version_terms(record),
        *_field_terms(record),
        *_derived_terms(content),
        *_impact_terms(moment, before),
        *(
            ("class", f"{c['scheme']}/{c['code']}")
            for c in implied_classes(record.collection, content)
        ),
    ]
    return Document(
        record.id,
        number,
        record.key,
        terms=list({f"{field}={value}"[:MAX_TERM] for field, value in terms}),
        words={"title": title, "tails": tails(title), "text": [*title, *words(" ".join(text))]},
        orders=_orders(record, number),
    )


def _version_terms(record: Record) -> Iterator[tuple[str, str]]:
    yield "id", record.id
    yield "identifier", exact(record.id)
    yield "collection", record.collection
    yield "publisher", namespace_of(record.id)
    yield "review", record.reviewed.review


def _field_terms(record: Record) -> Iterator[tuple[str, str]]:
    profile, content = record.profile, record.content
    yield from profile.links(content)
    for name in content:
        field = profile.by_name[name]
        yield "has", name
        for value in field.values(content):
            if field.kind is Kind.DATE:
                yield f"{name}.first", first_day(value)
                yield f"{name}.last", last_day(value)
            elif field.kind is Kind.NUMBER:
                yield name, number_term(value)
            elif field.kind is Kind.TERM or name in profile.faceted:
                yield name, value


def _derived_terms(content: Content) -> Iterator[tuple[str, str]]:
    yield "name", exact(content["name"])
    yield from (("name", exact(t["name"])) for t in content.get("translations", ()) if "name" in t)
    yield "title", exact(facts.title(content))
    yield "signature", "yes" if facts.has_signature(content) else "no"
    yield "deprecated", "yes" if facts.is_deprecated(content) else "no"
    yield from (("alias", exact(alias.partition(" (")[0])) for alias in content.get("aliases", ()))
    if len(name_words := words(content["name"])) > 2:
        yield "alias", "".join(word[0] for word in name_words)
    yield from (("bytes", bytes_term(run)) for run in literal_runs(content))
    for field, values in (("ext", facts.extensions(content)), ("mime", facts.media_types(content))):
        for value in values:
            yield field, exact(value)
            yield "has", field
    for identifier in content.get("identifiers", ()):
        if "value" in identifier:
            yield "identifier", exact(identifier["value"])
    for item in content.get("classifications", ()):
        yield "class", f"{item['scheme']}/{item['code']}"
    for item in content.get("capabilities", ()):
        yield f"can.{item['role']}", item["format"]
    if (risk := risk_of(content)) is not None:
        yield "scale", number_term(risk)
    if content.get("status") == WITHDRAWN and "withdrawn" not in content:
        yield "has", "undated_withdrawal"


def _orders(record: Record, number: int) -> dict[str, str]:
    content = record.content
    # A space sorts before all else in a name, so two end it.
    unique = f"  {natural_order(record.id)} {record.id} {_newest_first(number_term(number))}"
    by_name = natural_order(f"{content['name']} !{content.get('version', '')}") + unique
    return {
        "relevance": _newest_first(f"{_prominence(content):03}") + by_name,
        "name": by_name,
        **_by_change(record, number),
        "puid": natural_order(record.puid or _LAST) + unique,
        "updated": _newest_first(first_day(content.get("last_updated", record.time))) + by_name,
        "released": (
            _newest_first(first_day(content["released"])) if "released" in content else _LAST
        )
        + by_name,
    }


def _by_change(record: Record, number: int) -> dict[str, str]:
    time = max(record.time, record.reviewed.time)
    return {"changed": f"{_newest_first(time)} {record.id} {_newest_first(number_term(number))}"}


def _newest_first(digits: str) -> str:
    return digits.translate(_DESCENDING)


def _prominence(content: Content) -> int:
    """Among equal matches, the fuller record is usually the one that people mean."""
    if facts.is_deprecated(content):
        return 0
    relationships = len(content.get("relationships", ()))
    kinds_of_identifier = {item["type"] for item in content.get("identifiers", ())}
    return (
        1
        + 4 * facts.has_signature(content)
        + 3 * len(kinds_of_identifier)
        + 6 * bool(facts.media_types(content))
        + min(relationships, 3)
        + min(relationships, 7)
        + 2 * sum(name in content for name in ("documents", "aliases", "developers", "disclosure"))
    )
