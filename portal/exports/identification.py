"""Writes identification answers as `--json`, as `--csv`, and as plain text.

The first two follow siegfried's JSON and DROID's CSV, and add to them. The exact shapes of those
tools are in `identification_siegfried` and `identification_droid`.
"""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from portal import __version__
from portal.exports.hints import hint_data, hint_line
from portal.exports.spreadsheet import csv_lines
from portal.identify.answers import CONTAINER, EXTENSION, SIGNATURE, TEXT, Answer, Evidence, Match

SIEGFRIED_VERSION = "1.11.0"
"""The release of siegfried whose report is imitated. Tools that read reports check the number."""

_WARNINGS = {EXTENSION: "match on extension only", TEXT: "match on text only"}
_DROID_COLUMNS = (
    "ID PARENT_ID URI FILE_PATH NAME METHOD STATUS SIZE TYPE EXT LAST_MODIFIED EXTENSION_MISMATCH "
    "{hash}HASH FORMAT_COUNT PUID MIME_TYPE FORMAT_NAME FORMAT_VERSION"
)
_to_json = json.JSONEncoder(check_circular=False).encode
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def siegfried_head(node_name: str) -> dict[str, Any]:
    """Return the fields that come before `files` in a siegfried report."""
    now = format_timestamp(datetime.now().timestamp())  # noqa: DTZ005
    return {
        "siegfried": SIEGFRIED_VERSION,
        "scandate": now,
        "signature": node_name,
        "created": now,
        "identifiers": [{"name": "pronom", "details": f"GDFR Portal {__version__}"}],
    }


def siegfried_json(answers: Iterable[Answer], node_name: str) -> Iterator[str]:
    """Write a whole siegfried report, one file at a time."""
    yield json.dumps(siegfried_head(node_name)).removesuffix("}") + ', "files": ['
    separator = "\n"
    for answer in without_folders(answers):
        yield separator + _to_json(siegfried_file(answer))
        separator = ",\n"
    yield "\n]}\n"


def siegfried_file(answer: Answer) -> dict[str, Any]:
    """Return one item of a siegfried report's `files`.

    `lost`, `hints`, and each match's `record`, `method` and `guess`, are our additions.
    """
    file = siegfried_own_fields(answer)
    for fields, match in zip(file["matches"], answer.matches, strict=False):  # UNKNOWN is no match
        _add_our_fields(fields, match)
    file["lost"] = []
    for match in answer.lost:
        fields = _siegfried_match(answer, match)
        _add_our_fields(fields, match)
        fields["why"] = str(match.why_lost)
        file["lost"].append(fields)
    file["hints"] = list(map(hint_data, answer.hints))
    return file


def siegfried_own_fields(answer: Answer) -> dict[str, Any]:
    """Return the fields that siegfried itself has for a file, in its order."""
    matches = [_siegfried_match(answer, match) for match in answer.matches]
    if not matches:
        unknown = {
            "ns": "pronom", "id": "UNKNOWN", "format": "", "version": "", "mime": "", "class": "",
            "basis": "", "warning": _with_doubt(answer, "no match"),
        }  # fmt: skip
        matches.append(unknown)
    return {
        "filename": escape_undecodable(answer.name),
        "filesize": answer.size,
        "modified": format_timestamp(answer.modified),
        "errors": " ".join(map(str, answer.errors)),
        **answer.hashes,
        "matches": matches,
    }


def _siegfried_match(answer: Answer, match: Match) -> dict[str, Any]:
    return {
        "ns": "pronom",
        "id": match.puid,
        "format": match.name,
        "version": match.version,
        "mime": ", ".join(match.media_types),
        "class": ", ".join(match.genres),
        "basis": _basis(answer, match),
        "warning": _with_doubt(answer, _warning(match)),
    }


def _add_our_fields(fields: dict[str, Any], match: Match) -> None:
    fields["record"] = match.id
    fields["method"] = match.method
    fields["guess"] = match.is_guess


def _basis(answer: Answer, match: Match) -> str:
    """Say what a match rests on, in siegfried's words."""
    reasons = []
    if match.fits_extension:
        reasons.append(f"extension match {answer.extension}")

    if match.method == TEXT:
        reasons.append(f"text match {match.encoding}")
    elif match.method in (SIGNATURE, CONTAINER):
        reason = "; ".join(map(_describe_evidence, match.evidence))
        if match.method == CONTAINER:
            reason = f"container {reason}"
        if match.of > 1:
            reason += f" (signature {match.signature}/{match.of})"
        reasons.append(reason)
    return "; ".join(reasons)


def _describe_evidence(evidence: Evidence) -> str:
    path, spans = evidence
    if not spans:
        return f"name {path} with name only"

    if len(spans) == 1:
        offset, length = spans[0]
        place = f"{offset}, {length}"
    else:
        place = "[" + " ".join(f"[{offset} {length}]" for offset, length in spans) + "]"
    return f"name {path} with byte match at {place}" if path else f"byte match at {place}"


def _warning(match: Match) -> str:
    warnings = []
    is_text_with_extension = match.method == TEXT and match.fits_extension and not match.is_guess
    if match.method in _WARNINGS and not is_text_with_extension:
        warnings.append(_WARNINGS[match.method])
    if match.is_mismatch:
        warnings.append("extension mismatch")
    return "; ".join(warnings)


def _with_doubt(answer: Answer, warning: str) -> str:
    return f"{warning}; {answer.doubt}" if answer.doubt else warning


def droid_csv(answers: Iterable[Answer], hash_name: str = "") -> Iterator[str]:
    """Write CSV as DROID exports it, with a row for each format that each file matches."""
    return csv_lines(droid_header(hash_name), _droid_rows(answers, hash_name), byte_order_mark="")


def droid_header(hash_name: str) -> list[str]:
    hash_prefix = f"{hash_name.upper()}_" if hash_name else ""
    return _DROID_COLUMNS.format(hash=hash_prefix).split()


def _droid_rows(answers: Iterable[Answer], hash_name: str) -> Iterator[Sequence[str]]:
    folder_ids: dict[Path, str] = {}
    archive_ids: dict[str, str] = {}  # of those around the current file, outermost first
    outermost_name = ""
    path = Path()
    for number, answer in enumerate(answers, 1):
        if answer.archive is None:
            outermost_name = answer.name
            path = Path(os.path.abspath(answer.name))  # noqa: PTH100
            parent_id = folder_ids.get(path.parent, "")
            archive_ids.clear()
        else:
            while next(reversed(archive_ids)) != answer.archive:
                archive_ids.popitem()
            parent_id = archive_ids[answer.archive]
        if answer.is_folder:
            folder_ids[path] = str(number)
        if answer.opened_as:
            archive_ids[answer.name] = str(number)

        inner_path = answer.name.removeprefix(outermost_name)
        cells = (str(number), parent_id, *_droid_file_cells(answer, path, inner_path, hash_name))
        matches = droid_matches(answer)
        for match in matches:
            yield (*cells, match.puid, ", ".join(match.media_types), match.name, match.version)
        if not matches:
            yield (*cells, "", "", "", "")


def _droid_file_cells(answer: Answer, path: Path, inner_path: str, hash_name: str) -> Sequence[str]:
    """Return the columns from URI to FORMAT_COUNT, which all the rows of a file share.

    A member's `inner_path` starts with "#". It is never resolved: its ".." names no real folder.
    """
    is_file = not answer.is_folder
    matches = droid_matches(answer)
    uri = path.as_uri().replace("file:///", "file:/") + quote(inner_path, errors="surrogateescape")
    return (
        uri if is_file else f"{uri}/",
        escape_undecodable(f"{path}{inner_path}"),
        escape_undecodable(answer.file_name if inner_path else path.name),
        matches[0].method if matches else "",
        droid_status(answer),
        str(answer.size) if is_file else "",
        "File" if is_file else "Folder",
        escape_undecodable(answer.extension) if is_file else "",
        format_timestamp(answer.modified)[:19],  # without the time zone
        str(any(match.is_mismatch for match in matches)).lower(),
        answer.hashes.get(hash_name, ""),
        str(len(matches)) if is_file else "",
    )


def droid_matches(answer: Answer) -> list[Match]:
    """Leave out a guess of plain text, which none of DROID's columns could tell from a finding."""
    return [match for match in answer.matches if not (match.method == TEXT and match.is_guess)]


def droid_status(answer: Answer) -> str:
    if answer.errors or not answer.was_read:
        return "Error"
    if not answer.is_folder and not answer.size:
        return "Empty"
    return "Done"


def plain_lines(answers: Iterable[Answer], about: Callable[[str], list[str]]) -> Iterator[str]:
    """Write a few lines about each file, for a person. `about` gives those on a format's risk."""
    for answer in without_folders(answers):
        lines = [escape_undecodable(answer.name)]
        if answer.doubt:
            lines.append(f"  {answer.doubt}")
        for match in answer.matches:
            guess = "a guess: " if match.is_guess else ""
            lines.append(f"  {guess}{match.puid}  {match.name} {match.version}".rstrip())
            if not answer.doubt:
                lines += (f"    {line}" for line in about(match.id))
            remarks = (_basis(answer, match), _warning(match))
            lines.append("    " + "; ".join(filter(None, remarks)))
        if answer.was_read and not answer.matches:
            lines.append("  unknown")

        lines += (f"  a hint, not a match: {hint_line(hint)}" for hint in answer.hints)
        lines += (f"  not {match.puid} ({match.name}). {match.why_lost}" for match in answer.lost)
        lines += (f"  {name}: {value}" for name, value in answer.hashes.items())
        lines += (f"  problem: {error}" for error in answer.errors)
        yield "".join(f"{_escape_unprintable(line)}\n" for line in lines)


def without_folders(answers: Iterable[Answer]) -> Iterator[Answer]:
    """Leave out folders, except those with errors."""
    return (answer for answer in answers if answer.errors or not answer.is_folder)


def escape_undecodable(name: str) -> str:
    """Show each byte of a file name that is not UTF-8 as \\xNN."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def escape_controls(text: str) -> str:
    """Show line breaks and other controls as \\n or \\xNN, for tools that read a line at a time."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def _escape_unprintable(line: str) -> str:
    """Escape control characters, so that no name can move the cursor or imitate a report line."""
    if line.isprintable():
        return line
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)


def format_timestamp(seconds: float | None) -> str:
    """Write a timestamp as local ISO time, or as "" if it is absent or out of range."""
    if seconds is None:
        return ""
    try:
        moment = datetime.fromtimestamp(seconds, UTC).astimezone()
    except (OverflowError, OSError, ValueError):
        return ""
    return moment.isoformat(timespec="seconds")
