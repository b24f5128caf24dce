"""Telling each file's kind from its content, and handing it to its reader."""

import re
from collections.abc import Callable, Iterable

from portal.model.collections import COLLECTIONS
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.sources import droid, grids, loc, nara, native, schemes, tables
from portal.sources.files import Bundle, SourceError, SourceFile
from portal.sources.parsers import decode, local_name, parse_json, parse_rows, parse_xml
from portal.sources.pronom import changelogs, containers, json_release, xml_reports
from portal.sources.statements import ParsedBundle

ATTACHMENTS = "attachments"
"""The folder of a vetted package whose files are kept as they are, not read."""

Track = Callable[[list[SourceFile]], Iterable[SourceFile]]

_BY_ROOT = {
    "PRONOM-Report": xml_reports.read_report,
    "ContainerSignatureMapping": containers.read_containers,
    "FFSignatureFile": droid.read_signature_file,
    "FDD": loc.read_description,
    "ClassificationScheme": schemes.read_xml,
    "RDF": schemes.read_rdf_xml,
    "release_notes": changelogs.read_release_notes,
    "record": native.read_xml,
    "records": native.read_xml,
}
_BY_KEY = {
    "fileFormatID": json_release.read_format,
    "actorId": json_release.read_actor,
    "content": native.read_json,
    "records": native.read_json,
}
_DATA_SUFFIXES = (".xml", ".json", ".csv", ".xlsx")
_RELEASE_FORMAT = re.compile(r"((?:[^/]+/)?)signatures/(?:x-)?fmt/[^/]+\.json")
_UNKNOWN = N_(
    "is not a publisher’s file or one of our exports; a spreadsheet needs its collection named"
)
_NO_HEADER = N_("has no row of headings that name fields; start from the template")


def read_bundle(
    bundle: Bundle,
    track: Track = iter,
    table_of: Profile | None = None,
    profiles: Profiles = COLLECTIONS,
) -> ParsedBundle:
    """`table_of` is the collection that any spreadsheet is for."""
    reading = ParsedBundle(bundle.name, problems=list(bundle.problems), profiles=profiles)
    if {"SHA256SUMS", "node.json"} <= {str(file.path) for file in bundle.files}:
        problem = N_("is a signed dump, which an administrator imports separately with gdfr import")
        return ParsedBundle(bundle.name, problems=[SourceError(bundle.name, problem)])
    reading.files = {file.place: file for file in bundle.files}
    for file in track(_published_files(bundle.files)):
        try:
            if file.path.parts[0] == ATTACHMENTS or _read_file(file, reading, table_of):
                continue
            if file.named:
                raise SourceError(file.place, _NO_HEADER if table_of else _UNKNOWN)
            reading.passed_over.append(file.place)
        except SourceError as error:
            reading.problems.append(error)
    reading.release = reading.release or changelogs.release_in_name(bundle.name)
    return reading


def _published_files(files: list[SourceFile]) -> list[SourceFile]:
    """PRONOM's source archive also holds drafts and test data that look like records."""
    tops = {found[1] for file in files if (found := _RELEASE_FORMAT.fullmatch(str(file.path)))}
    if len(tops) != 1:
        return files
    top = tops.pop()
    folders = tuple(f"{top}{folder}/" for folder in ("signatures", "actors", "changelogs"))
    return [
        file
        for file in files
        if str(file.path).startswith(folders) or "/" not in str(file.path).removeprefix(top)
    ]


def _read_file(file: SourceFile, reading: ParsedBundle, table_of: Profile | None) -> bool:
    """False if the file is of no kind that is known here."""
    suffix = file.path.suffix.lower()
    # Only a file that claims to hold data is at fault for being unreadable.
    claims = file.named or suffix in _DATA_SUFFIXES
    guesses: list[SourceError] = []
    try:
        data = file.read()
        if data.startswith(b"PK\x03\x04") and (file.named or suffix == ".xlsx"):
            return _read_workbook(data, file, reading, table_of)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise SourceError(
                file.place, N_("is an old or locked workbook; save it as XLSX or CSV")
            )
        known = _read_text(decode(data, file.place, guesses.append), file, reading, table_of)
    except SourceError:
        if claims:
            raise
        return False
    if known:
        reading.warnings += guesses
    return known


def _read_workbook(
    data: bytes, file: SourceFile, reading: ParsedBundle, table_of: Profile | None
) -> bool:
    """Every sheet of NARA's, and otherwise the first sheet that can be read."""
    known = False
    for rows in grids.sheets(data, file.place):
        if nara.read_table(rows, file.path.name, file.place, reading):
            known = True
        elif not known and _read_rows(rows, file, reading, table_of):
            return True
    return known


def _read_text(
    text: str, file: SourceFile, reading: ParsedBundle, table_of: Profile | None
) -> bool:
    start, suffix = text.lstrip()[:1], file.path.suffix.lower()
    if not start and file.path.name.lower().startswith("changelog"):
        return True  # PRONOM keeps an empty changelog for the release to come
    if not start:
        raise SourceError(file.place, N_("is empty"))
    if start not in "<{" and changelogs.is_changelog(text):
        changelogs.read_changelog(text, file.path.name, file.place, reading)
        return True
    if suffix in (".ttl", ".nt", ".jsonld") or re.match(r"(?i)\s*@?prefix\s+\w*:", text):
        schemes.read_skos(text, "jsonld" if suffix == ".jsonld" else "ttl", file.place, reading)
        return True
    if start == "<" or (suffix == ".xml" and start != "{"):
        root = parse_xml(text, file.place)
        if read_xml := _BY_ROOT.get(local_name(root)):
            read_xml(root, file.place, reading)
        return read_xml is not None
    if start == "{" or suffix == ".json":
        return _read_json(parse_json(text, file.place), file.place, reading)
    if file.named or suffix in (".csv", ".tsv"):
        return _read_rows(list(parse_rows(text, file.place)), file, reading, table_of)
    return False


def _read_json(data: object, place: str, reading: ParsedBundle) -> bool:
    for key, read in _BY_KEY.items():
        if isinstance(data, dict) and key in data:
            read(data, place, reading)
            return True
    return False


def _read_rows(
    rows: grids.Rows, file: SourceFile, reading: ParsedBundle, table_of: Profile | None
) -> bool:
    if nara.read_table(rows, file.path.name, file.place, reading):
        return True
    profile = table_of or (
        tables.exported_collection(rows[0][1], reading.profiles) if rows else None
    )
    return profile is not None and tables.read_table(rows, profile, file.place, reading)
