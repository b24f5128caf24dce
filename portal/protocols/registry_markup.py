"""Reads and writes the elements of the general registry's XML, mapping them to record fields."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from portal.exports.markup import end, leaf, start
from portal.exports.schemes import comment_xml, inline_element
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn, urn_of
from portal.model.record_types.schemes import Tree
from portal.model.versions import Record
from portal.protocols.level_values import pairs_from_classes
from portal.registry.submissions.registration import Registration, organisation_urn
from portal.search.classes import tree_of
from portal.search.tokens import matching_option
from portal.sources.parsers import Element
from portal.store.snapshot import Snapshot

ROLES = dict(
    zip(
        (
            "validatesTo", "requires", "references", "supersededBy", "replacedBy", "relatedTo",
            "hasFormat", "formatOf",
        ),
        terms.ASSOCIATION_ROLES,
        strict=True,
    )
)  # fmt: skip
_ROLE_CODES = {label: code for code, label in ROLES.items()}


class PartElement(NamedTuple):
    """An element that stands for one item of a list field, such as a contact.

    `attributes` maps each attribute to the item's field. A request must have the first `required`
    of them.
    """

    field: str
    attributes: Mapping[str, str]
    required: int = 1


PARTS = {
    "Classification": PartElement("classifications", {"schemeURN": "scheme"}),
    "Association": PartElement(
        "associations", {"assocRole": "role", "associatedItem": "target"}, 2
    ),
    "RelatedData": PartElement(
        "related_data",
        {
            "url": "url",
            "name": "name",
            "relatedRole": "role",
            "mimeType": "media_type",
            "size": "bytes",
        },
    ),
    "ContextName": PartElement(
        "context_names", {"name": "name", "contextType": "context", "language": "language"}
    ),
    "ProductionCredit": PartElement(
        "credits", {"name": "name", "role": "role", "creditCategory": "category", "url": "url"}
    ),
    "TranslatedDescription": PartElement(
        "translations", {"language": "language", "commonName": "name"}
    ),
}
CONTACT = PartElement(
    "contacts", {"contactName": "name", "role": "role", "email": "email", "telephone": "telephone"}
)
ORGANISATION = PartElement(
    "", {"orgName": "name", "address": "address", "telephone": "telephone", "url": "website"}
)
ENTRY_FIELDS = {
    "commonName": "name", "version": "version", "objectURL": "location", "objectType": "type",
    "fileType": "file_type", "stability": "stability", "feeStatus": "fee_status",
    "expirationDate": "expires", "responsibleOrg": "responsible",
}  # fmt: skip
ASSIGNED_ATTRIBUTES = (
    "assignedURN",
    "defnSource",
    "registrationStatus",
    "statusChgDate",
    "submittingOrg",
)
REQUEST_CODES = {
    "AddAssociation": "addAssoc", "AddClassification": "addClassif", "AddContextName": "addCtxName",
    "AddProductionCredit": "addPrdCrd", "AddRelatedData": "addRelData",
    "AddTranslatedDescription": "addTrnDesc", "DefineClassificationScheme": "defClassif",
    "DefineRegistryPackage": "defRegPkg", "DeleteAssociation": "delAssoc",
    "DeleteClassification": "delClassif", "DeleteContextName": "delCtxName",
    "DeleteProductionCredit": "delPrdCrd", "DeleteRelatedData": "delRelData",
    "DeleteTranslatedDescription": "delTrnDesc", "ModifyClassificationScheme": "modClassif",
    "ModifyRegistryPackage": "modRegPkg", "ModifyRegistryEntry": "modRegEntry",
    "RegisterObject": "regObj", "RegisterSubmittingOrg": "regSO",
    "ReplaceRegisteredObject": "repRegObj", "SupersedeRegisteredObject": "supRegObj",
    "WithdrawRegisteredObject": "wdrRegObj",
}  # fmt: skip
_OBJECT_TYPES = {"schemes": "classification scheme", "packages": "registry package"}


def read_part(element: Element, part: PartElement) -> Content:
    """Read an element as an item of a record's content, leaving out blank values."""
    item = {field: element.get(name, "").strip() for name, field in part.attributes.items()}
    if part.field == "associations":
        role_code = matching_option(item["role"], ROLES)
        if role_code:
            item["role"] = ROLES[role_code]

    if part.field == "translations":
        item["description"] = element.text or ""
    else:
        item["note"] = element.findtext("Comment") or ""
    return {field: value for field, value in item.items() if value.strip()}


def read_entry(element: Element | None) -> Content:
    """Read the fields that a RegistryEntryInstance gives. An empty attribute clears its field."""
    if element is None:
        return {}

    content: Content = {}
    for name, value in element.items():
        if name in ENTRY_FIELDS:
            content[ENTRY_FIELDS[str(name)]] = str(value).strip()
    if responsible := content.get("responsible"):
        content["responsible"] = id_in_urn(responsible) or responsible

    description = element.findtext("Description")
    if description is not None:
        content["description"] = description
    if contacts := read_contacts(element):
        content["contacts"] = contacts
    return content


def read_contacts(parent: Element) -> list[Content]:
    return [read_part(contact, CONTACT) for contact in parent.iterfind("Contact")]


def entry_attributes(entry: Registration, node_url: str) -> Content:
    """Return the attributes of an entry's RegistryEntryInstance element."""
    record = entry.record
    content = record.content
    if record.collection == "objects":
        object_type = content.get("type", "object")
        default_file_type = ""
    else:
        object_type = _OBJECT_TYPES.get(record.collection, record.collection)
        default_file_type = terms.XML

    return {
        "assignedURN": urn_of(record.id),
        "commonName": content.get("name", ""),
        "version": content.get("version"),
        "objectURL": _object_url(entry, node_url),
        "defnSource": "GDFR",
        "objectType": object_type,
        "fileType": (entry.holder or record).content.get("file_type", default_file_type),
        "registrationStatus": entry.status,
        "statusChgDate": entry.since[:10],
        "stability": content.get("stability", "Dynamic"),
        "feeStatus": content.get("fee_status"),
        "expirationDate": content.get("expires"),
        "submittingOrg": organisation_urn(entry.organisation),
        "responsibleOrg": urn_of(content["responsible"]) if "responsible" in content else None,
    }


def _object_url(entry: Registration, node_url: str) -> str:
    """Return where an entry's object is: on this node, unless only its location was registered."""
    holder = entry.holder
    if not holder:
        return ""
    if not entry.copy and "location" in holder.content:
        return str(holder.content["location"])
    return f"{node_url}/records/{holder.id}/object"


def entry_xml(entry: Registration, node_url: str, *, with_description: bool) -> str:
    """Write an entry as a RegistryEntryInstance element."""
    content = entry.record.content
    lines = [start("RegistryEntryInstance", 1, **entry_attributes(entry, node_url))]
    if with_description and "description" in content:
        lines.append(leaf("Description", content["description"], 2))
    for contact in content.get("contacts", ()):
        lines.append(leaf("Contact", "", 2, **_attributes(contact, CONTACT)))
    lines.append(end("RegistryEntryInstance", 1))
    return "".join(lines)


def parts_xml(
    snapshot: Snapshot, tag: str, content: Content, added_by: str | None = None
) -> Iterator[str]:
    """Write the items of the field that `tag` stands for.

    `added_by` is the organisation that added them, if the entry belongs to another.
    """
    part = PARTS[tag]
    items = content.get(part.field, ())
    credit = {"addedBy": organisation_urn(added_by) if added_by else added_by}
    if tag == "Classification":
        yield from _classifications_xml(snapshot, items, credit)
        return

    for item in items:
        if tag == "Association":
            role_code = _ROLE_CODES.get(item["role"], item["role"])
            item = {"role": role_code, "target": urn_of(item["target"])}

        attributes = _attributes(item, part) | credit
        if tag == "TranslatedDescription":
            yield leaf(tag, item.get("description", ""), 1, **attributes)
        else:
            yield inline_element(tag, comment_xml(item, "note"), 1, attributes)


def _classifications_xml(
    snapshot: Snapshot, classifications: Iterable[Content], attributes: Content
) -> Iterator[str]:
    """Write one Classification element for each scheme."""
    by_scheme: dict[str, list[Content]] = {}
    for classification in classifications:
        by_scheme.setdefault(classification["scheme"], []).append(classification)

    for scheme_id, in_scheme in by_scheme.items():
        tree = tree_of(snapshot, scheme_id) or Tree({})
        yield start("Classification", 1, schemeURN=urn_of(scheme_id), **attributes)
        for level, value in pairs_from_classes(tree, in_scheme):
            yield leaf("LevelValuePair", "", 2, levelCode=level, itemValue=value)
        yield end("Classification", 1)


def package_xml(package: Record) -> str:
    opening = start(
        "RegistryPackage", 0, packageURN=urn_of(package.id), packageName=package.content["name"]
    )
    members = (
        leaf("PackageMember", "", 1, memberURN=urn_of(member_id))
        for member_id in package.content.get("members", ())
    )
    return opening + "".join(members) + end("RegistryPackage", 0)


def _attributes(item: Content, part: PartElement) -> Content:
    return {name: item.get(field) for name, field in part.attributes.items()}
