"""Reads what PRONOM says of its releases: the CSV changelogs and `release-notes.xml`."""

import re

from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.vocabularies import CHANGE_TYPES
from portal.sources.files import SourceError, in_field
from portal.sources.parsers import Element, parse_rows
from portal.sources.pronom.ids import numbered_id
from portal.sources.statements import ParsedBundle, Statement

_TYPES = {term.lower(): term for term in CHANGE_TYPES}
_A_CHANGE = re.compile(rf'(?:^|\r)[\s"]*({"|".join(_TYPES)})\W+(x-)?(fmt|sfw)/\d', re.I | re.M)


def release_in_name(name: str) -> int | None:
    found = re.search(r"(?<![a-z])(?:v|release[-_ ]?)([0-9]{1,4})(?![0-9])", name, re.I)
    return int(found[1]) if found else None


def is_changelog(text: str) -> bool:
    return _A_CHANGE.search(text[:4000]) is not None


def read_changelog(text: str, name: str, place: str, reading: ParsedBundle) -> None:
    number = release_in_name(name)
    if number is None:
        problem = N_("a changelog needs its release in its name, as in changelog-v123.csv")
        raise SourceError(place, problem)
    changes = []
    for line, cells in parse_rows(text, place):
        kind, puid, *note = [*filter(None, cells), "", ""]
        if parse_puid(puid):
            changes.append(_change(kind, puid, note[0]))
        elif changes:  # rows above the first change are a title or a header
            raise SourceError(place, N_("expected a kind of change, a PUID and a note"), line)
    date = re.search(r"\d{4}-\d\d-\d\d", name)
    reading.statements.append(_release(number, date[0] if date else "", changes, place, None))
    reading.release = max(number, reading.release or 0)


def read_release_notes(root: Element, place: str, reading: ParsedBundle) -> None:
    statements = []
    for note in root.iterfind("release_note"):
        number = release_in_name(note.findtext("signature_filename", ""))
        if number is None:
            raise SourceError(place, N_("a release note names no signature file"), note.sourceline)
        changes = [
            _noted_change(outline.get("name", ""), entry)
            for outline in note.iterfind("release_outline")
            for entry in outline.iter("format", "summary")
            if entry.tag == "format" or entry.getparent() is outline
        ]
        date = note.findtext("release_date", "")
        statements.append(_release(number, date, changes, place, note.sourceline))
    reading.statements += statements


def _noted_change(kind: str, entry: Element) -> Content:
    puid = entry.find("puid")
    if puid is None:
        return _change(kind, "", entry.text or "")
    text = f"{entry.findtext('name', '').strip()}: {entry.findtext('summary', '').strip()}"
    return _change(kind, f"{puid.get('type', '').strip()}/{puid.text}", text)


def _change(kind: str, puid: str, text: str) -> Content:
    known = parse_puid(puid)
    return {
        "type": _TYPES.get(kind.lower(), kind),
        "subject": known and pronom_id(known),
        "text": " ".join(text.split()),
    }


def _release(
    number: int, date: str, changes: list[Content], place: str, line: int | None
) -> Statement:
    try:
        published = parse_date(date) if date else None
    except DateError as error:
        raise in_field(place, line, "release_date", error.message) from None
    content = without_blanks(
        {"name": f"PRONOM {number}", "release": number, "published": published, "changes": changes}
    )
    return Statement(
        numbered_id("releases", number), "releases", content, set(content), place, line
    )
