"""Writes PRONOM-Report XML."""

from collections.abc import Iterable, Iterator

from portal.exports.expansion import expand_formats
from portal.exports.markup import DECLARATION, end, leaf, start
from portal.model.fields import Content
from portal.model.versions import Record
from portal.sources.pronom.report_layout import FILE_FORMAT, NAMESPACE, Branch, Leaf
from portal.store.snapshot import Snapshot

NO_CRITERIA = "Criteria"
"""What PRONOM's own report of a single format says."""


def pronom_report(
    snapshot: Snapshot, formats: Iterable[Record], criteria: str = NO_CRITERIA
) -> Iterator[str]:
    """Write a report of formats. `criteria` describes the search that found them."""
    opening = start("PRONOM-Report", 0, xmlns=NAMESPACE) + start("report_format_detail", 1)
    yield DECLARATION + opening

    for content in expand_formats(snapshot, formats):
        yield "".join(_branch_xml(FILE_FORMAT, content, 2))

    closing = end("report_format_detail", 1) + end("PRONOM-Report", 0)
    yield leaf("SearchCriteria", criteria, 2) + closing


def _branch_xml(branch: Branch, content: Content, depth: int) -> Iterator[str]:
    yield start(branch.tag, depth)
    for part in branch.parts:
        value = content.get(part.field)
        if isinstance(part, Leaf):
            yield leaf(part.tag, "" if value is None else part.codec.write(value), depth + 1)
        elif value and part.wrapper:
            yield start(part.wrapper, depth + 1)
            for item in value:
                yield from _branch_xml(part, item, depth + 2)
            yield end(part.wrapper, depth + 1)
        else:
            for item in value or ():
                yield from _branch_xml(part, item, depth + 1)
    yield end(branch.tag, depth)
