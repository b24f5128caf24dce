"""Reads fido's output. It has no header, so only fido's default layout is taken."""

import csv
import re
from collections.abc import Iterable, Iterator

from portal.model.messages import ValidationError
from portal.sources.holdings.droid_lines import UNKNOWN_LINE
from portal.sources.holdings.rows import ReportRow, error_at, parse_puids, parse_size

_CELL_COUNT = 9
_METHODS = ("signature", "container", "containersignature", "extension", "fail")
_START = re.compile(r'\s*(?:FIDO[ :].*\s+)*+"?(?:OK|KO)"? *([,;\t|])')
_REMARK = re.compile(r"FIDO[ :]")
# fido does not double a quotation mark in a name, and its first release did not quote a format's.
_OWN_LINE = re.compile(r'(OK|KO),(\d+),([^,]*),.*?,(\d+),"(.*)",(?:"[^"]*")?,"(\w+)"')
_MEMBER_SEPARATOR = re.compile(r"(\.(?:zip|tar|tgz|gz|jar))!", re.I)


def is_report(start: str) -> bool:
    return bool(_START.match(start))


def read_lines(lines: Iterable[str], place: str) -> Iterator[ReportRow]:
    numbered_lines = enumerate(map(str.strip, lines), 1)
    rows = ((number, _split(line)) for number, line in numbered_lines if not _REMARK.match(line))
    return read_cells(rows, place)


def _split(line: str) -> list[str]:
    """Split a line as fido wrote it, or as a spreadsheet saved it again."""
    start = _START.match(line)
    try:
        (cells,) = csv.reader(
            [line], delimiter=start[1] if start else ",", strict=True, skipinitialspace=True
        )
    except csv.Error:
        cells = [line]
    if len(cells) != _CELL_COUNT and (match := _OWN_LINE.fullmatch(line)):
        status, time, puid, size, name, method = match.groups()
        return [status, time, puid, "", "", size, name, "", method]
    return cells


def read_cells(rows: Iterable[tuple[int, list[str]]], place: str) -> Iterator[ReportRow]:
    """Read rows of cells, each after its line number."""
    for line, cells in rows:
        if any(cell.strip(" ;") for cell in cells):
            try:
                yield _row(cells)
            except ValidationError as error:
                raise error_at(place, line, error) from None


def _row(cells: list[str]) -> ReportRow:
    if len(cells) >= _CELL_COUNT and not any(cells[_CELL_COUNT:]):
        status, _, puid, _, _, size, name, _, method = cells[:_CELL_COUNT]
        method = method.strip().lower()
        if status.strip() == ("OK" if puid.strip() else "KO") and method in _METHODS and name:
            match = (parse_puids(puid), False, method == "extension", False, "")
            path = _MEMBER_SEPARATOR.sub(r"\1#", name) if "!" in name else name
            return path, parse_size(size), match, 0, "", name
    raise ValidationError(UNKNOWN_LINE, tool="fido")
