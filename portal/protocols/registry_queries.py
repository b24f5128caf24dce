"""The registry services that read: an entry, its object, a part of a scheme, and queries."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass

from portal.exports import native
from portal.exports.markup import end, leaf, start
from portal.exports.schemes import scheme_xml
from portal.model import vocabularies as terms
from portal.model.identifiers import id_in_urn, urn_of
from portal.model.messages import N_
from portal.model.ontology import implied_classes
from portal.model.record_types.schemes import MAX_DEPTH, Tree
from portal.model.versions import Record
from portal.protocols import registry_markup as markup
from portal.protocols.level_values import LEAF, classes_from
from portal.protocols.registry_schema import WITH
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

MOST_RESULTS = 200
MOST_INLINE_BYTES = 10_000_000
_OF_OBJECT = (
    "assignedURN",
    "commonName",
    "objectURL",
    "objectType",
    "fileType",
    "registrationStatus",
    "stability",
)


class NotHeld(Refused):
    def __init__(self, urn: str) -> None:
        super().__init__(N_("This node holds no record %(id)s."), id=urn[:200])


def object_xml(record: Record) -> str:
    """For an entry whose object the registry itself understands."""
    if record.collection == "schemes":
        return scheme_xml(Tree(record.content))
    return (
        markup.package_xml(record)
        if record.collection == "packages"
        else native.record_element(record)
    )


@dataclass
class Reader:
    """Each request is valid by the schema."""

    node: Node
    snapshot: Snapshot
    actor: Actor
    url: str

    def answer(self, request: Element) -> str:
        services = {
            "GetRegistryEntry": self._entry,
            "GetRegisteredObject": self._object,
            "GetSchemeSubtree": self._subtree,
            "Query": self._query,
        }
        return "".join(services[str(request.tag)](request)) + end(f"{request.tag!s}Result", 0)

    def _registration(self, request: Element) -> Registration:
        urn = request.get("assignedURN", "").strip()
        if (head := self.snapshot.record(id_in_urn(urn))) is None:
            raise NotHeld(urn)
        return registration_of(self.snapshot, head)

    def _entry(self, request: Element) -> Iterator[str]:
        entry, options = self._registration(request), {str(one.tag) for one in request}
        record, content = entry.record, dict(entry.record.content)
        content["classifications"] = [
            *content.get("classifications", ()),
            *implied_classes(record.collection, content),
        ]
        members = ({"role": terms.REFERENCES, "target": one} for one in content.get("members", ()))
        related = (
            {"role": r["type"], "target": r["target"]}
            for r in content.get("relationships", ())
            if "target" in r
        )
        content["associations"] = [*content.get("associations", ()), *members, *related]
        content["context_names"] = [
            *content.get("context_names", ()),
            *({"name": one} for one in content.get("aliases", ())),
        ]
        others = [
            (one, registration_of(self.snapshot, one).organisation)
            for one in additions_to(self.snapshot, record.id)
        ]
        yield start("GetRegistryEntryResult", 0)
        yield markup.entry_xml(entry, self.url, described="WithDescription" in options)
        for tag in (tag for option, tag in WITH.items() if option in options):
            yield from markup.parts_xml(self.snapshot, tag, content)
            for one, by in others if markup.PARTS[tag].field in ADDED_BY_OTHERS else ():
                yield from markup.parts_xml(self.snapshot, tag, one.content, by)

    def _object(self, request: Element) -> Iterator[str]:
        """The element is empty if the object is withdrawn, elsewhere or too large."""
        entry = self._registration(request)
        said, holder, copy = markup.entry_attributes(entry, self.url), entry.holder, entry.copy
        yield start("GetRegisteredObjectResult", 0, **{name: said[name] for name in _OF_OBJECT})
        found = (
            holder
            and copy
            and deposits.file_of(self.node, self.snapshot, self.actor, holder, copy["sha256"])
        )
        if found and found[0].is_file() and found[0].stat().st_size <= MOST_INLINE_BYTES:
            data = base64.b64encode(found[0].read_bytes()).decode()
            yield leaf("RegisteredObject", data, 1, fileName=found[1], encoding="base64")
        else:
            inside = (
                object_xml(holder) if holder and not copy and holder.collection != "objects" else ""
            )
            yield f"  <RegisteredObject>{inside}</RegisteredObject>\n"

    def _subtree(self, request: Element) -> Iterator[str]:
        urn, value = request.get("schemeURN", "").strip(), request.get("itemValue", "").strip()
        if (tree := tree_of(self.snapshot, id_in_urn(urn))) is None:
            raise NotHeld(urn)
        top = (
            classes_from(Tree({"classes": list(tree.classes.values())}), [(LEAF, value)])[0]["code"]
            if value
            else ""
        )
        yield start("GetSchemeSubtreeResult", 0, schemeURN=urn)
        yield scheme_xml(tree, top, min(_number(request, "levels", MAX_DEPTH), MAX_DEPTH))

    def _query(self, request: Element) -> Iterator[str]:
        offset, limit = (
            _number(request, "start", 1) - 1,
            min(_number(request, "max", 50), MOST_RESULTS),
        )
        if (asked := request[0]).tag != "ImpactQuery":
            found = self.node.search.run(
                self.snapshot, Search(self._condition(asked), offset=offset, limit=limit)
            )
            yield start("QueryResult", 0, total=found.total)
            for record in records_of(self.snapshot, found.hits):
                yield markup.entry_xml(
                    registration_of(self.snapshot, record), self.url, described=False
                )
            return
        total, impacts = find_impacts(self.node, self.snapshot, dict(asked.attrib), offset, limit)
        yield start("QueryResult", 0, total=total)
        for entry, codes, cause, _, _ in impacts:
            said = {"organisation": cause.admin.get("organisation"), "time": cause.time}
            said |= {
                "requestID": cause.admin.get("request"),
                "requestCode": cause.admin.get("request_code"),
            }
            for code in (one for one in codes if asked.get("code", one).upper() in (one, "")):
                yield leaf("Impact", "", 1, impactCode=code, assignedURN=urn_of(entry), **said)

    def _condition(self, asked: Element) -> Query:
        name = asked.get("collection", "formats" if asked.tag == "SearchQuery" else "")
        if name and name not in self.snapshot.profiles:
            raise Refused(N_("There is no collection “%(name)s”."), name=name[:80])
        if asked.tag == "EntryQuery":
            within = term("collection", name) if name else EVERYTHING
            return all_of(within, query_of(parse_cql(asked.text or "").root, self.node.name))
        parameters: dict[str, list[str]] = {}
        for one in asked:
            parameters.setdefault(one.get("name", ""), []).append(one.get("value", ""))
        if parameters.keys() & {"at", "history"}:
            raise Refused(N_("A query finds current entries only."))
        return read_criteria(parameters, self.snapshot.profiles[name], self.snapshot).query


def _number(request: Element, name: str, default: int) -> int:
    text = request.get(name, str(default)).strip()
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise Refused(
            N_("%(label)s: %(value)s"), label=name, value=N_("This is not in the expected form.")
        )
    return int(text)
