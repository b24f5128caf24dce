"""Reads siegfried's YAML report, which has one small document for each file.

PyYAML is used only as a parser of events. Every value stays text, tags are ignored and aliases
are refused, so a report cannot make it construct an object.
"""

import re
from collections.abc import Iterator
from typing import IO, Any

import yaml
from yaml.scanner import ScannerError

from portal.sources.files import UNREADABLE, SourceError
from portal.sources.holdings.rows import NOT_A_REPORT

MAX_DEPTH = 10
MAX_DOCUMENT_LENGTH = 2_000_000

# PyYAML has its C parser only if it was built with libyaml.
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

# siegfried copies a file's name into the report without checking that YAML allows its characters.
# So that one odd name does not stop the count, each such character is masked on its way to the
# parser, as `_MASK` and four hexadecimal digits, and is restored in the name afterwards.
_MASK = "\ue000"
_MASKED_CHARACTERS = (
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f"  # control characters, except tab and line ends
    r"\u2028\u2029"  # which the parser would take for line ends
    r"\udc80-\udcff"  # bytes that are not UTF-8, as "surrogateescape" decodes them
    rf"\ufffe\uffff{_MASK}]"
)
_NEEDS_MASK = re.compile(_MASKED_CHARACTERS)
_MASK_SEQUENCE = re.compile(_MASK + "([0-9a-f]{4})")
_UNENCODABLE_SURROGATE = re.compile(r"[\ud800-\udc7f\udd00-\udfff]")


def read_yaml_files(text: IO[str], place: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the line number and the fields of each document that describes a file."""
    stream = _MaskedStream(text, place)
    try:
        for line, document in _read_documents(stream, place):
            if not isinstance(document, dict) or "filename" not in document:
                continue  # such as the header, which describes the scan
            document["filename"] = _unmask(str(document["filename"]))
            document.setdefault("matches", [])
            yield line, document
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if isinstance(error, ScannerError) and error.context_mark:
            mark = error.context_mark  # where the token began, such as an unclosed quotation
        line = mark.line + 1 if mark else stream.document_line
        raise SourceError(place, UNREADABLE, line, cause=str(error.problem)) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        # The Python parser raises the last two for an escape beyond the end of Unicode.
        raise SourceError(place, UNREADABLE, stream.document_line, cause=str(error)) from None


class _MaskedStream:
    """The report as the parser reads it: masked, and with a limit on each document's length."""

    def __init__(self, text: IO[str], place: str) -> None:
        self._text = text
        self._place = place
        self._document_length = 0
        self.document_line = 1

    def start_document(self, line: int) -> None:
        self._document_length = 0
        self.document_line = line

    def read(self, size: int = 4096) -> str:
        chunk = self._text.read(size)
        self._document_length += len(chunk)
        if self._document_length > MAX_DOCUMENT_LENGTH:
            raise SourceError(self._place, NOT_A_REPORT, self.document_line)
        return _NEEDS_MASK.sub(lambda match: f"{_MASK}{ord(match[0]):04x}", chunk)


def _unmask(name: str) -> str:
    if name.isascii():
        return name
    name = _MASK_SEQUENCE.sub(lambda match: chr(int(match[1], 16)), name)
    # An escape in double quotes can give a surrogate that stands for no byte.
    return _UNENCODABLE_SURROGATE.sub("\ufffd", name)


def _read_documents(stream: _MaskedStream, place: str) -> Iterator[tuple[int, Any]]:
    """Yield the first line number and the value of each document."""
    events: Iterator[Any] = iter(_Parser(stream).get_event, None)
    for event in events:
        if isinstance(event, yaml.DocumentStartEvent):
            root = next(events)
            line = root.start_mark.line + 1
            stream.start_document(line)
            yield line, _read_value(root, events, place, depth=0)


def _read_value(event: Any, events: Iterator[Any], place: str, depth: int) -> Any:
    """Read the text, list or dictionary that starts with `event`."""
    if isinstance(event, yaml.ScalarEvent):
        return event.value
    if isinstance(event, yaml.AliasEvent) or depth > MAX_DEPTH:
        raise SourceError(place, NOT_A_REPORT, event.start_mark.line + 1)
    if isinstance(event, yaml.SequenceStartEvent):
        return _read_list(events, place, depth + 1)
    return _read_dictionary(events, place, depth + 1)


def _read_list(events: Iterator[Any], place: str, depth: int) -> list[Any]:
    items = []
    for event in events:
        if isinstance(event, yaml.SequenceEndEvent):
            break
        items.append(_read_value(event, events, place, depth))
    return items


def _read_dictionary(events: Iterator[Any], place: str, depth: int) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key in events:
        if isinstance(key, yaml.MappingEndEvent):
            break
        # A key that comes twice would hide a file: the "---" between two documents is missing.
        if not isinstance(key, yaml.ScalarEvent) or key.value in fields:
            raise SourceError(place, NOT_A_REPORT, key.start_mark.line + 1)
        fields[key.value] = _read_value(next(events), events, place, depth)
    return fields
