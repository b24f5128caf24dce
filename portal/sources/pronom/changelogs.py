"""Reads what PRONOM says of its releases: the CSV changelogs and `release-notes.xml`."""

import re

from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.vocabularies import CHANGE_TYPES
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import Element, parse_rows
from portal.sources.pronom.ids import numbered_id
from portal.sources.statements import ParsedBundle, Statement

_CHANGE_TYPES = {term.lower(): term for term in CHANGE_TYPES} | {
    "new record": "New Records",
    "update": "Updated Records",
    "new signature": "New Signatures",
}
_CHANGE_ROW = re.compile(
    rf'(?:^|\r)[\s"]*({"|".join(_CHANGE_TYPES)})\W+(x-)?(fmt|sfw)/\d', re.I | re.M
)
# GitHub can drop a tag's V. Without one, four digits are more likely a year than a release.
_ARCHIVE_OF_TAG = re.compile(
    r"(?:nationalarchives-)?pronom-(?:v([0-9]{1,4})|([0-9]{2,3}))(?:-0-g[0-9a-f]+)?(?:\.zip)?", re.I
)


def release_in_tag(name: str) -> int | None:
    """Return the release number if a name is one that GitHub gives a tag's archive: pronom-V124."""
    match = _ARCHIVE_OF_TAG.fullmatch(name)
    return int(match[1] or match[2]) if match else None


def release_in_name(name: str) -> int | None:
    """Find the release number in a name such as changelog-v123.csv."""
    match = re.search(r"(?<![a-z])(?:v|release[-_ ]?)([0-9]{1,4})(?![0-9])", name, re.I)
    return int(match[1]) if match else None


def is_changelog(text: str) -> bool:
    return _CHANGE_ROW.search(text[:4000]) is not None


def read_changelog(text: str, file_name: str, place: str, parsed: ParsedBundle) -> None:
    """Read a CSV changelog as a release, whose number and date are in `file_name`."""
    number = release_in_name(file_name)
    if number is None:
        problem = N_("a changelog needs its release in its name, as in changelog-v123.csv")
        raise SourceError(place, problem)

    changes = []
    for line, cells in parse_rows(text, place):
        kind, puid, *texts = [*filter(None, cells), "", ""]
        if parse_puid(puid):
            # Since release 124 the format's name has a column of its own, before the note.
            note = ": ".join(filter(None, texts))
            changes.append(_make_change(kind, puid, note))
        elif changes:  # rows above the first change are a title or a header
            raise SourceError(place, N_("expected a kind of change, a PUID and a note"), line)

    date_match = re.search(r"\d{4}-\d\d-\d\d", file_name)
    date = date_match[0] if date_match else ""
    parsed.statements.append(_release_statement(number, date, changes, place, None))
    parsed.release = max(number, parsed.release or 0)


def read_release_notes(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read each note of `release-notes.xml` as a release."""
    statements = []
    for note in root.iterfind("release_note"):
        number = release_in_name(note.findtext("signature_filename", ""))
        if number is None:
            raise SourceError(place, N_("a release note names no signature file"), note.sourceline)

        changes = []
        for outline in note.iterfind("release_outline"):
            for element in outline.iter("format", "summary"):
                # A summary inside a format is read with that format.
                if element.tag == "format" or element.getparent() is outline:
                    changes.append(_read_noted_change(outline.get("name", ""), element))

        date = note.findtext("release_date", "")
        statements.append(_release_statement(number, date, changes, place, note.sourceline))
    parsed.statements += statements


def _read_noted_change(kind: str, element: Element) -> Content:
    puid = element.find("puid")
    if puid is None:
        return _make_change(kind, "", element.text or "")
    text = f"{element.findtext('name', '').strip()}: {element.findtext('summary', '').strip()}"
    return _make_change(kind, f"{puid.get('type', '').strip()}/{puid.text}", text)


def _make_change(kind: str, puid: str, text: str) -> Content:
    valid_puid = parse_puid(puid)
    return {
        "type": _CHANGE_TYPES.get(kind.lower(), kind),
        "subject": pronom_id(valid_puid) if valid_puid else None,
        "text": " ".join(text.split()),
    }


def _release_statement(
    number: int, date: str, changes: list[Content], place: str, line: int | None
) -> Statement:
    try:
        published = parse_date(date) if date else None
    except DateError as error:
        raise field_error(place, line, "release_date", error.message) from None

    content = without_blanks(
        {"name": f"PRONOM {number}", "release": number, "published": published, "changes": changes}
    )
    return Statement(
        numbered_id("releases", number), "releases", content, set(content), place, line
    )
