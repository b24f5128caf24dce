"""Reads what DROID prints in no-profile mode: a path, a comma and a PUID on each line."""

import re
from collections.abc import Iterable, Iterator

from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.holdings.droid import path_of
from portal.sources.holdings.rows import NO_FILES, ReportRow, parse_puids

UNKNOWN_LINE = N_("is not a line as %(tool)s writes it by default")

# DROID does not quote a path, so only the last comma separates.
_RESULT = re.compile(
    r"""(?P<quote>"?)(?P<path>(?:[/\\.]|[A-Za-z0-9]+:[^ ]).*)(?P=quote)[,;\t] *"""
    r""""?(?P<puid>[\w-]+/\d+|unknown)"?""",
    re.I,
)
_REMARK = re.compile(
    r"DROID .*No Profile mode|[A-Z][a-z]+(?: [A-Za-z]+)+: |[\d:.,T -]{8,30}(?:INFO|WARN|DEBUG) "
)


def is_report(start: str) -> bool:
    lines = (line.strip() for line in start.splitlines())
    first = next((line for line in lines if line and not _REMARK.match(line)), "")
    return bool(_RESULT.fullmatch(first)) or (not first and "No Profile mode" in start)


def read_lines(lines: Iterable[str], place: str) -> Iterator[ReportRow]:
    has_files = False
    for number, line in enumerate(map(str.strip, lines), 1):
        if result := _RESULT.fullmatch(line):
            has_files = True
            path = path_of(result["path"])
            yield path, None, (parse_puids(result["puid"]), False, False, False, ""), 0, "", path
        elif line.strip(",;") and not _REMARK.match(line):
            raise SourceError(place, UNKNOWN_LINE, number, tool="DROID")
    if not has_files:
        raise SourceError(place, NO_FILES)
