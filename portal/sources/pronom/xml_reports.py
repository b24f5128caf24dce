"""Reads PRONOM's XML reports."""

from collections.abc import Iterator

from portal.model.collections import COLLECTIONS, FORMATS
from portal.model.fields import Content, Kind
from portal.model.identifiers import parse_puid
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.slices import PUIDS
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element, local_name
from portal.sources.pronom.ids import numbered_id, record_id
from portal.sources.pronom.report_layout import FILE_FORMAT, TEXT, Branch, Leaf
from portal.sources.statements import ImportedEdit, ParsedBundle, Statement

# A report blurs these: it adds what other records say, or gives less than the record holds.
_NOT_IN_OWN_REPORTS = ("source", "source_name", "risk_note", "relationships", "properties")
_PROPERTY_FIELDS = ("name", "description", "type")


def read_report(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read PRONOM's formats as statements, and formats with any other kind of PUID as edits."""
    statements: list[Statement] = []
    edits = []
    for element in root.iterfind("*/{*}FileFormat"):
        content = _read_branch(element, FILE_FORMAT, place, parsed)
        puids = PUIDS.values(content)
        if puids and not parse_puid(puids[0]):
            edits.append(_local_format_edit(content, place, element.sourceline))
            continue
        try:
            statements += _format_statements(content, place, element.sourceline)
        except ValidationError as error:
            raise SourceError(place, error.message.text, element.sourceline) from None

    if not (statements or edits):
        raise SourceError(place, N_("is a PRONOM report with no format in it"), root.sourceline)
    parsed.statements += statements
    parsed.edits += edits


def _local_format_edit(content: Content, place: str, line: int | None) -> ImportedEdit:
    """Make an edit of a format from one of our own reports, in which links are only names."""
    fields = {name for name in FILE_FORMAT.fields if name not in _NOT_IN_OWN_REPORTS}
    edit_content = {name: value for name, value in content.items() if name in fields}
    for name, value in edit_content.items():
        if FORMATS.by_name[name].kind is Kind.LINK:
            edit_content[name] = [target.get("name", "") for target in value]
    return ImportedEdit("formats", place, line, content=edit_content, covered_fields=fields)


def _read_branch(element: Element, branch: Branch, place: str, parsed: ParsedBundle) -> Content:
    """Read an element's children by the layout, with a warning for each that it lacks."""
    content: Content = {}
    by_tag = branch.by_tag
    for child in element:
        part = by_tag.get(child.tag) or by_tag.get(local_name(child))
        if type(part) is Leaf and not len(child):
            if (text := child.text) and (text := text.strip()):
                content[part.field] = text if part.codec is TEXT else _read_leaf(child, part, place)
        elif type(part) is Branch:
            for item in child if part.wrapper else (child,):
                if item_content := _read_branch(item, part, place, parsed):
                    content.setdefault(part.field, []).append(item_content)
        else:
            text = N_("%(name)s was not understood or kept")
            parsed.warnings.append(
                SourceError(place, text, child.sourceline, name=f"<{local_name(child)}>")
            )
    return content


def _read_leaf(element: Element, leaf: Leaf, place: str) -> object:
    try:
        return leaf.codec.read((element.text or "").strip())
    except ValidationError as error:
        raise field_error(place, element.sourceline, f"<{leaf.tag}>", error.message) from None


def _format_statements(content: Content, place: str, line: int | None) -> Iterator[Statement]:
    """Yield statements about the records that a format links to, and last about the format."""
    if "source" in content:
        yield link_source_agent(content, place)
    for index, item in enumerate(content.get("properties", ())):
        property_content = {name: item.pop(name) for name in _PROPERTY_FIELDS if name in item}
        target = record_id("properties", property_content)
        content["properties"][index] = {"property": target, **item}
        yield Statement(target, "properties", property_content, _PROPERTY_FIELDS, place, line)
    yield from _split_records("formats", content, FILE_FORMAT, place, line)


def link_source_agent(content: Content, place: str) -> Statement:
    """Link a format's content to the agent that is its source, and return a statement about it.

    The format gives only the agent's number and a name, so these are only a fallback.
    """
    number = content["source"]
    content["source"] = numbered_id("agents", number)
    fallback = without_blanks({"number": number, "name": content.get("source_name")})
    return Statement(content["source"], "agents", {}, (), place, fallback=fallback)


def _split_records(
    collection: str, content: Content, branch: Branch, place: str, line: int | None
) -> Iterator[Statement]:
    """Yield the linked records that are written out inside `content`, and last the record itself.

    In `content`, each of those records is replaced by its id.
    """
    fields = COLLECTIONS[collection].by_name
    for part in branch.branches:
        if part.field in content and (field := fields[part.field]).kind is Kind.LINK:
            items = content[part.field]
            content[part.field] = [record_id(field.target, item) for item in items]
            for item in items:
                yield from _split_records(field.target, item, part, place, line)
    yield Statement(record_id(collection, content), collection, content, branch.fields, place, line)
