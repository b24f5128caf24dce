"""What each of a submission's requests changes."""

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from lxml import etree

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.versions import Record, sha256
from portal.protocols import registry_markup as markup
from portal.protocols.level_values import LEAF, classes_from
from portal.registry.editing import deposits
from portal.registry.editing.changes import Change, is_own
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.submissions.registration import ADDED_BY_OTHERS
from portal.search.classes import tree_of
from portal.sources.parsers import Element
from portal.sources.schemes import scheme_in
from portal.store.snapshot import Snapshot

_NOT_YOURS = N_("Only the organisation that made this record can change that.")
_KEPT = {"ClassificationScheme": "schemes", "RegistryPackage": "packages"}
_SUCCESSIONS = {
    "ReplaceRegisteredObject": terms.REPLACED_BY,
    "SupersedeRegisteredObject": terms.SUPERSEDED_BY,
}


@dataclass
class Requests:
    """`earlier` has the entries of this submission's requests so far, which `#1` and so on name."""

    node: Node
    snapshot: Snapshot
    actor: Actor
    earlier: dict[str, str] = field(default_factory=dict)

    def changes(self, request: Element) -> list[Change]:
        """The first is of the entry that the request's result names."""
        tag = str(request.tag)
        if tag == "RegisterObject":
            return [self._new_object(request)]
        if tag.startswith("Define"):
            content = self._body(request[-1]) | markup.read_entry(
                request.find("RegistryEntryInstance")
            )
            return [Change(self.node.new_id(), _KEPT[str(request[-1].tag)], content)]
        head = self._entry(request.get("assignedURN", ""))
        if tag.startswith(("Add", "Delete")):
            return [self._part_change(head, request[0], adds=tag.startswith("Add"))]
        if not is_own(self.snapshot, self.actor, head):
            raise Forbidden(_NOT_YOURS)
        if tag in _SUCCESSIONS:
            return list(self._succession(head, request, _SUCCESSIONS[tag]))
        if tag == "WithdrawRegisteredObject":
            return [Change(head.id, head.collection, None, head.key)]
        if tag == "ModifyRegistryEntry":
            return [_changed(head, markup.read_entry(request[0]))]
        if _KEPT[str(request[0].tag)] != head.collection:
            raise Refused(N_("That identifier belongs to a record of another collection."))
        return [_changed(head, self._body(request[0]))]

    def _entry(self, urn: str) -> Record:
        key = self.earlier.get(urn := urn.strip()) or id_in_urn(urn)
        if not (found := self.snapshot.living([key] if key else [])):
            raise Refused(N_("This node holds no record %(id)s."), id=urn[:200])
        return found[key]

    def _body(self, element: Element) -> Content:
        if element.tag == "ClassificationScheme":
            said = scheme_in(element, "ClassificationScheme")
        else:
            members = (self._entry(one.get("memberURN", "")).id for one in element)
            said = {"name": element.get("packageName"), "members": list(dict.fromkeys(members))}
        return {name: value for name, value in said.items() if value is not None}

    def _items(self, element: Element, *, adds: bool = True) -> list[Content]:
        said = markup.read_part(element, markup.PARTS[str(element.tag)])
        if element.tag == "Association" and adds:
            return [said | {"target": self._entry(said.get("target", "")).id}]
        if element.tag == "Association":
            return [
                said | {"target": self.earlier.get(key := said.get("target", ""), id_in_urn(key))}
            ]
        if element.tag != "Classification":
            return [said]
        scheme = self.earlier.get(urn := said.get("scheme", ""), id_in_urn(urn))
        if not (adds or len(element)):
            return [{"scheme": scheme}]
        if (tree := tree_of(self.snapshot, scheme)) is None:
            raise Refused(N_("This node holds no record %(id)s."), id=urn[:200])
        pairs = [
            (one.get("levelCode", LEAF).strip(), one.get("itemValue", "").strip())
            for one in element
        ]
        return [{"scheme": scheme, **one} for one in classes_from(tree, pairs)]

    def _part_change(self, head: Record, element: Element, *, adds: bool) -> Change:
        name, items = markup.PARTS[str(element.tag)].field, self._items(element, adds=adds)
        change = Change(head.id, head.collection, head.content, head.key)
        if not is_own(self.snapshot, self.actor, head):
            if name not in ADDED_BY_OTHERS:
                raise Forbidden(_NOT_YOURS)
            change = self._additions(head)
        content, key = change.content or {}, head.profile.by_name[name].key
        # A new classification takes the place of the one in the same scheme.
        key = ("scheme",) if adds and name == "classifications" else key

        def is_meant(old: Content, new: Content) -> bool:
            return all(old.get(one) == new.get(one) for one in key if adds or one in new)

        kept = [old for old in content.get(name, ()) if not any(is_meant(old, n) for n in items)]
        if not adds and kept == content.get(name, []):
            raise Refused(N_("Your organisation has said no such thing about this entry."))
        content = without_blanks(content | {name: kept + (items if adds else [])})
        is_void = change.record_id != head.id and not content.keys() & ADDED_BY_OTHERS
        return replace(change, content=None if is_void else content)

    def _additions(self, subject: Record) -> Change:
        """An organisation has one annotation with all that it adds to another's entry."""
        owner = self.actor.owner_key(self.node.name)
        key = f"{self.node.name}:adds-{sha256(f'{owner} {subject.id}'.encode())[:32]}"
        fresh = {
            "name": self.actor.organisation or self.node.title,
            "subject": subject.id,
            "type": terms.ADDITIONS,
        }
        held = self.snapshot.record(key)
        return Change(
            key, "annotations", (held and held.content) or fresh, held.key if held else ""
        )

    def _new_object(self, request: Element) -> Change:
        key, content = self.node.new_id(), markup.read_entry(request[0])
        for element in (one for one in request if one.tag in markup.PARTS):
            content.setdefault(markup.PARTS[str(element.tag)].field, []).extend(
                self._items(element)
            )
        if (given := request.find("RegisteredObject")) is not None:
            details = {
                "name": given.get("fileName") or content.get("name", ""),
                "access": terms.PUBLIC,
            }
            content["copies"] = [
                deposits.keep(self.node, self.actor, key, io.BytesIO(_bytes_in(given))) | details
            ]
        elif not content.get("location"):
            raise Refused(N_("Give the object itself, or its objectURL."))
        return Change(key, "objects", content)

    def _succession(self, head: Record, request: Element, role: str) -> Iterator[Change]:
        if (inner := request.find("RegisterObject")) is not None:
            yield (new := self._new_object(inner))
        target = new.record_id if inner is not None else self._entry(request.get("newURN", "")).id
        if target == head.id:
            raise Refused(N_("An entry cannot be replaced by itself."))
        others = [one for one in head.content.get("associations", ()) if one["role"] != role]
        said: Content = {"associations": [*others, {"role": role, "target": target}]}
        is_gone = role == terms.REPLACED_BY and head.collection == "objects"
        yield _changed(head, said | ({"copies": None, "location": None} if is_gone else {}))


def _changed(head: Record, said: Content) -> Change:
    return Change(head.id, head.collection, without_blanks(head.content | said), head.key)


def _bytes_in(element: Element) -> bytes:
    """Base64, text such as a CDATA section, or one XML element."""
    if len(element):
        return etree.tostring(element[0], encoding="utf-8", with_tail=False)
    if element.get("encoding", "").lower() != "base64":
        return (element.text or "").encode()
    try:
        return base64.b64decode("".join((element.text or "").split()), validate=True)
    except ValueError:
        raise Refused(N_("The object is not valid Base64.")) from None
