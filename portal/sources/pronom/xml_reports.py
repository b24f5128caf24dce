"""Reads PRONOM's XML reports."""

from collections.abc import Iterator

from portal.model.collections import COLLECTIONS, FORMATS
from portal.model.fields import Content, Kind
from portal.model.identifiers import parse_puid
from portal.model.messages import N_, ValidationError
from portal.model.profiles import without_blanks
from portal.model.slices import PUIDS
from portal.sources.files import SourceError, in_field
from portal.sources.parsers import Element, local_name
from portal.sources.pronom.ids import numbered_id, record_id
from portal.sources.pronom.report_layout import FILE_FORMAT, Branch, Leaf
from portal.sources.statements import ImportedEdit, ParsedBundle, Statement

# A report blurs these: it adds what other records say, or gives less than the record holds.
_NOT_IN_OWN_REPORTS = ("source", "source_name", "risk_note", "relationships", "properties")
_OF_THE_PROPERTY = ("name", "description", "type")


def read_report(root: Element, place: str, reading: ParsedBundle) -> None:
    statements: list[Statement] = []
    entries = []
    for element in root.iterfind("*/{*}FileFormat"):
        content = _read_branch(element, FILE_FORMAT, place, reading)
        if (puid := PUIDS.values(content)) and not parse_puid(puid[0]):
            entries.append(_local_format(content, place, element.sourceline))
            continue
        try:
            statements += _format_statements(content, place, element.sourceline)
        except ValidationError as error:
            raise SourceError(place, error.message.text, element.sourceline) from None
    if not (statements or entries):
        raise SourceError(place, N_("is a PRONOM report with no format in it"), root.sourceline)
    reading.statements += statements
    reading.entries += entries


def _local_format(content: Content, place: str, line: int | None) -> ImportedEdit:
    """A format from one of our own reports. There its links have only names to go by."""
    own = {name for name in FILE_FORMAT.fields if name not in _NOT_IN_OWN_REPORTS}
    said = {name: value for name, value in content.items() if name in own}
    for name in own & said.keys():
        if FORMATS.by_name[name].kind is Kind.LINK:
            said[name] = [one.get("name", "") for one in said[name]]
    return ImportedEdit("formats", place, line, content=said, speaks_for=own)


def _read_branch(element: Element, branch: Branch, place: str, reading: ParsedBundle) -> Content:
    content: Content = {}
    for child in element:
        part = branch.by_tag.get(str(child.tag)) or branch.by_tag.get(local_name(child))
        if part is None or (isinstance(part, Leaf) and len(child)):
            text = N_("%(name)s was not understood or kept")
            reading.warnings.append(
                SourceError(place, text, child.sourceline, name=f"<{local_name(child)}>")
            )
        elif isinstance(part, Branch):
            for item in child if part.wrapper else (child,):
                if found := _read_branch(item, part, place, reading):
                    content.setdefault(part.field, []).append(found)
        elif text := (child.text or "").strip():
            try:
                content[part.field] = part.spelling.read(text)
            except ValidationError as error:
                raise in_field(place, child.sourceline, f"<{part.tag}>", error.message) from None
    return content


def _format_statements(content: Content, place: str, line: int | None) -> Iterator[Statement]:
    if "source" in content:
        yield source_agent(content, place)
    for index, item in enumerate(content.get("properties", ())):
        own = {name: item.pop(name) for name in _OF_THE_PROPERTY if name in item}
        target = record_id("properties", own)
        content["properties"][index] = {"property": target, **item}
        yield Statement(target, "properties", own, _OF_THE_PROPERTY, place, line)
    yield from _separate("formats", content, FILE_FORMAT, place, line)


def source_agent(content: Content, place: str) -> Statement:
    """Link a format to its source, of which the format gives only the number and a name."""
    number = content["source"]
    content["source"] = numbered_id("agents", number)
    named = without_blanks({"number": number, "name": content.get("source_name")})
    return Statement(content["source"], "agents", {}, (), place, fallback=named)


def _separate(
    collection: str, content: Content, branch: Branch, place: str, line: int | None
) -> Iterator[Statement]:
    """The linked records that are written out inside `content`, and last the record itself."""
    fields = COLLECTIONS[collection].by_name
    for part in branch.parts:
        field = fields[part.field]
        if isinstance(part, Branch) and field.kind is Kind.LINK and part.field in content:
            items = content[part.field]
            content[part.field] = [record_id(field.target, item) for item in items]
            for item in items:
                yield from _separate(field.target, item, part, place, line)
    yield Statement(record_id(collection, content), collection, content, branch.fields, place, line)
