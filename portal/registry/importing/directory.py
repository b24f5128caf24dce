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

TITLE = "title"
IDENTIFIER = "identifier"
_CLOSEST_FIRST = (IDENTIFIER, "name and version", TITLE, "name", "organisation")


class Directory:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._collections: dict[str, dict[tuple[str, str], list[str]]] = {}

    def having(self, collection: str, kind: str, text: str) -> list[str]:
        return self._of(collection).get((kind, exact(text)), [])

    def named(self, collection: str, text: str) -> list[str]:
        """The records that the text names most closely."""
        found = (self.having(collection, kind, text) for kind in _CLOSEST_FIRST)
        return next(filter(None, found), [])

    def own_id(self, record_id: str) -> str:
        """Another node's record becomes one of ours, under an id that later imports find again."""
        node = self._snapshot.node
        if namespace_of(record_id) in (PRONOM, node) or self._snapshot.record(record_id):
            return record_id
        return f"{node}:{record_id.replace(':', '-')}"

    def add(self, collection: str, record_id: str, content: Content) -> None:
        known = self._of(collection)
        for kind, text in _names(content):
            ids = known.setdefault((kind, exact(text)), [])
            if record_id not in ids:
                ids.append(record_id)

    def _of(self, collection: str) -> dict[tuple[str, str], list[str]]:
        if collection not in self._collections:
            self._collections[collection] = {}
            for record in self._snapshot.collection(collection):
                if record.content:
                    self.add(collection, record.id, record.content)
        return self._collections[collection]


@dataclass
class Linker:
    """Turns the names in an entry's links into ids.

    Among namesakes, one that the record has `already` is meant. `companions` gains an id for each
    (collection, name) that has to be made.
    """

    node: Node
    directory: Directory
    already: set[str]
    companions: dict[tuple[str, str], str]

    def linked(self, fields: Iterable[Field], content: Content, top: str = "") -> Content:
        def convert(field: Field, value: Any) -> Any:
            if isinstance(value, list):
                return [convert(field, item) for item in value]
            if isinstance(value, dict):
                return self.linked(field.children, value, top or field.name)
            is_link = field.kind is Kind.LINK and isinstance(value, str)
            return self.target(field, value, top or field.name) if is_link else value

        return content | {f.name: convert(f, content[f.name]) for f in fields if f.name in content}

    def target(self, field: Field, text: str, top: str) -> str:
        if puid := parse_puid(text):
            return pronom_id(puid)
        if is_record_id(text):
            return text if text in self.already else self.directory.own_id(text)
        found = self.directory.named(field.target, text) if field.target else []
        found = [one for one in found if one in self.already][:1] or found
        if len(found) == 1:
            return found[0]
        if found:
            problem = N_("“%(name)s” could mean any of %(ids)s. Give one of these ids.")
            raise Refused(problem, top, name=text[:80], ids=", ".join(found[:5]))
        if field.target == "formats" or not can_be_made(field.target):
            raise Refused(N_("No record is called “%(name)s”."), top, name=text[:80])
        return self.companions.setdefault((field.target, text), self.node.new_id())


def _names(content: Content) -> Iterator[tuple[str, str]]:
    yield "name and version", f"{content['name']} {content.get('version', '')}"
    yield TITLE, facts.title(content)
    yield from ((name, content[name]) for name in ("name", "organisation") if name in content)
    for item in content.get("identifiers", ()):
        if item["type"] != MIME and "value" in item:
            yield IDENTIFIER, item["value"]
