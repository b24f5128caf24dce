"""Reads PRONOM's XML reports."""

from collections.abc import Iterator

from portal.model.collections import COLLECTIONS
from portal.model.fields import Content, Kind
from portal.model.profiles import without_blanks
from portal.sources.files import SourceError
from portal.sources.parsing import Element, local_name
from portal.sources.pronom_ids import numbered_id, record_id
from portal.sources.pronom_layout import FILE_FORMAT, Branch, Leaf
from portal.sources.statements import Reading, Statement

_OF_THE_PROPERTY = ("name", "description", "type")


def read_report(root: Element, place: str, reading: Reading) -> None:
    statements: list[Statement] = []
    for element in root.iterfind("*/{*}FileFormat"):
        content = _read_branch(element, FILE_FORMAT, place, reading)
        try:
            statements += _format_statements(content, place, element.sourceline)
        except ValueError as error:
            raise SourceError(place, str(error), element.sourceline) from None
    if not statements:
        raise SourceError(place, "is a PRONOM report with no format in it", root.sourceline)
    reading.statements += statements


def _read_branch(element: Element, branch: Branch, place: str, reading: Reading) -> Content:
    content: Content = {}
    for child in element:
        part = branch.by_tag.get(str(child.tag)) or branch.by_tag.get(local_name(child))
        if part is None or (isinstance(part, Leaf) and len(child)):
            where = f"{place}, line {child.sourceline}"
            reading.warnings.append(f"{where}: <{local_name(child)}> was not understood or kept")
        elif isinstance(part, Branch):
            for item in child if part.wrapper else (child,):
                if found := _read_branch(item, part, place, reading):
                    content.setdefault(part.field, []).append(found)
        elif text := (child.text or "").strip():
            try:
                content[part.field] = part.spelling.read(text)
            except ValueError as error:
                raise SourceError(place, f"<{part.tag}>: {error}", child.sourceline) from None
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
