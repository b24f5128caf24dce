"""The terms in which records are said: others' where they fit, and ours for the rest."""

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


class Term(NamedTuple):
    name: str
    label: str
    is_class: bool = False


def prefixes(url: str) -> dict[str, str]:
    return PREFIXES | {"gdfr": f"{url}/terms#"}


@lru_cache(4096)
def property_name(words: str) -> str:
    """`byte_orders` and `Is subtype of` become `byteOrders` and `isSubtypeOf`."""
    if ADDED in words:
        return words
    first, *others = re.findall("[a-z0-9]+", words.lower()) or ["related"]
    return "".join(("" if first[0].isalpha() else "is", first, *map(str.title, others)))


def class_name(profile: Profile) -> str:
    return profile.name if "." in profile.name else profile.model.__name__


def own_terms(profiles: Iterable[Profile], relations: Iterable[str]) -> list[Term]:
    def of_fields(fields: Iterable[Field], *, is_top: bool) -> Iterator[Term]:
        for field in fields:
            if not (is_top and field.name in BORROWED_FIELDS):
                yield Term(property_name(field.name), field.label)
            yield from of_fields(field.children, is_top=False)

    found = [Term(name, label) for name, label in DERIVED.items()]
    found += (Term(property_name(one), one) for one in relations)
    for profile in profiles:
        found += [
            Term(class_name(profile), profile.singular, True),
            *of_fields(profile.fields, is_top=True),
        ]
    return sorted(
        {one.name: one for one in reversed(found)}.values(), key=lambda t: (not t.is_class, t.name)
    )
