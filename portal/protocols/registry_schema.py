"""Builds the XML Schema of the registry services. Like NIST's DTDs, it has no namespace.

`_ELEMENTS` describes each element by two strings. The first lists its attributes, with `!` after
those that are required. The second lists its children in order, with a DTD's `?`, `*` or `+` for
how often each occurs, and `|` between alternatives.
"""

from functools import cache

from lxml import etree

from portal.exports.schemas import XS, add_child, schema_text
from portal.protocols.registry_markup import (
    ASSIGNED_ATTRIBUTES,
    CONTACT,
    ENTRY_FIELDS,
    ORGANISATION,
    PARTS,
    REQUEST_CODES,
    PartElement,
)
from portal.registry.submissions.impacts import CRITERIA

PART_OPTIONS = {
    "WithClassifications": "Classification",
    "WithAssociations": "Association",
    "WithRelatedData": "RelatedData",
    "WithContextNames": "ContextName",
    "WithProductionCredits": "ProductionCredit",
    "WithTranslatedDescriptions": "TranslatedDescription",
}
"""The options of GetRegistryEntry, each with the element that it adds to the result."""

SERVICES = ("Submission", "GetRegistryEntry", "GetRegisteredObject", "GetSchemeSubtree", "Query")
_MAX_FAULTS = 20
_TEXT = "#text"
_ANY = "#any"
_URN = "assignedURN!"
_OCCURS = {"?": ("0", "1"), "*": ("0", "unbounded"), "+": ("1", "unbounded")}


def _attribute_list(part: PartElement) -> str:
    names = list(part.attributes)
    required = [f"{name}!" for name in names[: part.required]]
    return " ".join([*required, *names[part.required :]])


_PART_CHILDREN = {
    "Classification": "LevelValuePair*",
    "TranslatedDescription": _TEXT,
    "Association": "",
}
_ELEMENTS = {
    "Submission": ("SubmitOrgURN!", "Request+ Contact+"),
    "Request": ("", f"{'|'.join(REQUEST_CODES)} Contact* Comment?"),
    **{f"{verb}{tag}": (_URN, tag) for verb in ("Add", "Delete") for tag in PARTS},
    "DefineClassificationScheme": ("", "RegistryEntryInstance? ClassificationScheme"),
    "ModifyClassificationScheme": (_URN, "ClassificationScheme"),
    "DefineRegistryPackage": ("", "RegistryEntryInstance? RegistryPackage"),
    "ModifyRegistryPackage": (_URN, "RegistryPackage"),
    "ModifyRegistryEntry": (_URN, "RegistryEntryInstance"),
    "RegisterObject": ("", f"RegistryEntryInstance {'|'.join(PARTS)}* RegisteredObject?"),
    "RegisterSubmittingOrg": ("", "Organization"),
    "ReplaceRegisteredObject": (f"{_URN} newURN", "RegisterObject?"),
    "SupersedeRegisteredObject": (f"{_URN} newURN", "RegisterObject?"),
    "WithdrawRegisteredObject": (_URN, ""),
    "SubmissionResult": ("submissionID! received!", "RequestResult+"),
    "RequestResult": ("requestNbr! requestCode! requestID! status! assignedURN", "Error* Impact*"),
    "Error": ("line", _TEXT),
    "Impact": ("impactCode! assignedURN! organisation requestID requestCode time", ""),
    "GetRegistryEntry": (_URN, f"WithDescription|{'|'.join(PART_OPTIONS)}*"),
    **dict.fromkeys(("WithDescription", *PART_OPTIONS, "USER_INPUT"), ("", "")),
    "GetRegistryEntryResult": ("", "RegistryEntryInstance " + " ".join(f"{tag}*" for tag in PARTS)),
    "GetRegisteredObject": (_URN, ""),
    "GetRegisteredObjectResult": (
        f"{_URN} commonName! objectURL! objectType! fileType! registrationStatus! stability!",
        "RegisteredObject",
    ),
    "GetSchemeSubtree": ("schemeURN! itemValue levels", ""),
    "GetSchemeSubtreeResult": ("schemeURN!", "ClassificationScheme"),
    "Query": ("start max", "EntryQuery|SearchQuery|ImpactQuery"),
    "EntryQuery": ("collection", _TEXT),
    "SearchQuery": ("collection", "Parameter*"),
    "Parameter": ("name! value!", ""),
    "ImpactQuery": (" ".join(CRITERIA), ""),
    "QueryResult": ("total!", "RegistryEntryInstance|Impact*"),
    "RegistryError": ("", "Error+"),
    "RegistryEntryInstance": (
        " ".join((*ENTRY_FIELDS, *ASSIGNED_ATTRIBUTES)),
        "Description? Contact*",
    ),
    "RegisteredObject": ("fileName encoding", _ANY),
    **{
        tag: (f"{_attribute_list(part)} addedBy", _PART_CHILDREN.get(tag, "Comment?"))
        for tag, part in PARTS.items()
    },
    "LevelValuePair": ("itemValue! levelCode", ""),
    "Contact": (_attribute_list(CONTACT), ""),
    "Organization": (_attribute_list(ORGANISATION), "Contact+"),
    "RegistryPackage": ("packageURN packageName", "PackageMember*"),
    "PackageMember": ("memberURN!", ""),
    "ClassificationScheme": (
        "schemeName schemeType",
        "Comment? ClassificationLevel* ClassificationNode*",
    ),
    "ClassificationLevel": ("levelCode! levelName levelNbr", "Comment?"),
    "ClassificationNode": ("", "ClassificationItem|USER_INPUT ClassificationNode*"),
    "ClassificationItem": ("itemValue! itemName levelNbr levelCode", "Comment?"),
    **dict.fromkeys(("Comment", "Description"), ("", _TEXT)),
}


@cache
def registry_schema() -> str:
    schema = etree.Element(f"{{{XS}}}schema", nsmap={"xs": XS})
    for name, (attributes, children) in _ELEMENTS.items():
        complex_type = add_child(add_child(schema, "element", name=name), "complexType")
        _declare_children(complex_type, children)
        _declare_attributes(complex_type, attributes)
    return schema_text(schema)


def _declare_children(complex_type: etree._Element, children: str) -> None:
    sequence = add_child(complex_type, "sequence")
    if children == _TEXT:
        complex_type.set("mixed", "true")
    elif children == _ANY:
        complex_type.set("mixed", "true")
        add_child(sequence, "any", processContents="skip", minOccurs="0")
    elif not children:
        # An optional child makes white space between the tags valid.
        add_child(sequence, "element", ref="Comment", minOccurs="0")
    else:
        for child in children.split():
            min_occurs, max_occurs = _OCCURS.get(child[-1], ("1", "1"))
            choice = add_child(sequence, "choice", minOccurs=min_occurs, maxOccurs=max_occurs)
            for tag in child.rstrip("?*+").split("|"):
                add_child(choice, "element", ref=tag)


def _declare_attributes(complex_type: etree._Element, attributes: str) -> None:
    for attribute in attributes.split():
        use = "required" if attribute.endswith("!") else "optional"
        add_child(complex_type, "attribute", name=attribute.rstrip("!"), type="xs:string", use=use)


def schema_errors(request: etree._Element) -> list[tuple[int, str]]:
    """Validate a request, and return the line and the message of each of its first faults."""
    # Made anew, since a validator keeps its errors and cannot be shared between threads.
    validator = etree.XMLSchema(etree.fromstring(registry_schema()))
    validator.validate(request)
    return [(error.line, error.message[:400]) for error in validator.error_log][:_MAX_FAULTS]
