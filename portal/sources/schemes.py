"""Reads classification schemes, in NIST's XML and as SKOS."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from lxml import etree

from portal.model.fields import Content
from portal.model.identifiers import RECORD_ID
from portal.model.messages import N_
from portal.model.record_types.schemes import MAX_DEPTH
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.statements import ImportedEdit, ParsedBundle

FIELDS = {"name", "description", "type", "user_input", "levels", "classes"}
_SKOS = "http://www.w3.org/2004/02/skos/core#"


def read_xml(root: Element, place: str, reading: ParsedBundle) -> None:
    content = scheme_in(root, place)
    reading.entries.append(
        ImportedEdit("schemes", place, root.sourceline, "", content, set(FIELDS))
    )


def scheme_in(root: Element, place: str) -> Content:
    """A value that recurs under other parents gets its path as its code."""
    found = list(_nodes(root, (), place))
    uses = Counter(path[-1] for path, _ in found)

    def code(path: tuple[str, ...]) -> str:
        return "/".join(path) if path and uses[path[-1]] > 1 else "".join(path[-1:])

    classes = [
        {
            "code": code(path),
            "name": item.get("itemName"),
            "parent": code(path[:-1]),
            "value": path[-1] if code(path) != path[-1] else None,
            "description": item.findtext("{*}Comment"),
            "user_input": _takes_input(item.getparent()),
        }
        for path, item in found
    ]
    levels = [
        {
            "code": one.get("levelCode"),
            "name": one.get("levelName"),
            "description": one.findtext("{*}Comment"),
        }
        for one in root.iterfind("{*}ClassificationLevel")
    ]
    depth = max((len(path) + _takes_input(item.getparent()) for path, item in found), default=1)
    if levels and len(levels) != depth:
        text = N_("names %(named)s levels, but its classes have %(depth)s")
        raise SourceError(place, text, root.sourceline, named=len(levels), depth=depth)
    said = {"name": root.get("schemeName"), "description": root.findtext("{*}Comment")}
    said["type"] = root.get("schemeType")
    return said | {"user_input": _takes_input(root), "levels": levels, "classes": classes}


def _takes_input(parent: Element | None) -> bool:
    return parent is not None and parent.find("{*}ClassificationNode/{*}USER_INPUT") is not None


def _nodes(
    parent: Element, above: tuple[str, ...], place: str
) -> Iterator[tuple[tuple[str, ...], Element]]:
    for node in parent.iterfind("{*}ClassificationNode"):
        item = node.find("{*}ClassificationItem")
        if item is None and node.find("{*}USER_INPUT") is not None:
            continue
        if (
            item is None
            or not (value := item.get("itemValue", "").strip())
            or len(above) >= MAX_DEPTH
        ):
            text = N_("a class lacks its itemValue, or is more than %(limit)s levels deep")
            raise SourceError(place, text, node.sourceline, limit=MAX_DEPTH)
        yield (*above, value), item
        yield from _nodes(node, (*above, value), place)


def read_rdf_xml(root: Element, place: str, reading: ParsedBundle) -> None:
    """Written out again, so that the RDF parser meets no DOCTYPE."""
    read_skos(etree.tostring(root, encoding="unicode"), "rdf", place, reading)


def read_skos(text: str, extension: str, place: str, reading: ParsedBundle) -> None:
    graph = _Graph(text, extension, place)
    schemes = graph.having("type", f"{_SKOS}ConceptScheme")
    if not schemes:
        raise SourceError(place, N_("holds no SKOS concept scheme"))
    for scheme in schemes:
        named = [*graph.having("inScheme", scheme), *graph.having("topConceptOf", scheme)]
        concepts = list(
            dict.fromkeys(graph.having("type", f"{_SKOS}Concept") if len(schemes) == 1 else named)
        )
        concepts.sort(key=lambda one: graph.one(one, "position").zfill(9))
        levels = sorted(
            graph.all(scheme, "levels"), key=lambda one: graph.one(one, "position").zfill(9)
        )
        content = {
            "name": graph.one(scheme, "prefLabel", "title", "label"),
            "description": graph.one(scheme, "description", "definition", "comment"),
            "type": graph.one(scheme, "own type"),
            "user_input": graph.one(scheme, "userInput") == "true",
            "levels": [
                {n: graph.one(one, n) for n in ("code", "name", "description")} for one in levels
            ],
            "classes": list(_concepts(graph, concepts, place, reading)),
        }
        own = re.search(f"/records/({RECORD_ID})$", scheme)
        reading.entries.append(
            ImportedEdit("schemes", place, None, own[1] if own else "", content, set(FIELDS))
        )


def _concepts(
    graph: "_Graph", concepts: list[str], place: str, reading: ParsedBundle
) -> Iterator[Content]:
    short = {
        one: graph.one(one, "notation") or re.split("[#/]", one.rstrip("/"))[-1] for one in concepts
    }
    uses = Counter(short.values())
    codes = {one: code if uses[code] == 1 else one for one, code in short.items()}
    for one, code in codes.items():
        broader = [*graph.all(one, "broader"), *graph.having("narrower", one)]
        parents = list(dict.fromkeys(codes[other] for other in broader if other in codes))
        if len(parents) > 1:
            text = N_("“%(code)s” has several broader concepts, and was put under the first")
            reading.warnings.append(SourceError(place, text, code=code))
        name = graph.one(one, "prefLabel", "label")
        yield {
            "code": code,
            "name": name if name != (graph.one(one, "value") or code) else None,
            "parent": next(iter(parents), None),
            "value": graph.one(one, "value"),
            "description": graph.one(one, "definition", "scopeNote"),
            "user_input": graph.one(one, "userInput") == "true",
        }


class _Graph:
    """Statements by the last word of their predicate, with English texts first."""

    def __init__(self, text: str, extension: str, place: str) -> None:
        from pyoxigraph import RdfFormat, parse  # here, since few imports need it

        self._said: dict[tuple[str, str], list[Any]] = {}
        self._subjects: dict[tuple[str, str], list[str]] = {}
        try:
            quads = list(parse(text, RdfFormat.from_extension(extension), base_iri="urn:x-file:/"))
        except SyntaxError as error:
            raise SourceError(
                place, N_("is not valid RDF: %(cause)s"), error.lineno, cause=error.msg
            ) from None
        for quad in quads:
            subject, value = (
                str(getattr(one, "value", one)) for one in (quad.subject, quad.object)
            )
            uri = quad.predicate.value
            word = "own type" if uri.endswith("/terms#type") else re.split("[#/]", uri)[-1]
            is_foreign = not (getattr(quad.object, "language", None) or "en").startswith("en")
            self._said.setdefault((subject, word), []).append((is_foreign, value))
            self._subjects.setdefault((word, value), []).append(subject)

    def all(self, subject: str, word: str) -> list[str]:
        return [
            value for _, value in sorted(self._said.get((subject, word), ()), key=lambda v: v[0])
        ]

    def one(self, subject: str, *words: str) -> str:
        return next((value for word in words for value in self.all(subject, word)), "")

    def having(self, word: str, value: str) -> list[str]:
        return self._subjects.get((word, value), [])
