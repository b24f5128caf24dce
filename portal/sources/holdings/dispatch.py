"""Tells from a report's first bytes which reader it is for."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from portal.model.messages import N_
from portal.sources.files import MAX_FILE_BYTES, TOO_LARGE, SourceError
from portal.sources.holdings import droid_lines, fido, tables
from portal.sources.holdings.rows import ReportRow
from portal.sources.holdings.siegfried import rows_of_files
from portal.sources.holdings.streams import CHUNK_SIZE, ReportStream, open_report
from portal.sources.parsers import encoding_from_start, guess_separator

_DROID_PROFILE_ENTRY = re.compile(rb"PK\x03\x04.{26}(?:profile\.xml|db[/\\])", re.S)
_WORKBOOK_ENTRY = re.compile(
    rb"PK\x03\x04.{26}(?:\[Content_Types|_rels/|docProps/|xl/|mimetype)", re.S
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_JSON_START = re.compile(r"\s*(?:\{|\[\s*[{\]])")
_XML_START = re.compile(r"\s*<[?!A-Za-z]")
_YAML_KEY = re.compile(r"(^|[\r\n])(siegfried|filename) *:\s")
_LONE_RETURN = re.compile(r"\r[^\n]")
_UTF8 = "utf-8-sig"


def read_report(file: IO[bytes], place: str) -> Iterator[ReportRow]:
    """Read a report of any kind, gzipped or not.

    There can be a row for each match, so a file may come several times.
    """
    stream = open_report(file, place)
    if stream.start.startswith(b"PK\x03\x04"):
        return _read_zip(stream, place)

    encoding = _encoding(stream.start)
    start = stream.start.decode(encoding, "replace").lstrip("\ufeff")
    # A name in another code page is only shown, so it need not stop the count.
    errors = "surrogateescape" if encoding == _UTF8 else "replace"
    # Looking for every kind of line end is slow, and only an old Mac's needs it.
    newline = "" if _LONE_RETURN.search(start) else "\n"
    text = io.TextIOWrapper(io.BufferedReader(stream, CHUNK_SIZE), encoding, errors, newline)

    if not start.strip():
        raise SourceError(place, N_("is empty"))
    # The readers of JSON, XML and YAML are imported only when needed, since most reports are CSV.
    if _JSON_START.match(start):
        from portal.sources.holdings.json_reports import read_json

        return read_json(text, place)
    if _XML_START.match(start):
        from portal.sources.holdings.xml_reports import read_xml

        return read_xml(text, place)

    stream.has_lines = True
    if _YAML_KEY.search(start[:2000]):
        from portal.sources.holdings.yaml_stream import read_yaml_files

        return rows_of_files(read_yaml_files(text, place), place)
    if fido.is_report(start):
        return fido.read_lines(text, place)
    if droid_lines.is_report(start):
        return droid_lines.read_lines(text, place)
    return tables.read_csv(text, guess_separator(start), place)


def _encoding(start: bytes) -> str:
    if marked := encoding_from_start(start):
        return marked
    if declaration := _XML_ENCODING.match(start):
        with suppress(LookupError, UnicodeError):
            declared = codecs.lookup(declaration[1].decode()).name
            if declared != "utf-8" and b"<?xml".decode(declared, "replace") == "<?xml":
                return declared
    return _UTF8


def _read_zip(stream: ReportStream, place: str) -> Iterator[ReportRow]:
    if _DROID_PROFILE_ENTRY.search(stream.start):
        text = N_(
            "is a DROID profile, not a report. Open it in DROID and choose Export, "
            "or run: droid -p PROFILE -e report.csv"
        )
        raise SourceError(place, text)
    if not _WORKBOOK_ENTRY.search(stream.start):
        text = N_(
            "is a ZIP file, not a report. To assess the files in it, run: "
            "gdfr assess --archives FILE"
        )
        raise SourceError(place, text)
    data = io.BufferedReader(stream).read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise SourceError(place, TOO_LARGE, limit=MAX_FILE_BYTES)
    return tables.read_workbook(data, place)
