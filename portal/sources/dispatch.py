"""Recognises each file's kind from its content, and hands it to its reader."""

import re
from dataclasses import replace

from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.sources import droid, grids, loc, nara, native, schemes, tables
from portal.sources.files import GZIP_START, SourceError, SourceFile, gunzip
from portal.sources.parsers import (
    Element,
    NumberedRow,
    decode,
    local_name,
    parse_json,
    parse_rows,
    parse_xml,
)
from portal.sources.pronom import changelogs, containers, json_release, xml_reports
from portal.sources.registries import archivematica, iana, mime_info, wikidata
from portal.sources.statements import ParsedBundle

_READERS_BY_XML_ROOT = {
    "PRONOM-Report": xml_reports.read_report,
    "ContainerSignatureMapping": containers.read_containers,
    "FFSignatureFile": droid.read_signature_file,
    "FDD": loc.read_description,
    "ClassificationScheme": schemes.read_xml,
    "RDF": schemes.read_rdf_xml,
    "release_notes": changelogs.read_release_notes,
    "mime-info": mime_info.read_database,
}
_READERS_BY_JSON_KEY = {
    "fileFormatID": json_release.read_format,
    "actorId": json_release.read_actor,
    "content": native.read_json,
    "records": native.read_json,
    "head": wikidata.read_results,
}
_DATA_SUFFIXES = (".xml", ".json", ".jsonl", ".csv", ".xlsx")
_LINGUISTS_FILE = "languages.yml"
_UNKNOWN_KIND = N_(
    "is not a publisher’s file or one of our exports; a spreadsheet needs its collection named"
)
_NO_HEADER = N_("has no row of headings that name fields; start from the template")


def read_file(file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None) -> None:
    """Read a file into `parsed`, or note there why not.

    `table_profile` is that of the collection for any spreadsheet, and for XML that names none.
    """
    try:
        if _read_file(file, parsed, table_profile):
            return
        if file.is_named:
            raise SourceError(file.place, _NO_HEADER if table_profile else _UNKNOWN_KIND)
        parsed.passed_over.append(file.place)
    except SourceError as error:
        parsed.problems.append(error)


def _read_file(file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None) -> bool:
    """Read a file into `parsed`, or return False if it is of no kind that is known here."""
    if file.suffix == ".gz":
        file = replace(file, path=file.path[: -len(".gz")])
    suffix = file.suffix
    # Only a file that claims to hold data is at fault for being unreadable.
    claims_to_be_data = (
        file.is_named or suffix in _DATA_SUFFIXES or file.name.lower() == _LINGUISTS_FILE
    )
    encoding_warnings: list[SourceError] = []
    try:
        data = file.read()
        if data.startswith(GZIP_START):
            data = gunzip(data, file.place)
        if data.startswith(b"PK\x03\x04") and (file.is_named or suffix == ".xlsx"):
            return _read_workbook(data, file, parsed, table_profile)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise SourceError(
                file.place, N_("is an old or locked workbook; save it as XLSX or CSV")
            )
        text = decode(data, file.place, encoding_warnings.append)
        is_known = _read_text(text, file, parsed, table_profile)
    except SourceError:
        if claims_to_be_data:
            raise
        return False

    if is_known:
        parsed.warnings += encoding_warnings
    return is_known


def _read_workbook(
    data: bytes, file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None
) -> bool:
    """Read every sheet of NARA's, and otherwise the first sheet that can be read."""
    is_known = False
    first_rows: list[NumberedRow] = []
    for rows in grids.read_sheets(data, file.place):
        first_rows = first_rows or rows
        if nara.read_table(rows, file.name, file.place, parsed):
            is_known = True
        elif not is_known and _read_rows(rows, file, parsed, table_profile):
            return True
    if not is_known and file.is_named:
        nara.refuse_other_table(first_rows, file.place)
    return is_known


def _read_text(
    text: str, file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None
) -> bool:
    """Hand a text file to the reader of its kind, or return False if there is none."""
    first_character = text.lstrip()[:1]
    suffix = file.suffix
    if not first_character and file.name.lower().startswith("changelog"):
        return True  # PRONOM keeps an empty changelog for the release to come
    if not first_character:
        raise SourceError(file.place, N_("is empty"))

    if first_character not in "<{" and changelogs.is_changelog(text):
        changelogs.read_changelog(text, file.name, file.place, parsed)
        return True
    if _read_registry(text, first_character, file.place, parsed):
        return True
    if suffix in (".ttl", ".nt", ".jsonld") or re.match(r"(?i)\s*@?prefix\s+\w*:", text):
        schemes.read_skos(text, "jsonld" if suffix == ".jsonld" else "ttl", file.place, parsed)
        return True
    if first_character == "<" or (suffix == ".xml" and first_character != "{"):
        return _read_xml(parse_xml(text, file.place), file.place, parsed, table_profile)
    if first_character == "{" or suffix == ".json":
        return _read_json(parse_json(text, file.place), file.place, parsed)
    if file.is_named or suffix in (".csv", ".tsv"):
        return _read_csv(text, file, parsed, table_profile)
    return False


def _read_registry(text: str, first_character: str, place: str, parsed: ParsedBundle) -> bool:
    """Read the kinds of another registry's file that are told apart before they are parsed."""
    if first_character not in "<{[" and _has_linguists_keys(text):
        from portal.sources.registries import linguist  # its YAML parser is slow to load

        linguist.read_languages(text, place, parsed)
    elif first_character == "[" and archivematica.is_fixture(text):
        archivematica.read_fixture(parse_json(text, place), place, parsed)
    elif wikidata.is_item_lines(text):
        wikidata.read_item_lines(text, place, parsed)
    else:
        return False
    return True


def _has_linguists_keys(text: str) -> bool:
    keys = ("language_id", "(?:type|extensions)")
    return all(re.search(rf"[\r\n][ \t]+{key}:", text) for key in keys)


def _read_xml(root: Element, place: str, parsed: ParsedBundle, profile: Profile | None) -> bool:
    if native.is_native(root):
        native.read_xml(root, place, parsed, profile.name if profile else "")
        return True

    read = _READERS_BY_XML_ROOT.get(local_name(root))
    if iana.is_ianas(root):
        read = iana.read_media_types
    if read:
        read(root, place, parsed)
    return read is not None


def _read_csv(
    text: str, file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None
) -> bool:
    rows = list(parse_rows(text, file.place))
    is_known = _read_rows(rows, file, parsed, table_profile)
    if not is_known and file.is_named:
        nara.refuse_other_table(rows, file.place)
    return is_known


def _read_json(data: object, place: str, parsed: ParsedBundle) -> bool:
    for key, read in _READERS_BY_JSON_KEY.items():
        if isinstance(data, dict) and key in data:
            read(data, place, parsed)
            return True
    return False


def _read_rows(
    rows: list[NumberedRow], file: SourceFile, parsed: ParsedBundle, table_profile: Profile | None
) -> bool:
    if nara.read_table(rows, file.name, file.place, parsed):
        return True
    may_be_links = table_profile is None or table_profile.name == "entries"
    if may_be_links and wikidata.read_puid_links(rows, file.place, parsed):
        return True

    profile = table_profile
    if profile is None and rows:
        profile = tables.profile_of_export(rows[0].cells, parsed.profiles)
    return profile is not None and tables.read_table(rows, profile, file.place, parsed)
