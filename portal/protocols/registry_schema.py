"""The XML Schema of the registry services. Like the paper's DTDs, it has no namespace.

Each element is given as its attributes, with `!` on those that are required, and its children in
order, with a DTD's marks for how often each comes and `|` between alternatives.
"""

from functools import cache

from lxml import etree

from portal.exports.schemas import XS, add, as_text
from portal.protocols.registry_markup import (
    CONTACT,
    ENTRY,
    GIVEN_BY_THE_REGISTRY,
    ORGANISATION,
    PARTS,
    REQUEST_CODES,
    Part,
)
from portal.registry.submissions.impacts import CRITERIA

WITH = {f"With{tag}{'' if tag.endswith('Data') else 's'}": tag for tag in PARTS}
SERVICES = ("Submission", "GetRegistryEntry", "GetRegisteredObject", "GetSchemeSubtree", "Query")
_TEXT, _ANY, _OF = "#text", "#any", "assignedURN!"
_OCCURS = {"?": ("0", "1"), "*": ("0", "unbounded"), "+": ("1", "unbounded")}


def _named(part: Part) -> str:
    return " ".join(name + "!" * (n < part.required) for n, name in enumerate(part.attributes))


_INSIDE = {"Classification": "LevelValuePair*", "TranslatedDescription": _TEXT, "Association": ""}
_ELEMENTS = {
    "Submission": ("SubmitOrgURN!", "Request+ Contact+"),
    "Request": ("", f"{'|'.join(REQUEST_CODES)} Contact* Comment?"),
    **{f"{verb}{tag}": (_OF, tag) for verb in ("Add", "Delete") for tag in PARTS},
    "DefineClassificationScheme": ("", "RegistryEntryInstance? ClassificationScheme"),
    "ModifyClassificationScheme": (_OF, "ClassificationScheme"),
    "DefineRegistryPackage": ("", "RegistryEntryInstance? RegistryPackage"),
    "ModifyRegistryPackage": (_OF, "RegistryPackage"),
    "ModifyRegistryEntry": (_OF, "RegistryEntryInstance"),
    "RegisterObject": ("", f"RegistryEntryInstance {'|'.join(PARTS)}* RegisteredObject?"),
    "RegisterSubmittingOrg": ("", "Organization"),
    "ReplaceRegisteredObject": (f"{_OF} newURN", "RegisterObject?"),
    "SupersedeRegisteredObject": (f"{_OF} newURN", "RegisterObject?"),
    "WithdrawRegisteredObject": (_OF, ""),
    "SubmissionResult": ("submissionID! received!", "RequestResult+"),
    "RequestResult": ("requestNbr! requestCode! requestID! status! assignedURN", "Error* Impact*"),
    "Error": ("line", _TEXT),
    "Impact": ("impactCode! assignedURN! organisation requestID requestCode time", ""),
    "GetRegistryEntry": (_OF, f"WithDescription|{'|'.join(WITH)}*"),
    **dict.fromkeys(("WithDescription", *WITH, "USER_INPUT"), ("", "")),
    "GetRegistryEntryResult": ("", "RegistryEntryInstance " + " ".join(f"{tag}*" for tag in PARTS)),
    "GetRegisteredObject": (_OF, ""),
    "GetRegisteredObjectResult": (
        f"{_OF} commonName! objectURL! objectType! fileType! registrationStatus! stability!",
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
    "RegistryEntryInstance": (" ".join((*ENTRY, *GIVEN_BY_THE_REGISTRY)), "Description? Contact*"),
    "RegisteredObject": ("fileName encoding", _ANY),
    **{
        tag: (f"{_named(part)} addedBy", _INSIDE.get(tag, "Comment?"))
        for tag, part in PARTS.items()
    },
    "LevelValuePair": ("itemValue! levelCode", ""),
    "Contact": (_named(CONTACT), ""),
    "Organization": (_named(ORGANISATION), "Contact+"),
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
        kind = add(add(schema, "element", name=name), "complexType")
        group = add(kind, "sequence")
        if children.startswith("#"):
            kind.set("mixed", "true")
        if children == _ANY:
            add(group, "any", processContents="skip", minOccurs="0")
        for child in () if children.startswith("#") else children.split():
            least, most = _OCCURS.get(child[-1], ("1", "1"))
            choice = add(group, "choice", minOccurs=least, maxOccurs=most)
            for one in child.rstrip("?*+").split("|"):
                add(choice, "element", ref=one)
        if not children:  # so that white space between the tags is allowed
            add(group, "element", ref="Comment", minOccurs="0")
        for one in attributes.split():
            use = "required" if one.endswith("!") else "optional"
            add(kind, "attribute", name=one.rstrip("!"), type="xs:string", use=use)
    return as_text(schema)


def faults_in(request: etree._Element) -> list[tuple[int, str]]:
    # Made anew, since a validator keeps its errors and cannot be shared between threads.
    validator = etree.XMLSchema(etree.fromstring(registry_schema()))
    validator.validate(request)
    return [(one.line, one.message[:400]) for one in validator.error_log][:20]
