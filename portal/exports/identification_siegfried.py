"""Writes identification answers exactly as siegfried writes its JSON, YAML and CSV.

siegfried's reader takes only strings and numbers, and demystify reads its YAML a line at a time,
so neither a field nor the layout may differ.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from portal.exports.identification import (
    escape_controls,
    siegfried_head,
    siegfried_own_fields,
    without_folders,
)
from portal.identify.answers import Answer

_FILE_FIELDS = ("filename", "filesize", "modified", "errors")
_MATCH_FIELDS = ("ns", "id", "format", "version", "mime", "class", "basis", "warning")
_NO_TIME = "0001-01-01T00:00:00Z"
"""What siegfried writes for a file that has no time. Its reader refuses an empty one."""
_compact_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode
_NOT_IN_SIGNATURE_NAME = re.compile(r"[^\w.-]+")


def json_report(answers: Iterable[Answer], node_name: str, hash_name: str = "") -> Iterator[str]:
    """Write the report of `sf -json`, a file at a time."""
    yield _compact_json(_head(node_name)).removesuffix("}") + ',"files":['
    separator = ""
    for file in _files(answers, hash_name):
        yield separator + _compact_json(file)
        separator = ","
    yield "]}\n"


def yaml_report(answers: Iterable[Answer], node_name: str, hash_name: str = "") -> Iterator[str]:
    """Write the report of plain `sf`, in which each file is a YAML document."""
    head = _head(node_name)
    identifiers = head.pop("identifiers")
    yield "---\n" + "".join(f"{name:<11} : {value}\n" for name, value in head.items())
    yield "identifiers : \n" + "".join(map(_yaml_item, identifiers))

    for file in _files(answers, hash_name):
        matches = file.pop("matches")
        file["filename"] = _yaml_text(file["filename"])
        file["errors"] = _yaml_text(file["errors"])
        fields = "".join(f"{name:<8} : {value}\n" for name, value in file.items())
        yield f"---\n{fields}matches  :\n" + "".join(map(_yaml_item, matches))


def csv_report(answers: Iterable[Answer], hash_name: str = "") -> Iterator[str]:
    """Write the report of `sf -csv`, with a row for each match of each file."""
    file_fields = (*_FILE_FIELDS, hash_name) if hash_name else _FILE_FIELDS
    yield _csv_row((*file_fields, "namespace", *_MATCH_FIELDS[1:]))
    for file in _files(answers, hash_name):
        cells = [file.get(name, "") for name in file_fields]
        for match in file["matches"]:
            yield _csv_row((*cells, *match.values()))


def _head(node_name: str) -> dict[str, Any]:
    """Return a report's first fields. `signature` is a file's name there, and is never quoted."""
    signature_name = _NOT_IN_SIGNATURE_NAME.sub("-", node_name).strip("-.") or "gdfr"
    head = siegfried_head(f"{signature_name}.sig")
    head["scandate"] = _go_time(head["scandate"])
    head["created"] = _go_time(head["created"])
    return head


def _files(answers: Iterable[Answer], hash_name: str) -> Iterator[dict[str, Any]]:
    """Yield the fields that siegfried has for each file, in its order."""
    for answer in without_folders(answers):
        file = siegfried_own_fields(answer)
        file["modified"] = _go_time(file["modified"])
        for name in answer.hashes.keys() - {hash_name}:
            del file[name]
        yield file


def _go_time(timestamp: str) -> str:
    return timestamp.replace("+00:00", "Z") or _NO_TIME


def _yaml_item(fields: dict[str, str]) -> str:
    lines = (f"{name:<7} : {_yaml_text(value)}\n" for name, value in fields.items())
    return "  - " + "    ".join(lines)


def _yaml_text(text: str) -> str:
    """Put text in single quotes, on one line. Empty text is left bare."""
    return "'" + escape_controls(text).replace("'", "''") + "'" if text else ""


def _csv_row(cells: Iterable[object]) -> str:
    # With its usual line end, the writer quotes a cell that holds either of its characters.
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"
