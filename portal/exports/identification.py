"""Answers as siegfried's JSON, as DROID's CSV, and as lines for a person."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from portal import __version__
from portal.exports.spreadsheet import csv_lines
from portal.identify.answers import CONTAINER, EXTENSION, SIGNATURE, TEXT, Answer, Evidence, Match

SIEGFRIED_VERSION = "1.11.0"
"""The release of siegfried whose shape this is. Tools that read its reports look at the number."""
_WARNINGS = {EXTENSION: "match on extension only", TEXT: "match on text only"}
_DROID_COLUMNS = (
    "ID PARENT_ID URI FILE_PATH NAME METHOD STATUS SIZE TYPE EXT LAST_MODIFIED EXTENSION_MISMATCH "
    "{hash}HASH FORMAT_COUNT PUID MIME_TYPE FORMAT_NAME FORMAT_VERSION"
)


def siegfried_head(node_name: str) -> dict[str, Any]:
    now = _moment(datetime.now().timestamp())  # noqa: DTZ005
    return {
        "siegfried": SIEGFRIED_VERSION,
        "scandate": now,
        "signature": node_name,
        "created": now,
        "identifiers": [{"name": "pronom", "details": f"GDFR Portal {__version__}"}],
    }


def siegfried_json(answers: Iterable[Answer], node_name: str) -> Iterator[str]:
    yield json.dumps(siegfried_head(node_name))[:-1] + ', "files": ['
    for index, answer in enumerate(_without_folders(answers)):
        yield ("," if index else "") + "\n" + json.dumps(siegfried_file(answer))
    yield "\n]}\n"


def siegfried_file(answer: Answer) -> dict[str, Any]:
    """`lost`, and each match's `record`, `method` and `guess`, are our additions."""
    matches = [_siegfried_match(answer, one) for one in answer.matches]
    unknown = {
        "ns": "pronom", "id": "UNKNOWN", "format": "", "version": "", "mime": "", "class": "",
        "basis": "", "warning": "no match",
    }  # fmt: skip
    return {
        "filename": _decodable(answer.name),
        "filesize": answer.size,
        "modified": _moment(answer.modified),
        "errors": " ".join(map(str, answer.errors)),
        **answer.hashes,
        "matches": matches or [unknown],
        "lost": [_siegfried_match(answer, one) | {"why": str(one.why_lost)} for one in answer.lost],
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
        "warning": _warning(match),
        "record": match.id,
        "method": match.method,
        "guess": match.is_guess,
    }


def _basis(answer: Answer, match: Match) -> str:
    said = [f"extension match {answer.extension}"] if match.fits_extension else []
    if match.method == TEXT:
        said.append(f"text match {match.encoding}")
    elif match.method in (SIGNATURE, CONTAINER):
        which = f" (signature {match.signature}/{match.of})" if match.of > 1 else ""
        start = "container " if match.method == CONTAINER else ""
        said.append(start + "; ".join(map(_evidence, match.evidence)) + which)
    return "; ".join(said)


def _evidence(evidence: Evidence) -> str:
    path, spans = evidence
    if not spans:
        return f"name {path} with name only"
    listed = " ".join(f"[{offset} {length}]" for offset, length in spans)
    where = f"[{listed}]" if len(spans) > 1 else f"{spans[0][0]}, {spans[0][1]}"
    return f"name {path} with byte match at {where}" if path else f"byte match at {where}"


def _warning(match: Match) -> str:
    by_method = "" if match.method == TEXT and match.fits_extension else _WARNINGS.get(match.method)
    return "; ".join(filter(None, (by_method, "extension mismatch" if match.is_mismatch else "")))


def droid_csv(answers: Iterable[Answer], hash_name: str = "") -> Iterator[str]:
    """A row for each format of each file, as DROID's export of that name has."""
    header = _DROID_COLUMNS.format(hash=f"{hash_name.upper()}_" if hash_name else "").split()
    folders: dict[Path, int] = {}
    ids = count(1)
    rows = (row for one in answers for row in _droid_rows(one, next(ids), folders, hash_name))
    return csv_lines(header, rows, mark="")


def _droid_rows(
    answer: Answer, number: int, folders: dict[Path, int], hash_name: str
) -> Iterator[Sequence[str]]:
    path, is_file = Path(os.path.abspath(answer.name)), not answer.is_folder  # noqa: PTH100
    if answer.is_folder:
        folders[path] = number
    status = "Error" if not answer.was_read else "Empty" if is_file and not answer.size else "Done"
    about = (
        str(number),
        str(folders.get(path.parent, "")),
        path.as_uri().replace("file:///", "file:/") + ("" if is_file else "/"),
        _decodable(str(path)),
        _decodable(path.name),
        answer.matches[0].method if answer.matches else "",
        status,
        str(answer.size) if is_file else "",
        "File" if is_file else "Folder",
        _decodable(answer.extension) if is_file else "",
        _moment(answer.modified)[:19],
        str(any(one.is_mismatch for one in answer.matches)).lower(),
        answer.hashes.get(hash_name, ""),
        str(len(answer.matches)) if is_file else "",
    )
    for one in answer.matches:
        yield (*about, one.puid, ", ".join(one.media_types), one.name, one.version)
    if not answer.matches:
        yield (*about, "", "", "", "")


def plain_lines(answers: Iterable[Answer]) -> Iterator[str]:
    for answer in _without_folders(answers):
        lines = [_decodable(answer.name)]
        for match in answer.matches:
            guess = "a guess: " if match.is_guess else ""
            lines.append(f"  {guess}{match.puid}  {match.name} {match.version}".rstrip())
            lines.append("    " + "; ".join(filter(None, (_basis(answer, match), _warning(match)))))
        lines += ["  unknown"] if answer.was_read and not answer.matches else []
        lines += (f"  not {one.puid} ({one.name}). {one.why_lost}" for one in answer.lost)
        lines += (f"  {name}: {digest}" for name, digest in answer.hashes.items())
        lines += (f"  problem: {error}" for error in answer.errors)
        yield "".join(f"{_printable(line)}\n" for line in lines)


def _without_folders(answers: Iterable[Answer]) -> Iterator[Answer]:
    return (one for one in answers if one.errors or not one.is_folder)


def _decodable(name: str) -> str:
    """A byte of a name that is not UTF-8 is shown as \\xNN."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _printable(line: str) -> str:
    """No name can move a terminal's cursor or pass for a line of the report."""
    return (
        line
        if line.isprintable()
        else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    )


def _moment(seconds: float | None) -> str:
    try:
        moment = None if seconds is None else datetime.fromtimestamp(seconds).astimezone()
    except (OverflowError, OSError, ValueError):
        return ""
    return moment.isoformat(timespec="seconds") if moment else ""
