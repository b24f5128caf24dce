"""Turns each request of a submission into changes to records."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from lxml import etree

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.versions import Record, sha256
from portal.protocols import registry_markup as markup
from portal.protocols.level_values import LEAF, classes_from_pairs
from portal.registry.editing import deposits
from portal.registry.editing.changes import Change, is_own
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.submissions.registration import ADDED_BY_OTHERS
from portal.search.classes import tree_of
from portal.sources.parsers import Element
from portal.sources.schemes import read_scheme
from portal.store.snapshot import Snapshot

_NOT_YOURS = N_("Only the organisation that made this record can change that.")
_COLLECTION_BY_TAG = {"ClassificationScheme": "schemes", "RegistryPackage": "packages"}
_SUCCESSION_ROLES = {
    "ReplaceRegisteredObject": terms.REPLACED_BY,
    "SupersedeRegisteredObject": terms.SUPERSEDED_BY,
}


@dataclass
class RequestReader:
    """Works out the changes that a request asks for. It does not publish them.

    `earlier_entries` maps `#1`, `#2` and so on to the entries of the submission's earlier requests.
    `is_editor` says whether the actor has that role outside this request too.
    """

    node: Node
    snapshot: Snapshot
    actor: Actor
    earlier_entries: dict[str, str] = field(default_factory=dict)
    is_editor: bool = True

    def read_changes(self, request: Element) -> list[Change]:
        """Return a request's changes. The first is to the entry that its result will name."""
        tag = str(request.tag)
        if tag == "RegisterObject":
            return [self._register_object(request)]
        if tag.startswith("Define"):
            return [self._define(request)]

        head = self._find_entry(request.get("assignedURN", ""))
        if tag.startswith(("Add", "Delete")):
            return [self._change_part(head, request[0], is_adding=tag.startswith("Add"))]
        if not self._is_own(head):
            raise Forbidden(_NOT_YOURS)

        if tag in _SUCCESSION_ROLES:
            return self._name_successor(head, request, _SUCCESSION_ROLES[tag])
        if tag == "WithdrawRegisteredObject":
            return [Change(head.id, head.collection, None, head.key)]
        if tag == "ModifyRegistryEntry":
            return [_update_fields(head, markup.read_entry(request[0]))]

        # What remains is ModifyClassificationScheme or ModifyRegistryPackage.
        if _COLLECTION_BY_TAG[str(request[0].tag)] != head.collection:
            raise Refused(N_("That identifier belongs to a record of another collection."))
        return [_update_fields(head, self._read_definition(request[0]))]

    def _is_own(self, head: Record) -> bool:
        """A submitter with no organisation counts under the node's, but is not one of its staff."""
        if not is_own(self.snapshot, self.actor, head):
            return False
        if self.is_editor or self.actor.owner_key(self.node.name) != self.node.name:
            return True
        return self.snapshot.history(head.id)[0].admin.get("account") == self.actor.id

    def _resolve_urn(self, urn: str) -> str:
        """Return the record id that a URN or a reference such as `#1` stands for."""
        return self.earlier_entries.get(urn) or id_in_urn(urn)

    def _find_entry(self, urn: str) -> Record:
        urn = urn.strip()
        record_id = self._resolve_urn(urn)
        records = self.snapshot.live_records([record_id] if record_id else [])
        if not records:
            raise Refused(N_("This node holds no record %(id)s."), id=urn[:200])
        return records[record_id]

    def _define(self, request: Element) -> Change:
        definition = request[-1]
        content = self._read_definition(definition)
        content |= markup.read_entry(request.find("RegistryEntryInstance"))
        return Change(self.node.new_id(), _COLLECTION_BY_TAG[str(definition.tag)], content)

    def _read_definition(self, element: Element) -> Content:
        """Read a ClassificationScheme or a RegistryPackage."""
        if element.tag == "ClassificationScheme":
            content = read_scheme(element, "ClassificationScheme")
        else:
            ids = [self._find_entry(member.get("memberURN", "")).id for member in element]
            content = {"name": element.get("packageName"), "members": list(dict.fromkeys(ids))}
        return {name: value for name, value in content.items() if value is not None}

    def _read_items(self, element: Element, *, is_adding: bool = True) -> list[Content]:
        """Read one of `markup.PARTS` as items of its field."""
        item = markup.read_part(element, markup.PARTS[str(element.tag)])
        if element.tag == "Classification":
            return self._read_classifications(element, item.get("scheme", ""), is_adding=is_adding)

        if element.tag == "Association":
            # An association can be deleted even when its target no longer exists.
            urn = item.get("target", "")
            item["target"] = self._find_entry(urn).id if is_adding else self._resolve_urn(urn)
        return [item]

    def _read_classifications(
        self, element: Element, scheme_urn: str, *, is_adding: bool
    ) -> list[Content]:
        scheme_id = self._resolve_urn(scheme_urn)
        if not is_adding and len(element) == 0:
            return [{"scheme": scheme_id}]  # matches every class of the scheme

        tree = tree_of(self.snapshot, scheme_id)
        if tree is None:
            raise Refused(N_("This node holds no record %(id)s."), id=scheme_urn[:200])
        pairs = [
            (pair.get("levelCode", LEAF).strip(), pair.get("itemValue", "").strip())
            for pair in element
        ]
        return [{"scheme": scheme_id, **item} for item in classes_from_pairs(tree, pairs)]

    def _change_part(self, head: Record, element: Element, *, is_adding: bool) -> Change:
        """Add or delete items, in the entry itself or, if it is another's, in an annotation."""
        field_name = markup.PARTS[str(element.tag)].field
        items = self._read_items(element, is_adding=is_adding)
        if self._is_own(head):
            change = Change(head.id, head.collection, head.content, head.key)
        elif field_name in ADDED_BY_OTHERS:
            change = self._change_to_additions(head)
        else:
            raise Forbidden(_NOT_YOURS)

        content = change.content or {}
        old_items = content.get(field_name, [])
        key_fields = head.profile.by_name[field_name].key
        if not is_adding:
            new_items = _delete_items(old_items, items, key_fields)
        elif field_name == "classifications":
            # A new classification takes the place of the one in the same scheme.
            new_items = _add_items(old_items, items, ("scheme",))
        else:
            new_items = _add_items(old_items, items, key_fields)

        content = without_blanks(content | {field_name: new_items})
        is_empty_annotation = change.record_id != head.id and not content.keys() & ADDED_BY_OTHERS
        return replace(change, content=None if is_empty_annotation else content)

    def _change_to_additions(self, subject: Record) -> Change:
        """Begin a change to the one annotation that holds all an organisation adds to an entry."""
        owner = self.actor.owner_key(self.node.name)
        if owner == self.node.name and not self.is_editor:
            owner = f"account {self.actor.id}"
        suffix = sha256(f"{owner} {subject.id}".encode())[:32]
        annotation_id = f"{self.node.name}:adds-{suffix}"

        annotation = self.snapshot.record(annotation_id)
        if annotation and annotation.content:
            content = annotation.content
        else:
            content = {
                "name": self.actor.organisation or self.node.title,
                "subject": subject.id,
                "type": terms.ADDITIONS,
            }
        return Change(annotation_id, "annotations", content, annotation.key if annotation else "")

    def _register_object(self, request: Element) -> Change:
        """Begin a new entry. An object that comes in the request is stored as a file at once."""
        record_id = self.node.new_id()
        content = markup.read_entry(request[0])
        for element in request:
            if element.tag in markup.PARTS:
                field_name = markup.PARTS[str(element.tag)].field
                content.setdefault(field_name, []).extend(self._read_items(element))

        object_element = request.find("RegisteredObject")
        if object_element is not None:
            stream = io.BytesIO(_read_object_bytes(object_element))
            copy = deposits.store_copy(self.node, self.actor, record_id, stream)
            file_name = object_element.get("fileName") or content.get("name", "")
            content["copies"] = [copy | {"name": file_name, "access": terms.PUBLIC}]
        elif not content.get("location"):
            raise Refused(N_("Give the object itself, or its objectURL."))
        return Change(record_id, "objects", content)

    def _name_successor(self, head: Record, request: Element, role: str) -> list[Change]:
        """Replace or supersede an entry, by an existing entry or one that the request registers."""
        changes = []
        registration = request.find("RegisterObject")
        if registration is None:
            successor_id = self._find_entry(request.get("newURN", "")).id
        else:
            new_entry = self._register_object(registration)
            changes.append(new_entry)
            successor_id = new_entry.record_id
        if successor_id == head.id:
            raise Refused(N_("An entry cannot be replaced by itself."))

        others = [item for item in head.content.get("associations", ()) if item["role"] != role]
        fields: Content = {"associations": [*others, {"role": role, "target": successor_id}]}
        if role == terms.REPLACED_BY and head.collection == "objects":
            fields |= {"copies": None, "location": None}
        return [*changes, _update_fields(head, fields)]


def _add_items(
    old_items: list[Content], items: list[Content], key_fields: Sequence[str]
) -> list[Content]:
    """Append items, dropping each old item that has the same key as one of them."""
    new_keys = [_key_of(item, key_fields) for item in items]
    return [old for old in old_items if _key_of(old, key_fields) not in new_keys] + items


def _delete_items(
    old_items: list[Content], patterns: list[Content], key_fields: Sequence[str]
) -> list[Content]:
    """Drop the items that agree with a pattern in every key field that the pattern gives."""
    remaining = old_items
    for pattern in patterns:
        names = [name for name in key_fields if name in pattern]
        remaining = [old for old in remaining if _key_of(old, names) != _key_of(pattern, names)]

    if remaining == old_items:
        raise Refused(N_("Your organisation has said no such thing about this entry."))
    return remaining


def _key_of(item: Content, key_fields: Sequence[str]) -> list[object]:
    return [item.get(name) for name in key_fields]


def _update_fields(head: Record, fields: Content) -> Change:
    """Build a change that sets these fields. A blank value removes its field."""
    return Change(head.id, head.collection, without_blanks(head.content | fields), head.key)


def _read_object_bytes(element: Element) -> bytes:
    """Read an object that is given as Base64, as text such as CDATA, or as one XML element."""
    if len(element):
        return etree.tostring(element[0], encoding="utf-8", with_tail=False)
    if element.get("encoding", "").lower() != "base64":
        return (element.text or "").encode()
    try:
        return base64.b64decode("".join((element.text or "").split()), validate=True)
    except ValueError:
        raise Refused(N_("The object is not valid Base64.")) from None
