"""Builds the XML Schemas of what the portal writes, from the same tables as the writers use."""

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
_VERSION_ELEMENTS = ("number", "hash", "time", "action", "review", "origin")


def add_child(parent: Element, tag: str, /, **attributes: str) -> Element:
    """Add an element of the XML Schema namespace to `parent`, and return it."""
    return etree.SubElement(parent, f"{{{XS}}}{tag}", attributes)


def _declare_parent(
    parent: Element, name: str, compositor: str = "sequence", **occurs: str
) -> Element:
    """Declare an element that has children, and return the group to declare them in.

    `compositor` is "sequence", or "choice" for any number of children in any order.
    """
    element = add_child(parent, "element", name=name, **occurs)
    group = add_child(add_child(element, "complexType"), compositor)
    if compositor == "choice":
        group.attrib.update(_ANY_NUMBER)
    return group


def _complex_type_of(group: Element) -> Element:
    return next(group.iterancestors())


def _require_attribute(group: Element, name: str, xs_type: str) -> None:
    add_child(_complex_type_of(group), "attribute", name=name, type=xs_type, use="required")


def _declare_strings(parent: Element, *names: str, **occurs: str) -> None:
    for name in names:
        add_child(parent, "element", name=name, type="xs:string", **occurs)


def _new_schema(namespace: str) -> Element:
    attributes = {"targetNamespace": namespace, "elementFormDefault": "qualified"}
    return etree.Element(f"{{{XS}}}schema", attributes, nsmap={"xs": XS, "own": namespace})


def schema_text(schema: Element) -> str:
    return etree.tostring(schema, encoding="unicode", pretty_print=True)


def chain_schema() -> str:
    """Build the schema of the chains that peers harvest."""
    schema = _new_schema(chains.NAMESPACE)
    bytes_type = add_child(schema, "complexType", name="bytes")
    extension = add_child(add_child(bytes_type, "simpleContent"), "extension", base="xs:string")
    add_child(extension, "attribute", name="encoding", type="xs:string", fixed="base64")

    chain = _declare_parent(schema, "chain")
    _require_attribute(chain, "id", "xs:string")
    add_child(chain, "any", namespace=native.NAMESPACE, processContents="lax")

    version = _declare_parent(chain, "version", maxOccurs="unbounded")
    _require_attribute(version, "number", "xs:positiveInteger")
    for name in ("envelope", "signature"):
        add_child(version, "element", name=name, type="own:bytes", minOccurs="1")
    for name in ("content", "admin"):
        add_child(version, "element", name=name, type="own:bytes", minOccurs="0")
    return schema_text(schema)


def pronom_schema() -> str:
    """Build the schema of PRONOM-Report XML."""
    schema = _new_schema(report_layout.NAMESPACE)
    report = _declare_parent(schema, "PRONOM-Report")
    detail = _declare_parent(report, "report_format_detail")
    _declare_branch(detail, report_layout.FILE_FORMAT)
    _declare_strings(detail, "SearchCriteria")
    return schema_text(schema)


def _declare_branch(parent: Element, branch: report_layout.Branch) -> None:
    if branch.wrapper:
        parent = _declare_parent(parent, branch.wrapper, minOccurs="0")
    group = _declare_parent(parent, branch.tag, **_ANY_NUMBER)
    for part in branch.parts:
        if isinstance(part, report_layout.Leaf):
            _declare_strings(group, part.tag)
        else:
            _declare_branch(group, part)


def native_schema(profiles: Iterable[Profile]) -> str:
    """Build the schema of the registry's own XML.

    One `content` element serves every collection, so a field that several collections have
    accepts whatever any of them allows.
    """
    schema = _new_schema(native.NAMESPACE)
    record = _declare_parent(schema, "record")
    _declare_strings(record, "id", "collection")
    _declare_strings(_declare_parent(record, "version", minOccurs="1"), *_VERSION_ELEMENTS)
    _declare_strings(_declare_parent(record, "amendment", minOccurs="0"), *_VERSION_ELEMENTS)
    layers = _declare_parent(record, "layers", **_ANY_NUMBER)
    _declare_strings(layers, "id", *_VERSION_ELEMENTS)
    _declare_strings(layers, "changed", **_ANY_NUMBER)

    content = _declare_parent(record, "content", "choice")
    _declare_fields(content, [field for profile in profiles for field in profile.fields])

    records = _declare_parent(schema, "records")
    _declare_strings(records, "criteria", minOccurs="0")
    add_child(records, "element", ref="own:record", **_ANY_NUMBER)
    return schema_text(schema)


def _declare_fields(group: Element, fields: Iterable[Field]) -> None:
    """Declare one element for each field name, which fits every field of that name."""
    fields_by_name: dict[str, list[Field]] = {}
    for field in fields:
        fields_by_name.setdefault(field.name, []).append(field)

    for name, variants in sorted(fields_by_name.items()):
        children = [child for field in variants for child in field.children]
        if children:
            inner_group = _declare_parent(group, name, "choice")
            if not all(field.children for field in variants):
                _complex_type_of(inner_group).set("mixed", "true")
            _declare_fields(inner_group, children)
        else:
            types = {_TYPES.get(field.kind, "xs:string") for field in variants}
            xs_type = types.pop() if len(types) == 1 else "xs:string"
            add_child(group, "element", name=name, type=xs_type)
