"""XML Schemas of what the portal writes, made from the same tables as the writers."""

from collections.abc import Iterable

from lxml import etree

from portal.exports import native
from portal.model.fields import Kind
from portal.model.profiles import Field, Profile
from portal.sources import chains
from portal.sources.parsers import Element
from portal.sources.pronom import report_layout

XS = "http://www.w3.org/2001/XMLSchema"
_ANY_NUMBER = {"minOccurs": "0", "maxOccurs": "unbounded"}
_TYPES = {Kind.NUMBER: "xs:nonNegativeInteger", Kind.FLAG: "xs:boolean"}
_VERSION = ("number", "hash", "time", "action", "review", "origin")


def add(parent: Element, tag: str, /, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{XS}}}{tag}", attributes)


def holding(parent: Element, name: str, how: str = "sequence", **occurs: str) -> Element:
    """Declare an element that holds others, and give the group to declare those in."""
    group = add(add(add(parent, "element", name=name, **occurs), "complexType"), how)
    group.attrib.update(_ANY_NUMBER if how == "choice" else {})
    return group


def texts(parent: Element, *names: str, **occurs: str) -> None:
    for name in names:
        add(parent, "element", name=name, type="xs:string", **occurs)


def new_schema(namespace: str) -> Element:
    attributes = {"targetNamespace": namespace, "elementFormDefault": "qualified"}
    return etree.Element(f"{{{XS}}}schema", attributes, nsmap={"xs": XS, "own": namespace})


def as_text(schema: Element) -> str:
    return etree.tostring(schema, encoding="unicode", pretty_print=True)


def chain_schema() -> str:
    schema = new_schema(chains.NAMESPACE)
    extension = add(add(add(schema, "complexType", name="bytes"), "simpleContent"), "extension")
    extension.set("base", "xs:string")
    add(extension, "attribute", name="encoding", type="xs:string", fixed="base64")
    chain = holding(schema, "chain")
    add(chain, "any", namespace=native.NAMESPACE, processContents="lax")
    version = holding(chain, "version", maxOccurs="unbounded")
    for name, least in (("envelope", "1"), ("signature", "1"), ("content", "0"), ("admin", "0")):
        add(version, "element", name=name, type="own:bytes", minOccurs=least)
    for group, name, kind in ((chain, "id", "string"), (version, "number", "positiveInteger")):
        add(next(group.iterancestors()), "attribute", name=name, type=f"xs:{kind}", use="required")
    return as_text(schema)


def pronom_schema() -> str:
    def branch(parent: Element, one: report_layout.Branch) -> None:
        parent = holding(parent, one.wrapper, minOccurs="0") if one.wrapper else parent
        group = holding(parent, one.tag, **_ANY_NUMBER)
        for part in one.parts:
            if isinstance(part, report_layout.Leaf):
                texts(group, part.tag)
            else:
                branch(group, part)

    schema = new_schema(report_layout.NAMESPACE)
    detail = holding(holding(schema, "PRONOM-Report"), "report_format_detail")
    branch(detail, report_layout.FILE_FORMAT)
    texts(detail, "SearchCriteria")
    return as_text(schema)


def native_schema(profiles: Iterable[Profile]) -> str:
    """One `content` serves every collection, so a field that several have takes what any allows."""
    schema = new_schema(native.NAMESPACE)
    record = holding(schema, "record")
    texts(record, "id", "collection")
    for name, least in (("version", "1"), ("amendment", "0")):
        texts(holding(record, name, minOccurs=least), *_VERSION)
    _declare(holding(record, "content", "choice"), [f for one in profiles for f in one.fields])
    records = holding(schema, "records")
    texts(records, "criteria", minOccurs="0")
    add(records, "element", ref="own:record", **_ANY_NUMBER)
    return as_text(schema)


def _declare(group: Element, fields: Iterable[Field]) -> None:
    namesakes: dict[str, list[Field]] = {}
    for field in fields:
        namesakes.setdefault(field.name, []).append(field)
    for name, same in sorted(namesakes.items()):
        if children := [child for field in same for child in field.children]:
            inner = holding(group, name, "choice")
            if not all(field.children for field in same):
                next(inner.iterancestors()).set("mixed", "true")
            _declare(inner, children)
        else:
            types = {_TYPES.get(field.kind, "xs:string") for field in same}
            add(group, "element", name=name, type=types.pop() if len(types) == 1 else "xs:string")
