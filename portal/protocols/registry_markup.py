"""The elements of the general registry's XML, and the fields that they stand for."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from portal.exports.markup import end, leaf, start
from portal.exports.schemes import comment, commented
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn, urn_of
from portal.model.record_types.schemes import Tree
from portal.model.versions import Record
from portal.protocols.level_values import pairs_from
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


class Part(NamedTuple):
    """`attributes` gives each one's field. Those that a request must have come first."""

    field: str
    attributes: Mapping[str, str]
    required: int = 1


PARTS = {
    "Classification": Part("classifications", {"schemeURN": "scheme"}),
    "Association": Part("associations", {"assocRole": "role", "associatedItem": "target"}, 2),
    "RelatedData": Part(
        "related_data",
        {
            "url": "url",
            "name": "name",
            "relatedRole": "role",
            "mimeType": "media_type",
            "size": "bytes",
        },
    ),
    "ContextName": Part(
        "context_names", {"name": "name", "contextType": "context", "language": "language"}
    ),
    "ProductionCredit": Part(
        "credits", {"name": "name", "role": "role", "creditCategory": "category", "url": "url"}
    ),
    "TranslatedDescription": Part("translations", {"language": "language", "commonName": "name"}),
}
CONTACT = Part(
    "contacts", {"contactName": "name", "role": "role", "email": "email", "telephone": "telephone"}
)
ORGANISATION = Part(
    "", {"orgName": "name", "address": "address", "telephone": "telephone", "url": "website"}
)
ENTRY = {
    "commonName": "name", "version": "version", "objectURL": "location", "objectType": "type",
    "fileType": "file_type", "stability": "stability", "feeStatus": "fee_status",
    "expirationDate": "expires", "responsibleOrg": "responsible",
}  # fmt: skip
GIVEN_BY_THE_REGISTRY = (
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


def read_part(element: Element, part: Part) -> Content:
    said = {field: element.get(name, "").strip() for name, field in part.attributes.items()}
    if part.field == "associations":
        said["role"] = ROLES.get(matching_option(said["role"], ROLES) or "", said["role"])
    is_translation = part.field == "translations"
    said["description" if is_translation else "note"] = (
        element.text if is_translation else element.findtext("Comment")
    ) or ""
    return {name: value for name, value in said.items() if value.strip()}


def read_entry(element: Element | None) -> Content:
    """Only what is given. An attribute that is empty clears its field."""
    if element is None:
        return {}
    said: Content = {
        ENTRY[str(name)]: str(value).strip() for name, value in element.items() if name in ENTRY
    }
    if said.get("responsible"):
        said["responsible"] = id_in_urn(said["responsible"]) or said["responsible"]
    if (description := element.findtext("Description")) is not None:
        said["description"] = description
    contacts = [read_part(one, CONTACT) for one in element.iterfind("Contact")]
    return said | ({"contacts": contacts} if contacts else {})


def entry_attributes(entry: Registration, url: str) -> Content:
    record, content, holder = entry.record, entry.record.content, entry.holder
    is_object = record.collection == "objects"
    where = f"{url}/records/{holder.id}/object" if holder else ""
    return {
        "assignedURN": urn_of(record.id),
        "commonName": content.get("name", ""),
        "version": content.get("version"),
        "objectURL": holder.content.get("location", where) if holder and not entry.copy else where,
        "defnSource": "GDFR",
        "objectType": content.get("type", "object")
        if is_object
        else _OBJECT_TYPES.get(record.collection, record.collection),
        "fileType": (holder or record).content.get("file_type", "" if is_object else terms.XML),
        "registrationStatus": entry.status,
        "statusChgDate": entry.since[:10],
        "stability": content.get("stability", "Dynamic"),
        "feeStatus": content.get("fee_status"),
        "expirationDate": content.get("expires"),
        "submittingOrg": organisation_urn(entry.organisation),
        "responsibleOrg": urn_of(content["responsible"]) if "responsible" in content else None,
    }


def entry_xml(entry: Registration, url: str, *, described: bool) -> str:
    content = entry.record.content
    inside = (
        leaf("Description", content["description"], 2)
        if described and "description" in content
        else ""
    )
    inside += "".join(
        leaf("Contact", "", 2, **_attributes(one, CONTACT)) for one in content.get("contacts", ())
    )
    return (
        start("RegistryEntryInstance", 1, **entry_attributes(entry, url))
        + inside
        + end("RegistryEntryInstance", 1)
    )


def parts_xml(
    snapshot: Snapshot, tag: str, content: Content, by: str | None = None
) -> Iterator[str]:
    """`by` is the organisation that added these to another's entry."""
    part, added = PARTS[tag], {"addedBy": by and organisation_urn(by)}
    items = list(content.get(part.field, ()))
    if tag == "Classification":
        for scheme in dict.fromkeys(one["scheme"] for one in items):
            pairs = pairs_from(
                tree_of(snapshot, scheme) or Tree({}), [i for i in items if i["scheme"] == scheme]
            )
            yield start(tag, 1, schemeURN=urn_of(scheme), **added)
            yield from (leaf("LevelValuePair", "", 2, levelCode=n, itemValue=v) for n, v in pairs)
            yield end(tag, 1)
        return
    for item in items:
        if tag == "Association":
            item = {
                "role": _ROLE_CODES.get(item["role"], item["role"]),
                "target": urn_of(item["target"]),
            }
        if tag == "TranslatedDescription":
            yield leaf(tag, item.get("description", ""), 1, **_attributes(item, part), **added)
        else:
            yield commented(tag, comment(item, "note"), 1, _attributes(item, part) | added)


def package_xml(package: Record) -> str:
    opening = start(
        "RegistryPackage", 0, packageURN=urn_of(package.id), packageName=package.content["name"]
    )
    members = (
        leaf("PackageMember", "", 1, memberURN=urn_of(one))
        for one in package.content.get("members", ())
    )
    return opening + "".join(members) + end("RegistryPackage", 0)


def _attributes(item: Content, part: Part) -> Content:
    return {name: item.get(field) for name, field in part.attributes.items()}
