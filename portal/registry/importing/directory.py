"""Finding records by name inside a transaction, where the search index cannot see them yet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from portal.model import facts
from portal.model.fields import Content, Kind
from portal.model.identifiers import PRONOM, is_record_id, namespace_of, parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import Field
from portal.model.vocabularies import MIME
from portal.registry.editing.links import can_be_made
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

# The kinds of name by which a record can be found.
TITLE = "title"
IDENTIFIER = "identifier"
_NAME_AND_VERSION = "name and version"
_CLOSEST_FIRST = (IDENTIFIER, _NAME_AND_VERSION, TITLE, "name", "organisation")

Companions = dict[tuple[str, str], str]
"""The id of each record that must be created for a link, by its collection and name."""

_IdsByName = dict[tuple[str, str], list[str]]
"""Record ids, by the kind of name and the name."""


def local_copy_id(node_name: str, record_id: str) -> str:
    """Return the id under which a node keeps its own copy of a record from elsewhere."""
    return f"{node_name}:{record_id.replace(':', '-')}"


class RecordDirectory:
    """Looks up record ids by name. Each collection is read into memory when it is first used."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._collections: dict[str, _IdsByName] = {}

    def find(self, collection: str, kind: str, text: str) -> list[str]:
        """Return the ids of the records that have this text as a name of this kind."""
        return self._load(collection).get((kind, exact(text)), [])

    def find_closest(self, collection: str, text: str) -> list[str]:
        """Look a text up as an identifier, then as a title, then as a name, until it is found."""
        for kind in _CLOSEST_FIRST:
            if record_ids := self.find(collection, kind, text):
                return record_ids
        return []

    def local_id(self, record_id: str) -> str:
        """Return the id that an imported record has here.

        An unknown record of another node becomes ours, under an id that later imports find again.
        """
        node_name = self._snapshot.node
        if namespace_of(record_id) == node_name or self._snapshot.record(record_id):
            return record_id
        copy_id = local_copy_id(node_name, record_id)
        if namespace_of(record_id) == PRONOM and not self._snapshot.record(copy_id):
            return record_id  # a later release may bring it
        return copy_id

    def add(self, collection: str, record_id: str, content: Content) -> None:
        """Let a record be found by each of its names."""
        ids_by_name = self._load(collection)
        for kind, text in _names_of(content):
            record_ids = ids_by_name.setdefault((kind, exact(text)), [])
            if record_id not in record_ids:
                record_ids.append(record_id)

    def _load(self, collection: str) -> _IdsByName:
        if collection not in self._collections:
            self._collections[collection] = {}
            for record in self._snapshot.collection(collection):
                if record.content:
                    self.add(collection, record.id, record.content)
        return self._collections[collection]


@dataclass
class LinkResolver:
    """Turns the names in an imported edit's links into ids.

    Where several records have the same name, one in `linked_ids`, which the record links to
    already, is meant. `companions` gains an id for each record that has to be created.
    """

    node: Node
    directory: RecordDirectory
    linked_ids: set[str]
    companions: Companions

    def resolve_all(
        self, fields: Iterable[Field], content: Content, top_field: str = ""
    ) -> Content:
        """Return the content with an id in each link. A problem is reported for `top_field`."""
        resolved = dict(content)
        for field in fields:
            if field.name in content:
                value = content[field.name]
                resolved[field.name] = self._resolve_value(field, value, top_field or field.name)
        return resolved

    def _resolve_value(self, field: Field, value: Any, top_field: str) -> Any:
        if isinstance(value, list):
            return [self._resolve_value(field, item, top_field) for item in value]
        if isinstance(value, dict):
            return self.resolve_all(field.children, value, top_field)
        if field.kind is Kind.LINK and isinstance(value, str):
            return self.resolve(field, value, top_field)
        return value

    def resolve(self, field: Field, text: str, top_field: str) -> str:
        """Return the id of the record that one link names by its PUID, its id or a name."""
        if puid := parse_puid(text):
            text = pronom_id(puid)
        if is_record_id(text):
            return text if text in self.linked_ids else self.directory.local_id(text)

        matches = self.directory.find_closest(field.target, text) if field.target else []
        for record_id in matches:
            if record_id in self.linked_ids:
                return record_id
        if len(matches) == 1:
            return matches[0]
        if matches:
            problem = N_("“%(name)s” could mean any of %(ids)s. Give one of these ids.")
            raise Refused(problem, top_field, name=text[:80], ids=", ".join(matches[:5]))

        if field.target == "formats" or not can_be_made(field.target):
            raise Refused(N_("No record is called “%(name)s”."), top_field, name=text[:80])
        return self.companions.setdefault((field.target, text), self.node.new_id())


def _names_of(content: Content) -> Iterator[tuple[str, str]]:
    """Yield each name of a record, with its kind first."""
    yield _NAME_AND_VERSION, f"{content['name']} {content.get('version', '')}"
    yield TITLE, facts.title(content)
    for field in ("name", "organisation"):
        if field in content:
            yield field, content[field]
    for identifier in content.get("identifiers", ()):
        if identifier["type"] != MIME and "value" in identifier:
            yield IDENTIFIER, identifier["value"]
