"""A record as RDF triples.

The parts of a record are named by fragments of its address, so there are no blank nodes.
"""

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
_DATE_TYPES_BY_LENGTH = {4: "xsd:gYear", 7: "xsd:gYearMonth", 10: "xsd:date"}
_EXTERNAL_URLS = {
    terms.WIKIDATA: "http://www.wikidata.org/entity/{}",
    terms.LOC: "https://www.loc.gov/preservation/digital/formats/fdd/{}.shtml",
}
_Value = NamedNode | Literal
# Subject, predicate and object. The predicate is still a text, such as `rdfs:label`.
_RawTriples = Iterator[tuple[NamedNode, str, _Value]]


def write(triples: Iterable[Triple], extension: str, url: str, file: IO[bytes]) -> None:
    """Write triples in the format that has this file extension. `url` is the node's."""
    serialize(triples, file, FORMATS[extension], prefixes=vocabulary.prefixes(url))


_literal = lru_cache(4096, typed=True)(Literal)


@lru_cache(4096)
def _text(value: str, language: str | None) -> Literal:
    """Return a text with its language tag, or without it if RDF does not accept the tag."""
    try:
        return Literal(value, language=language)
    except ValueError:
        return Literal(value)


def _iri_or_literal(value: str) -> _Value:
    try:
        return NamedNode(value)
    except ValueError:
        return Literal(value)


class Describer:
    """Turns records and vocabulary terms into triples, with addresses under the node's `url`."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._prefixes = vocabulary.prefixes(url)
        self._expanded_names: dict[str, NamedNode] = {}

    def expand(self, name: str) -> NamedNode:
        """Return the IRI for a prefixed name such as `rdfs:label`. A whole IRI stays as it is."""
        if name not in self._expanded_names:
            prefix, _, local = name.partition(":")
            is_prefixed = prefix in self._prefixes and not local.startswith("//")
            iri = self._prefixes[prefix] + local if is_prefixed else name
            self._expanded_names[name] = NamedNode(iri)
        return self._expanded_names[name]

    def uri(self, record_id: str, fragment: str = "") -> NamedNode:
        """Return the address of a record, or of a fragment of it."""
        address = f"{self._url}/records/{record_id}"
        return NamedNode(f"{address}#{fragment}" if fragment else address)

    def triples(self, record: Record) -> list[Triple]:
        """Return a record's triples, without duplicates."""
        triples = (
            Triple(subject, self.expand(predicate), value)
            for subject, predicate, value in self.describe(record)
        )
        return list(dict.fromkeys(triples))

    def describe(self, record: Record) -> _RawTriples:
        """Yield all that can be stated about a record, perhaps with duplicates.

        Each subject is the record, or a fragment of it that can be reached from it.
        """
        subject = self.uri(record.id)
        is_scheme = record.collection == "schemes"
        fields = record.profile.fields
        if is_scheme:  # its classes are described as SKOS concepts instead
            fields = tuple(field for field in fields if field.name != "classes")

        return chain(
            self._identity_triples(subject, record),
            self._field_triples(subject, fields, record.content, record.language),
            self._shortcut_triples(subject, record),
            self._extra_statement_triples(subject, record),
            self._external_links(subject, record),
            self._concept_triples(subject, record) if is_scheme else (),
        )

    def terms(self, own_terms: Iterable[vocabulary.VocabularyTerm]) -> Iterator[Triple]:
        """Yield the triples that define the node's own classes and properties."""
        for term in own_terms:
            term_type = "rdfs:Class" if term.is_class else "rdf:Property"
            equivalence = "owl:equivalentClass" if term.is_class else "owl:equivalentProperty"
            values: dict[str, _Value] = {
                "rdf:type": self.expand(term_type),
                "rdfs:label": _text(term.label, "en"),
                "rdfs:isDefinedBy": NamedNode(f"{self._url}/terms"),
                equivalence: NamedNode(f"urn:gdfr:term:{term.name}"),
            }
            subject = self.expand(f"gdfr:{term.name}")
            for predicate, value in values.items():
                yield Triple(subject, self.expand(predicate), value)

    def _identity_triples(self, subject: NamedNode, record: Record) -> _RawTriples:
        """Yield a record's type, its names and its version."""
        yield subject, "rdf:type", self.expand(f"gdfr:{vocabulary.class_name(record.profile)}")
        if borrowed := vocabulary.BORROWED_CLASSES.get(record.collection):
            yield subject, "rdf:type", self.expand(borrowed)
        yield subject, "rdfs:label", _text(record.title, record.language)
        yield subject, "owl:sameAs", NamedNode(urn_of(record.id))
        yield subject, "dcterms:identifier", Literal(record.id)
        yield subject, "gdfr:versionNumber", Literal(record.number)
        time = max(record.time, record.reviewed.time)
        yield subject, "dcterms:modified", Literal(time, datatype=self.expand("xsd:dateTime"))
        yield subject, "prov:has_provenance", self.uri(f"{record.id}/history")

    def _field_triples(
        self, subject: NamedNode, fields: Iterable[Field], content: Content, language: str
    ) -> _RawTriples:
        """Yield the values of these fields. Each item of a group becomes a fragment."""
        is_top_level = "#" not in subject.value
        separator = "#" if is_top_level else "."
        for field in fields:
            if field.name not in content or (is_top_level and field.name == "statements"):
                continue
            borrowed = vocabulary.BORROWED_FIELDS.get(field.name) if is_top_level else None
            predicate = borrowed or f"gdfr:{property_name(field.name)}"
            is_prose = field.kind is Kind.TEXT or (borrowed and field.kind is Kind.LINE)

            for position, value in enumerate(field.values(content), 1):
                if field.children:
                    part = NamedNode(f"{subject.value}{separator}{field.name}-{position}")
                    yield subject, predicate, part
                    yield part, "gdfr:position", _literal(position)
                    part_language = value.get("language", language)
                    yield from self._field_triples(part, field.children, value, part_language)
                elif is_prose:
                    yield subject, predicate, _text(value, language)
                else:
                    yield subject, predicate, self._value(field, value)

    def _value(self, field: Field, value: Any) -> _Value:
        if field.kind is Kind.LINK:
            return self.uri(value)
        if field.kind is Kind.DATE:
            return Literal(value, datatype=self.expand(_DATE_TYPES_BY_LENGTH[len(value)]))
        return _iri_or_literal(value) if field.kind is Kind.WEB else _literal(value)

    def _shortcut_triples(self, subject: NamedNode, record: Record) -> _RawTriples:
        """Yield, directly on the record, what a query would otherwise have to find in its parts."""
        content = record.content
        if puid := record.puid:
            yield subject, "gdfr:puid", Literal(puid)
        for extension in facts.extensions(content):
            yield subject, "gdfr:extension", Literal(extension)
        for media_type in facts.media_types(content):
            yield subject, "gdfr:mediaType", Literal(media_type)
        risk = risk_of(content)
        if risk is not None:
            yield subject, "gdfr:riskScore", Literal(risk)

        for link in (*content.get("relationships", ()), *content.get("associations", ())):
            if "target" in link:
                relation = property_name(link.get("type") or link["role"])
                yield subject, f"gdfr:{relation}", self.uri(link["target"])

        implied = implied_classes(record.collection, content)
        for classification in (*content.get("classifications", ()), *implied):
            concept = self._concept_uri(classification["scheme"], classification["code"])
            yield subject, "dcterms:subject", concept

        for translation in content.get("translations", ()):
            for name in translation.keys() & {"name", "description"}:
                text = _text(translation[name], translation["language"])
                yield subject, vocabulary.BORROWED_FIELDS[name], text

    def _extra_statement_triples(self, subject: NamedNode, record: Record) -> _RawTriples:
        """Yield the triples that editors have written out in the field `statements`."""
        for statement in record.content.get("statements", ()):
            predicate = statement["predicate"]
            if "value" in statement:
                yield subject, predicate, _text(statement["value"], statement.get("language"))
            elif "uri" in statement:
                yield subject, predicate, _iri_or_literal(statement["uri"])
            else:
                yield subject, predicate, self.uri(statement["target"])

    def _external_links(self, subject: NamedNode, record: Record) -> _RawTriples:
        """Yield links to the same thing in PRONOM, Wikidata and the Library of Congress."""
        namespace = namespace_of(record.id)
        if namespace == PRONOM and record.puid:
            url = f"https://www.nationalarchives.gov.uk/PRONOM/{record.puid}"
            yield subject, "skos:exactMatch", _iri_or_literal(url)

        for identifier in record.content.get("identifiers", ()):
            if identifier["type"] not in _EXTERNAL_URLS or "value" not in identifier:
                continue
            url = _EXTERNAL_URLS[identifier["type"]].format(quote(identifier["value"], safe=""))
            # An assessment's identifiers name the format that it is about, except for the
            # Library of Congress's own identifier of its own assessment.
            names_itself = namespace == LOC and identifier["type"] == terms.LOC
            if record.collection == "assessments" and not names_itself:
                yield subject, "rdfs:seeAlso", NamedNode(url)
            else:
                yield subject, "skos:closeMatch", NamedNode(url)

    def _concept_uri(self, scheme: str, code: str) -> NamedNode:
        return self.uri(scheme, f"class-{quote(code, safe='')}")

    def _concept_triples(self, scheme: NamedNode, record: Record) -> _RawTriples:
        """Yield a classification scheme's classes as SKOS concepts."""
        tree = Tree(record.content)
        language = record.language
        yield scheme, "skos:prefLabel", _text(record.content["name"], language)

        for position, (code, scheme_class) in enumerate(tree.classes.items(), 1):
            concept = self._concept_uri(record.id, code)
            yield concept, "rdf:type", self.expand("skos:Concept")
            yield concept, "skos:inScheme", scheme
            yield concept, "skos:notation", Literal(code)
            yield concept, "gdfr:position", Literal(position)
            yield concept, "skos:prefLabel", _text(tree.name(code), language)

            if "parent" in scheme_class:
                parent = self._concept_uri(record.id, scheme_class["parent"])
                yield concept, "skos:broader", parent
                yield parent, "skos:narrower", concept
            else:
                yield concept, "skos:topConceptOf", scheme
                yield scheme, "skos:hasTopConcept", concept

            if "description" in scheme_class:
                yield concept, "skos:definition", _text(scheme_class["description"], language)
            for name in scheme_class.keys() & {"value", "user_input"}:
                yield concept, f"gdfr:{property_name(name)}", Literal(scheme_class[name])
