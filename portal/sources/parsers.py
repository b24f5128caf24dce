"""Turns a file's bytes into text, XML, JSON or rows, with errors that name the line."""

import codecs
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lxml import etree

from portal.model.messages import N_
from portal.sources.files import SourceError

Element = etree._Element

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")


class NumberedRow(NamedTuple):
    """A row of a table, with the number of the line on which it starts."""

    line: int
    cells: list[str]


def decode(data: bytes, place: str, warn: Callable[[SourceError], None]) -> str:
    """Decode a file's bytes. A guess at a legacy code page is reported through `warn`."""
    encoding = encoding_from_start(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1

    if not encoding and not data.startswith(codecs.BOM_UTF8):
        declaration = _DECLARED_ENCODING.match(data)
        declared_encoding = declaration[1].decode() if declaration else None
        for candidate in filter(None, (declared_encoding, _likely_code_page(data))):
            try:
                text = data.decode(candidate)
            except (UnicodeError, LookupError):
                continue
            if candidate != declared_encoding:
                warning = N_("is not UTF-8, and was read as %(name)s")
                warn(SourceError(place, warning, line, name=candidate))
            return text
    raise SourceError(place, N_("is not readable text; save it as UTF-8"), line)


def encoding_from_start(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte order mark, or UTF-16 by its zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:8]
    if len(start) == 8 and start.count(0) == 4 and 0 in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def _likely_code_page(data: bytes) -> str | None:
    """Guess Windows-1252 for what looks like Western text, and otherwise make no guess.

    Western text has its accents one or two at a time; other scripts come in whole words.
    """
    if re.search(rb"[\xc2-\xdf][\x80-\xbf]|\xe2\x80[\x80-\xbf]", data):
        return None  # damaged UTF-8, which any code page would turn to nonsense
    return None if re.search(rb"[\x80-\xff]{4}", data) else "windows-1252"


def parse_xml(text: str, place: str) -> Element:
    """Parse untrusted XML. Nothing is fetched, and a document that uses an entity is refused."""
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        # Blank lines before the declaration are forbidden by XML, but common after a paste.
        root = etree.fromstring(text.lstrip().encode(), parser)
    except etree.XMLSyntaxError as error:
        problem = re.sub(r", line \d+, column \d+$", "", error.msg)
        raise SourceError(
            place, N_("is not well-formed XML: %(cause)s"), error.lineno, cause=problem
        ) from None

    if "<!DOCTYPE" in text:
        for entity in root.iter(etree.Entity):
            raise SourceError(
                place, N_("uses the entity %(name)s"), entity.sourceline, name=entity.text
            )
    return root


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def parse_json(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise SourceError(
            place, N_("is not valid JSON: %(cause)s"), error.lineno, cause=error.msg
        ) from None
    except (RecursionError, ValueError):
        raise SourceError(
            place, N_("is JSON that nests too deeply or has too long a number")
        ) from None


def parse_rows(text: str, place: str) -> Iterator[NumberedRow]:
    """Yield the rows of a CSV file that are not empty, whatever its separator."""
    # Excel's way of naming the separator, on a first line of its own.
    hint = re.match(r'"?sep=(.)"?\r?\n', text)
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=hint[1] if hint else guess_separator(text),
        skipinitialspace=True,
        strict=True,
    )

    line = 1
    try:
        for row in reader:
            cells = [cell.strip(" \t\xa0") if cell.strip() else "" for cell in row]
            if any(cells) and not (hint and line == 1):
                yield NumberedRow(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise SourceError(
            place, N_("is not valid CSV: %(cause)s"), line, cause=str(error)
        ) from None


def guess_separator(text: str) -> str:
    """Choose the separator that gives the most rows of the same width.

    Among equals, choose the separator that is most often the first on a line.
    """
    sample = text[:20_000]
    first_on_lines = re.findall(r'(?:^|\r)(?:"[^"\n]*"|[^",;\t|\r\n])*+([,;\t|])', sample, re.M)

    def score(separator: str) -> tuple[int, int]:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
        rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
        return max(rows_by_width.values(), default=0), first_on_lines.count(separator)

    return max(",;\t|", key=score)
