"""The general registry's read-only services: an entry, its object, a subtree, and queries."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass

from portal.exports import native
from portal.exports.markup import end, leaf, start
from portal.exports.schemes import scheme_xml
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn, urn_of
from portal.model.messages import N_
from portal.model.ontology import implied_classes
from portal.model.record_types.schemes import MAX_DEPTH, Tree
from portal.model.versions import Record
from portal.protocols import registry_markup as markup
from portal.protocols.level_values import LEAF, classes_from_pairs
from portal.protocols.registry_schema import PART_OPTIONS
from portal.registry.editing import deposits
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.registry.records.related import records_of
from portal.registry.submissions.impacts import find_impacts
from portal.registry.submissions.registration import (
    ADDED_BY_OTHERS,
    Registration,
    additions_to,
    registration_of,
)
from portal.search.backend import Search
from portal.search.classes import tree_of
from portal.search.cql import parse_cql
from portal.search.cql_queries import query_of
from portal.search.criteria import read_criteria
from portal.search.query import EVERYTHING, Query, all_of, term
from portal.sources.parsers import Element
from portal.store.snapshot import Snapshot

MAX_RESULTS = 200
MAX_INLINE_BYTES = 10_000_000
_OBJECT_ATTRIBUTES = (
    "assignedURN",
    "commonName",
    "objectURL",
    "objectType",
    "fileType",
    "registrationStatus",
    "stability",
)


class NotHeld(Refused):
    """The request names a record that this node does not have."""

    def __init__(self, urn: str) -> None:
        super().__init__(N_("This node holds no record %(id)s."), id=urn[:200])


def object_xml(record: Record) -> str:
    """Write the object of an entry that is a record itself, such as a scheme or a package."""
    if record.collection == "schemes":
        return scheme_xml(Tree(record.content))
    if record.collection == "packages":
        return markup.package_xml(record)
    return native.record_element(record)


@dataclass
class QueryHandler:
    """Answers read-only requests for an actor. `url` is the node's."""

    node: Node
    snapshot: Snapshot
    actor: Actor
    url: str

    def answer(self, request: Element) -> str:
        """Return the result element for a request, which must be valid by the schema."""
        services = {
            "GetRegistryEntry": self._get_entry,
            "GetRegisteredObject": self._get_object,
            "GetSchemeSubtree": self._get_subtree,
            "Query": self._run_query,
        }
        # Each service writes its own start tag, because their attributes differ.
        service = services[str(request.tag)]
        return "".join(service(request)) + end(f"{request.tag!s}Result", 0)

    def _find_entry(self, request: Element) -> Registration:
        urn = request.get("assignedURN", "").strip()
        head = self.snapshot.record(id_in_urn(urn))
        if head is None:
            raise NotHeld(urn)
        return registration_of(self.snapshot, head)

    def _get_entry(self, request: Element) -> Iterator[str]:
        entry = self._find_entry(request)
        options = {str(child.tag) for child in request}
        content = _content_as_entry(entry.record)
        additions = [
            (annotation, registration_of(self.snapshot, annotation).organisation)
            for annotation in additions_to(self.snapshot, entry.record.id)
        ]

        yield start("GetRegistryEntryResult", 0)
        yield markup.entry_xml(entry, self.url, with_description="WithDescription" in options)
        for option, tag in PART_OPTIONS.items():
            if option not in options:
                continue
            yield from markup.parts_xml(self.snapshot, tag, content)
            if markup.PARTS[tag].field in ADDED_BY_OTHERS:
                for annotation, organisation in additions:
                    yield from markup.parts_xml(
                        self.snapshot, tag, annotation.content, organisation
                    )

    def _get_object(self, request: Element) -> Iterator[str]:
        entry = self._find_entry(request)
        all_attributes = markup.entry_attributes(entry, self.url)
        attributes = {name: all_attributes[name] for name in _OBJECT_ATTRIBUTES}
        yield start("GetRegisteredObjectResult", 0, **attributes)
        yield self._registered_object_xml(entry)

    def _registered_object_xml(self, entry: Registration) -> str:
        """Write an entry's object, or an empty element if it is withdrawn, elsewhere or too big."""
        holder = entry.holder
        inner_xml = ""
        if holder and entry.copy:
            file_hash = entry.copy["sha256"]
            if file := deposits.file_of(self.node, self.snapshot, self.actor, holder, file_hash):
                path, name = file
                if path.stat().st_size <= MAX_INLINE_BYTES:
                    data = base64.b64encode(path.read_bytes()).decode()
                    return leaf("RegisteredObject", data, 1, fileName=name, encoding="base64")
        elif holder and holder.collection != "objects":
            inner_xml = object_xml(holder)
        return f"  <RegisteredObject>{inner_xml}</RegisteredObject>\n"

    def _get_subtree(self, request: Element) -> Iterator[str]:
        urn = request.get("schemeURN", "").strip()
        tree = tree_of(self.snapshot, id_in_urn(urn))
        if tree is None:
            raise NotHeld(urn)

        top_code = ""
        if value := request.get("itemValue", "").strip():
            # Whatever the scheme's kind, the value must name a single class.
            classes_only = Tree({"classes": list(tree.classes.values())})
            top_code = classes_from_pairs(classes_only, [(LEAF, value)])[0]["code"]

        levels = min(_read_number(request, "levels", MAX_DEPTH), MAX_DEPTH)
        yield start("GetSchemeSubtreeResult", 0, schemeURN=urn)
        yield scheme_xml(tree, top_code, levels)

    def _run_query(self, request: Element) -> Iterator[str]:
        offset = _read_number(request, "start", 1) - 1
        limit = min(_read_number(request, "max", 50), MAX_RESULTS)
        query_element = request[0]
        if query_element.tag == "ImpactQuery":
            return self._query_impacts(query_element, offset, limit)
        return self._query_entries(query_element, offset, limit)

    def _query_entries(self, element: Element, offset: int, limit: int) -> Iterator[str]:
        search = Search(self._read_query(element), offset=offset, limit=limit)
        page = self.node.search.run(self.snapshot, search)
        yield start("QueryResult", 0, total=page.total)
        for record in records_of(self.snapshot, page.hits):
            entry = registration_of(self.snapshot, record)
            yield markup.entry_xml(entry, self.url, with_description=False)

    def _query_impacts(self, element: Element, offset: int, limit: int) -> Iterator[str]:
        total, impacts = find_impacts(self.node, self.snapshot, dict(element.attrib), offset, limit)
        only_code = element.get("code", "").upper()

        yield start("QueryResult", 0, total=total)
        for entry_id, codes, cause, _, _ in impacts:
            attributes = {
                "assignedURN": urn_of(entry_id),
                "organisation": cause.admin.get("organisation"),
                "time": cause.time,
                "requestID": cause.admin.get("request"),
                "requestCode": cause.admin.get("request_code"),
            }
            for code in codes:
                if not only_code or code == only_code:
                    yield leaf("Impact", "", 1, impactCode=code, **attributes)

    def _read_query(self, element: Element) -> Query:
        """Read an EntryQuery, which holds CQL, or a SearchQuery, which holds search parameters."""
        default_collection = "formats" if element.tag == "SearchQuery" else ""
        collection = element.get("collection", default_collection)
        if collection and collection not in self.snapshot.profiles:
            raise Refused(N_("There is no collection “%(name)s”."), name=collection[:80])

        if element.tag == "EntryQuery":
            scope = term("collection", collection) if collection else EVERYTHING
            cql = parse_cql(element.text or "")
            return all_of(scope, query_of(cql.root))

        parameters: dict[str, list[str]] = {}
        for parameter in element:
            parameters.setdefault(parameter.get("name", ""), []).append(parameter.get("value", ""))
        if "at" in parameters or "history" in parameters:
            raise Refused(N_("A query finds current entries only."))
        return read_criteria(parameters, self.snapshot.profiles[collection], self.snapshot).query


def _content_as_entry(record: Record) -> Content:
    """Return a record's content with its other fields restated in the general registry's terms."""
    content = record.content
    associations = list(content.get("associations", ()))
    for member_id in content.get("members", ()):
        associations.append({"role": terms.REFERENCES, "target": member_id})
    for relationship in content.get("relationships", ()):
        if "target" in relationship:
            associations.append({"role": relationship["type"], "target": relationship["target"]})

    implied = implied_classes(record.collection, content)
    aliases = [{"name": alias} for alias in content.get("aliases", ())]
    return {
        **content,
        "classifications": [*content.get("classifications", ()), *implied],
        "associations": associations,
        "context_names": [*content.get("context_names", ()), *aliases],
    }


def _read_number(request: Element, name: str, default: int) -> int:
    """Read an attribute that must be a whole number above zero."""
    text = request.get(name, str(default)).strip()
    if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
        raise Refused(
            N_("%(label)s: %(value)s"), label=name, value=N_("This is not in the expected form.")
        )
    return int(text)
