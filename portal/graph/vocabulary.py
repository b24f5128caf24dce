"""The RDF terms that describe records: others' terms where they fit, and our own for the rest."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from portal.model.messages import N_
from portal.model.profiles import ADDED, Field, Profile

PREFIXES = {
    "dcterms": "http://purl.org/dc/terms/",
    "owl": "http://www.w3.org/2002/07/owl#",
    "premis": "http://www.loc.gov/premis/rdf/v3/",
    "prov": "http://www.w3.org/ns/prov#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
BORROWED_CLASSES = {
    "formats": "dcterms:FileFormat",
    "software": "premis:SoftwareAgent",
    "hardware": "premis:HardwareAgent",
    "media": "premis:StorageMedium",
    "policies": "premis:Policy",
    "agents": "prov:Agent",
    "documents": "dcterms:BibliographicResource",
    "packages": "prov:Collection",
    "schemes": "skos:ConceptScheme",
}
BORROWED_FIELDS = {
    "name": "dcterms:title",
    "aliases": "skos:altLabel",
    "description": "dcterms:description",
    "note": "skos:note",
    "released": "dcterms:issued",
    "published": "dcterms:issued",
    "authors": "dcterms:creator",
    "author": "dcterms:creator",
    "publishers": "dcterms:publisher",
    "citation": "dcterms:bibliographicCitation",
    "documents": "premis:documentation",
    "source": "prov:wasAttributedTo",
    "members": "prov:hadMember",
    "see_also": "rdfs:seeAlso",
}
DERIVED = {
    "puid": N_("PUID"),
    "extension": N_("Extension"),
    "mediaType": N_("Media type"),
    "riskScore": N_("Risk"),
    "versionNumber": N_("Version"),
    "position": N_("Place in its list"),
}


class VocabularyTerm(NamedTuple):
    """A property or a class in the node's own vocabulary."""

    name: str
    label: str
    is_class: bool = False


def prefixes(url: str) -> dict[str, str]:
    """Return every prefix with its IRI, including `gdfr` for the node at `url`."""
    return PREFIXES | {"gdfr": f"{url}/terms#"}


@lru_cache(4096)
def property_name(words: str) -> str:
    """Name an RDF property after a field or a relationship.

    `byte_orders` and `Is subtype of` become `byteOrders` and `isSubtypeOf`. An added field keeps
    its name.
    """
    if ADDED in words:
        return words
    first, *others = re.findall("[a-z0-9]+", words.lower()) or ["related"]
    name = first + "".join(word.title() for word in others)
    return name if name[0].isalpha() else f"is{name}"  # an XML name cannot start with a digit


def class_name(profile: Profile) -> str:
    """Name the RDF class of a collection's records. A defined collection uses its own name."""
    return profile.name if "." in profile.name else profile.model.__name__


def own_terms(profiles: Iterable[Profile], relations: Iterable[str]) -> list[VocabularyTerm]:
    """List the node's own terms by name, classes first. Of terms with one name, the first wins."""
    terms = [VocabularyTerm(name, label) for name, label in DERIVED.items()]
    terms += [VocabularyTerm(property_name(relation), relation) for relation in relations]
    for profile in profiles:
        terms.append(VocabularyTerm(class_name(profile), profile.singular, is_class=True))
        terms += _field_terms(profile.fields, is_top_level=True)

    terms_by_name: dict[str, VocabularyTerm] = {}
    for term in terms:
        terms_by_name.setdefault(term.name, term)
    return sorted(terms_by_name.values(), key=lambda term: (not term.is_class, term.name))


def _field_terms(fields: Iterable[Field], *, is_top_level: bool) -> Iterator[VocabularyTerm]:
    for field in fields:
        is_borrowed = is_top_level and field.name in BORROWED_FIELDS
        if not is_borrowed:
            yield VocabularyTerm(property_name(field.name), field.label)
        yield from _field_terms(field.children, is_top_level=False)
