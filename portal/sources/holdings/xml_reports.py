"""Reads reports in XML: FITS's, and the file collections of DROID before version 5."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import IO, Any

from lxml import etree

from portal.model.messages import N_, ValidationError
from portal.sources.files import SourceError
from portal.sources.holdings.rows import (
    INCOMPLETE_FILE,
    NOT_A_REPORT,
    ReportRow,
    error_at,
    new_identity,
    parse_puids,
    parse_size,
)
from portal.sources.holdings.streams import CHUNK_SIZE
from portal.sources.parsers import Element, local_name

MAX_RECORD_LENGTH = 8_000_000

_DECLARATION = re.compile(r"\ufeff?<\?xml\s[^<>]*>")
_UNDECODED_BYTE = re.compile(r"[\udc80-\udcff]")


def read_xml(text: IO[str], place: str) -> Iterator[ReportRow]:
    number = 0
    for number, record in enumerate(_records(text, place), 1):
        try:
            row = _fits_row(record) if local_name(record) == "fits" else _droid_row(record)
        except ValidationError as error:
            raise error_at(place, record.sourceline, error) from None
        if not row[0]:
            raise SourceError(place, INCOMPLETE_FILE, record.sourceline, number=number)
        yield row
    if not number:
        raise SourceError(place, NOT_A_REPORT)


def _fits_row(fits: Element) -> ReportRow:
    """Only PUIDs are taken. FITS does not say whether one rests on an extension."""
    identifiers = fits.iterfind("{*}identification/{*}identity/{*}externalIdentifier")
    puids = [item.text or "" for item in identifiers if item.get("type", "").lower() == "puid"]
    path, name, size, checksum, milliseconds = (
        fits.findtext(f"{{*}}fileinfo/{{*}}{tag}") or ""
        for tag in ("filepath", "filename", "size", "md5checksum", "fslastmodified")
    )
    match = (" ".join(map(parse_puids, puids)), False, False, False, "")
    identity = path or new_identity()
    return path or name, parse_size(size), match, _year(milliseconds), checksum.strip(), identity


def _year(milliseconds: str) -> int:
    try:
        return datetime.fromtimestamp(int(milliseconds) // 1000, UTC).year
    except (OverflowError, OSError, ValueError):
        return 0


def _droid_row(file: Element) -> ReportRow:
    def texts(tag: str) -> list[str]:
        return [element.text or "" for element in file.iterfind(f"{{*}}FileFormatHit/{{*}}{tag}")]

    path = file.findtext("{*}FilePath") or ""
    is_mismatched = any("mismatch" in warning for warning in texts("IdentificationWarning"))
    is_guess = all("tentative" in status.lower() for status in texts("Status") or [""])
    match = (" ".join(map(parse_puids, texts("PUID"))), is_mismatched, is_guess, False, "")
    return path, None, match, 0, "", path


def _records(text: IO[str], place: str) -> Iterator[Element]:
    """Yield the element of each file, wherever it is, and then forget it."""
    parser: Any = etree.XMLPullParser(
        tag=("{*}fits", "{*}IdentificationFile"),
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    length = 0
    try:
        for chunk in _as_one_document(text):
            length += len(chunk)
            if length > MAX_RECORD_LENGTH:
                raise SourceError(place, NOT_A_REPORT)
            parser.feed(chunk)
            for _, record in parser.read_events():
                if local_name(record) == "fits" and record.find("{*}identification") is None:
                    continue  # such as the metadata of an image in the format that is called FITS
                length = 0
                yield record
                _forget(record)
        parser.close()
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg)
        problem = N_("is not well-formed XML: %(cause)s")
        raise SourceError(place, problem, error.lineno, cause=cause) from None


def _as_one_document(text: IO[str]) -> Iterator[str]:
    """Put the text inside a root of our own, since FITS writes a document for each file.

    A document type cannot stand there, so no entity can be declared.
    """
    yield "<report>"
    while chunk := text.read(CHUNK_SIZE):
        while "<" in chunk[-200:].rpartition(">")[2] and (character := text.read(1)):
            chunk += character  # so that no declaration is cut in two
            if len(chunk) > CHUNK_SIZE + 200:
                break
        yield _UNDECODED_BYTE.sub("\ufffd", _DECLARATION.sub("", chunk))
    yield "</report>"


def _forget(record: Element) -> None:
    record.clear()
    for element in (record, *record.iterancestors()):
        parent = element.getparent()
        while parent is not None and element.getprevious() is not None:
            del parent[0]
