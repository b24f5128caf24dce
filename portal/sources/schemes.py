"""Reads classification schemes, in NIST's XML and as SKOS."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from lxml import etree

from portal.model.fields import Content
from portal.model.identifiers import RECORD_ID
from portal.model.messages import N_
from portal.model.record_types.schemes import MAX_DEPTH
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.statements import ImportedEdit, ParsedBundle

_SCHEME_FIELDS = {"name", "description", "type", "user_input", "levels", "classes"}
_SKOS = "http://www.w3.org/2004/02/skos/core#"
_OWN_TYPE = "own type"
"""Stands for our own predicate `type`, whose last word is the same as that of `rdf:type`."""

_ClassPath = tuple[str, ...]
"""The values of a class's ancestors from the top, and then its own."""


def read_xml(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read a scheme in NIST's XML as an edit."""
    content = read_scheme(root, place)
    parsed.edits.append(
        ImportedEdit("schemes", place, root.sourceline, "", content, set(_SCHEME_FIELDS))
    )


def read_scheme(root: Element, place: str) -> Content:
    """Return the content of a ClassificationScheme element."""
    items = list(_walk_items(root, (), place))
    levels = [
        {
            "code": level.get("levelCode"),
            "name": level.get("levelName"),
            "description": level.findtext("{*}Comment"),
        }
        for level in root.iterfind("{*}ClassificationLevel")
    ]

    depth = max((_depth_of(path, item) for path, item in items), default=1)
    if levels and len(levels) != depth:
        text = N_("names %(named)s levels, but its classes have %(depth)s")
        raise SourceError(place, text, root.sourceline, named=len(levels), depth=depth)

    return {
        "name": root.get("schemeName"),
        "description": root.findtext("{*}Comment"),
        "type": root.get("schemeType"),
        "user_input": _takes_input(root),
        "levels": levels,
        "classes": _xml_classes(items),
    }


def _xml_classes(items: list[tuple[_ClassPath, Element]]) -> list[Content]:
    """Make a class of each item. Its code is its value or, if the value recurs, its whole path."""
    value_counts = Counter(path[-1] for path, _ in items)

    def code_of(path: _ClassPath) -> str:
        if not path:
            return ""
        return "/".join(path) if value_counts[path[-1]] > 1 else path[-1]

    return [
        {
            "code": code_of(path),
            "name": item.get("itemName"),
            "parent": code_of(path[:-1]),
            "value": path[-1] if code_of(path) != path[-1] else None,
            "description": item.findtext("{*}Comment"),
            "user_input": _takes_input(item.getparent()),
        }
        for path, item in items
    ]


def _depth_of(path: _ClassPath, item: Element) -> int:
    """Count the levels down to a class. What a user types under it is a further level."""
    return len(path) + 1 if _takes_input(item.getparent()) else len(path)


def _takes_input(parent: Element | None) -> bool:
    return parent is not None and parent.find("{*}ClassificationNode/{*}USER_INPUT") is not None


def _walk_items(
    parent: Element, parent_path: _ClassPath, place: str
) -> Iterator[tuple[_ClassPath, Element]]:
    """Yield the path and the ClassificationItem of every class under `parent`, parents first."""
    for node in parent.iterfind("{*}ClassificationNode"):
        item = node.find("{*}ClassificationItem")
        if item is None and node.find("{*}USER_INPUT") is not None:
            continue

        value = "" if item is None else item.get("itemValue", "").strip()
        if item is None or not value or len(parent_path) >= MAX_DEPTH:
            text = N_("a class lacks its itemValue, or is more than %(limit)s levels deep")
            raise SourceError(place, text, node.sourceline, limit=MAX_DEPTH)

        path = (*parent_path, value)
        yield path, item
        yield from _walk_items(node, path, place)


def read_rdf_xml(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read SKOS in RDF/XML. It is written out again, so that the RDF parser meets no DOCTYPE."""
    read_skos(etree.tostring(root, encoding="unicode"), "rdf", place, parsed)


def read_skos(text: str, extension: str, place: str, parsed: ParsedBundle) -> None:
    """Read each SKOS concept scheme as an edit. The file `extension` names the syntax of RDF."""
    graph = _Graph(text, extension, place)
    schemes = graph.subjects("type", f"{_SKOS}ConceptScheme")
    if not schemes:
        raise SourceError(place, N_("holds no SKOS concept scheme"))

    for scheme in schemes:
        if len(schemes) == 1:
            concepts = graph.subjects("type", f"{_SKOS}Concept")
        else:
            concepts = graph.subjects("inScheme", scheme) + graph.subjects("topConceptOf", scheme)
        concepts = sorted(dict.fromkeys(concepts), key=graph.position)
        levels = sorted(graph.values(scheme, "levels"), key=graph.position)

        content = {
            "name": graph.value(scheme, "prefLabel", "title", "label"),
            "description": graph.value(scheme, "description", "definition", "comment"),
            "type": graph.value(scheme, _OWN_TYPE),
            "user_input": graph.value(scheme, "userInput") == "true",
            "levels": [_skos_level(graph, level) for level in levels],
            "classes": list(_skos_classes(graph, concepts, place, parsed)),
        }
        own_url = re.search(f"/records/({RECORD_ID})$", scheme)
        record_id = own_url[1] if own_url else ""
        parsed.edits.append(
            ImportedEdit("schemes", place, None, record_id, content, set(_SCHEME_FIELDS))
        )


def _skos_level(graph: "_Graph", level: str) -> Content:
    return {field: graph.value(level, field) for field in ("code", "name", "description")}


def _skos_classes(
    graph: "_Graph", concepts: list[str], place: str, parsed: ParsedBundle
) -> Iterator[Content]:
    codes = _concept_codes(graph, concepts)
    for concept, code in codes.items():
        broader = graph.values(concept, "broader") + graph.subjects("narrower", concept)
        parents = list(dict.fromkeys(codes[parent] for parent in broader if parent in codes))
        if len(parents) > 1:
            text = N_("“%(code)s” has several broader concepts, and was put under the first")
            parsed.warnings.append(SourceError(place, text, code=code))

        name = graph.value(concept, "prefLabel", "label")
        value = graph.value(concept, "value")
        yield {
            "code": code,
            "name": name if name != (value or code) else None,
            "parent": parents[0] if parents else None,
            "value": value,
            "description": graph.value(concept, "definition", "scopeNote"),
            "user_input": graph.value(concept, "userInput") == "true",
        }


def _concept_codes(graph: "_Graph", concepts: list[str]) -> dict[str, str]:
    """Give each concept a code: its notation or the end of its URI, or if that recurs, its URI."""
    short_codes = {
        concept: graph.value(concept, "notation") or _last_word(concept.rstrip("/"))
        for concept in concepts
    }
    counts = Counter(short_codes.values())
    return {
        concept: code if counts[code] == 1 else concept for concept, code in short_codes.items()
    }


def _last_word(uri: str) -> str:
    return re.split("[#/]", uri)[-1]


class _Object(NamedTuple):
    """The object of a triple."""

    value: str
    is_foreign: bool


class _Graph:
    """The triples of an RDF file, in which a predicate is known by the last word of its URI."""

    def __init__(self, text: str, extension: str, place: str) -> None:
        from pyoxigraph import RdfFormat, parse  # here, since few imports need it

        try:
            quads = list(parse(text, RdfFormat.from_extension(extension), base_iri="urn:x-file:/"))
        except SyntaxError as error:
            raise SourceError(
                place, N_("is not valid RDF: %(cause)s"), error.lineno, cause=error.msg
            ) from None

        self._objects: dict[tuple[str, str], list[_Object]] = {}
        self._subjects: dict[tuple[str, str], list[str]] = {}
        for quad in quads:
            subject = str(getattr(quad.subject, "value", quad.subject))
            value = str(getattr(quad.object, "value", quad.object))
            uri = quad.predicate.value
            predicate = _OWN_TYPE if uri.endswith("/terms#type") else _last_word(uri)
            language = getattr(quad.object, "language", None) or "en"
            is_foreign = not language.startswith("en")
            self._objects.setdefault((subject, predicate), []).append(_Object(value, is_foreign))
            self._subjects.setdefault((predicate, value), []).append(subject)

    def values(self, subject: str, predicate: str) -> list[str]:
        """Return all the values of a predicate, with English texts first."""
        objects = self._objects.get((subject, predicate), ())
        return [item.value for item in sorted(objects, key=lambda item: item.is_foreign)]

    def value(self, subject: str, *predicates: str) -> str:
        """Try the predicates in order, and return the first value that the subject has, or ""."""
        for predicate in predicates:
            if values := self.values(subject, predicate):
                return values[0]
        return ""

    def subjects(self, predicate: str, value: str) -> list[str]:
        return self._subjects.get((predicate, value), [])

    def position(self, subject: str) -> str:
        """Return a subject's position, padded so that it sorts as a number."""
        return self.value(subject, "position").zfill(9)
