"""A record as triples. Its parts get fragments of its address, so there are no blank nodes."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import IO, Any
from urllib.parse import quote

from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, serialize

from portal.graph import vocabulary
from portal.graph.vocabulary import property_name
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.fields import Content, Kind
from portal.model.identifiers import LOC, PRONOM, namespace_of, urn_of
from portal.model.ontology import implied_classes
from portal.model.profiles import Field
from portal.model.record_types.assessments import risk_of
from portal.model.record_types.schemes import Tree
from portal.model.versions import Record

FORMATS = {
    "ttl": RdfFormat.TURTLE,
    "jsonld": RdfFormat.JSON_LD,
    "rdf": RdfFormat.RDF_XML,
    "nt": RdfFormat.N_TRIPLES,
}
_DATES = {4: "xsd:gYear", 7: "xsd:gYearMonth", 10: "xsd:date"}
_ELSEWHERE = {
    terms.WIKIDATA: "http://www.wikidata.org/entity/{}",
    terms.LOC: "https://www.loc.gov/preservation/digital/formats/fdd/{}.shtml",
}
_Value = NamedNode | Literal
_Said = Iterator[tuple[NamedNode, str, _Value]]


def write(triples: Iterable[Triple], form: str, url: str, file: IO[bytes]) -> None:
    serialize(triples, file, FORMATS[form], prefixes=vocabulary.prefixes(url))


_literal = lru_cache(4096, typed=True)(Literal)


@lru_cache(4096)
def _text(value: str, language: str | None) -> Literal:
    try:
        return Literal(value, language=language)
    except ValueError:
        return Literal(value)


def _address(value: str) -> _Value:
    try:
        return NamedNode(value)
    except ValueError:
        return Literal(value)


class Describer:
    """`url` is the node's."""

    def __init__(self, url: str) -> None:
        self._url, self._prefixes, self._names = (
            url,
            vocabulary.prefixes(url),
            dict[str, NamedNode](),
        )

    def name(self, short: str) -> NamedNode:
        if short not in self._names:
            prefix, _, local = short.partition(":")
            is_short = prefix in self._prefixes and not local.startswith("//")
            self._names[short] = NamedNode(self._prefixes[prefix] + local if is_short else short)
        return self._names[short]

    def uri(self, record_id: str, fragment: str = "") -> NamedNode:
        return NamedNode(f"{self._url}/records/{record_id}{fragment and '#'}{fragment}")

    def triples(self, record: Record) -> list[Triple]:
        return list(dict.fromkeys(Triple(s, self.name(p), o) for s, p, o in self.said(record)))

    def said(self, record: Record) -> _Said:
        """Each subject is the record, or a fragment of it that can be reached from it."""
        own, is_scheme = self.uri(record.id), record.collection == "schemes"
        fields = (f for f in record.profile.fields if not (is_scheme and f.name == "classes"))
        return chain(
            self._about(own, record),
            self._fields(own, fields, record.content, record.language),
            self._shortcuts(own, record),
            self._links_out(own, record),
            self._concepts(own, record) if is_scheme else (),
        )

    def terms(self, found: Iterable[vocabulary.Term]) -> Iterator[Triple]:
        for one in found:
            kind, same = ("rdfs:Class", "Class") if one.is_class else ("rdf:Property", "Property")
            said: dict[str, _Value] = {
                "rdf:type": self.name(kind),
                "rdfs:label": _text(one.label, "en"),
                "rdfs:isDefinedBy": NamedNode(f"{self._url}/terms"),
                f"owl:equivalent{same}": NamedNode(f"urn:gdfr:term:{one.name}"),
            }
            yield from (
                Triple(self.name(f"gdfr:{one.name}"), self.name(p), o) for p, o in said.items()
            )

    def _about(self, own: NamedNode, record: Record) -> _Said:
        yield own, "rdf:type", self.name(f"gdfr:{vocabulary.class_name(record.profile)}")
        if borrowed := vocabulary.BORROWED_CLASSES.get(record.collection):
            yield own, "rdf:type", self.name(borrowed)
        yield own, "rdfs:label", _text(record.title, record.language)
        yield own, "owl:sameAs", NamedNode(urn_of(record.id))
        yield own, "dcterms:identifier", Literal(record.id)
        yield own, "gdfr:versionNumber", Literal(record.number)
        time = max(record.time, record.reviewed.time)
        yield own, "dcterms:modified", Literal(time, datatype=self.name("xsd:dateTime"))
        yield own, "prov:has_provenance", self.uri(f"{record.id}/history")

    def _fields(
        self, own: NamedNode, fields: Iterable[Field], content: Content, language: str
    ) -> _Said:
        is_top = "#" not in own.value
        for field in fields:
            if field.name not in content or (is_top and field.name == "statements"):
                continue
            borrowed = vocabulary.BORROWED_FIELDS.get(field.name) if is_top else None
            predicate = borrowed or f"gdfr:{property_name(field.name)}"
            for place, value in enumerate(field.values(content), 1):
                if field.children:
                    part = NamedNode(f"{own.value}{'#' if is_top else '.'}{field.name}-{place}")
                    yield from ((own, predicate, part), (part, "gdfr:position", _literal(place)))
                    yield from self._fields(
                        part, field.children, value, value.get("language", language)
                    )
                else:
                    is_prose = field.kind is Kind.TEXT or (borrowed and field.kind is Kind.LINE)
                    yield (
                        own,
                        predicate,
                        _text(value, language) if is_prose else self._value(field, value),
                    )

    def _value(self, field: Field, value: Any) -> _Value:
        if field.kind is Kind.LINK:
            return self.uri(value)
        if field.kind is Kind.DATE:
            return Literal(value, datatype=self.name(_DATES[len(value)]))
        return _address(value) if field.kind is Kind.WEB else _literal(value)

    def _shortcuts(self, own: NamedNode, record: Record) -> _Said:
        content = record.content
        yield from ((own, "gdfr:puid", Literal(one)) for one in [record.puid] if one)
        yield from ((own, "gdfr:extension", Literal(one)) for one in facts.extensions(content))
        yield from ((own, "gdfr:mediaType", Literal(one)) for one in facts.media_types(content))
        if (risk := risk_of(content)) is not None:
            yield own, "gdfr:riskScore", Literal(risk)
        for item in (*content.get("relationships", ()), *content.get("associations", ())):
            if "target" in item:
                relation = property_name(item.get("type") or item["role"])
                yield own, f"gdfr:{relation}", self.uri(item["target"])
        for item in (
            *content.get("classifications", ()),
            *implied_classes(record.collection, content),
        ):
            yield own, "dcterms:subject", self._concept(item["scheme"], item["code"])
        for item in content.get("translations", ()):
            for name in item.keys() & {"name", "description"}:
                yield own, vocabulary.BORROWED_FIELDS[name], _text(item[name], item["language"])
        for item in content.get("statements", ()):
            if "value" in item:
                yield own, item["predicate"], _text(item["value"], item.get("language"))
            else:
                yield (
                    own,
                    item["predicate"],
                    _address(item["uri"]) if "uri" in item else self.uri(item["target"]),
                )

    def _links_out(self, own: NamedNode, record: Record) -> _Said:
        if namespace_of(record.id) == PRONOM and record.puid:
            yield (
                own,
                "skos:exactMatch",
                _address(f"https://www.nationalarchives.gov.uk/PRONOM/{record.puid}"),
            )
        for item in record.content.get("identifiers", ()):
            if item["type"] in _ELSEWHERE and "value" in item:
                is_itself = namespace_of(record.id) == LOC and item["type"] == terms.LOC
                is_about = record.collection == "assessments" and not is_itself
                target = NamedNode(_ELSEWHERE[item["type"]].format(quote(item["value"], safe="")))
                yield own, "rdfs:seeAlso" if is_about else "skos:closeMatch", target

    def _concept(self, scheme: str, code: str) -> NamedNode:
        return self.uri(scheme, f"class-{quote(code, safe='')}")

    def _concepts(self, own: NamedNode, record: Record) -> _Said:
        tree, language = Tree(record.content), record.language
        yield own, "skos:prefLabel", _text(record.content["name"], language)
        for place, (code, said) in enumerate(tree.classes.items(), 1):
            concept = self._concept(record.id, code)
            yield from (
                (concept, "rdf:type", self.name("skos:Concept")),
                (concept, "skos:inScheme", own),
            )
            yield from (
                (concept, "skos:notation", Literal(code)),
                (concept, "gdfr:position", Literal(place)),
            )
            yield concept, "skos:prefLabel", _text(tree.name(code), language)
            if "parent" in said:
                parent = self._concept(record.id, said["parent"])
                yield from ((concept, "skos:broader", parent), (parent, "skos:narrower", concept))
            else:
                yield from (
                    (concept, "skos:topConceptOf", own),
                    (own, "skos:hasTopConcept", concept),
                )
            if "description" in said:
                yield concept, "skos:definition", _text(said["description"], language)
            for name in said.keys() & {"value", "user_input"}:
                yield concept, f"gdfr:{property_name(name)}", Literal(said[name])
