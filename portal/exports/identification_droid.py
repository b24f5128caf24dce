"""Writes identification answers exactly as DROID exports its CSV, with one row for each file."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from portal.exports.identification import (
    droid_header,
    droid_matches,
    droid_status,
    escape_controls,
    escape_undecodable,
    format_timestamp,
)
from portal.identify.answers import Answer

_SCHEMES = {"gzip": "gz", "bzip2": "bz", "7z": "sevenz"}
"""DROID's names in a URI for the kinds of archive that we name otherwise."""
_UNESCAPED_IN_URI = "/:@&=+$,;!*'()"


class _OpenArchive(NamedTuple):
    """An archive whose members are being written. `member_prefix` starts each of their URIs."""

    name: str
    id: str
    member_prefix: str


class _Place(NamedTuple):
    """The cells that say where a file is."""

    parent_id: str
    uri: str
    file_path: str
    name: str


def csv_report(answers: Iterable[Answer], hash_name: str = "") -> Iterator[str]:
    """Write the report a row at a time. A file's further matches follow in unheaded columns."""
    yield _row(droid_header(hash_name))
    folder_ids: dict[Path, str] = {}
    open_archives: list[_OpenArchive] = []
    for number, answer in enumerate(answers, 1):
        row_id = str(number)
        while open_archives and open_archives[-1].name != answer.archive:
            open_archives.pop()

        if open_archives:
            place = _place_in_archive(answer, open_archives[-1])
        else:
            path = Path(os.path.abspath(answer.name))  # noqa: PTH100
            place = _place_on_disk(answer, path, folder_ids.get(path.parent, ""))
            if answer.is_folder:
                folder_ids[path] = row_id

        if answer.opened_as:
            scheme = _SCHEMES.get(answer.opened_as, answer.opened_as)
            open_archives.append(_OpenArchive(answer.name, row_id, f"{scheme}:{place.uri}!/"))
        yield _row((row_id, *place, *_result_cells(answer, hash_name)))


def _place_on_disk(answer: Answer, path: Path, parent_id: str) -> _Place:
    uri = "file:/" + _quote(path.as_posix().removeprefix("/"))
    if answer.is_folder:
        uri = uri.removesuffix("/") + "/"
    return _Place(parent_id, uri, str(path), path.name)


def _place_in_archive(answer: Answer, archive: _OpenArchive) -> _Place:
    return _Place(archive.id, archive.member_prefix + _quote(answer.path), "", answer.file_name)


def _quote(path: str) -> str:
    """Escape a path for a URI, in which "!/" is kept for the step into an archive."""
    return quote(os.fsencode(path), safe=_UNESCAPED_IN_URI).replace("!/", "%21/")


def _result_cells(answer: Answer, hash_name: str) -> list[str]:
    """Return the cells from METHOD onwards."""
    matches = droid_matches(answer)
    is_file = not answer.is_folder
    cells = [
        matches[0].method if matches else "",
        droid_status(answer),
        str(answer.size) if is_file else "",
        _resource_type(answer),
        answer.extension if is_file else "",
        format_timestamp(answer.modified)[:19],  # without the time zone
        str(any(match.is_mismatch for match in matches)).lower(),
        answer.hashes.get(hash_name, ""),
        str(len(matches)) if is_file else "",
    ]
    for match in matches:
        cells += (match.puid, ", ".join(match.media_types), match.name, match.version)
    return cells if matches else [*cells, "", "", "", ""]


def _resource_type(answer: Answer) -> str:
    if answer.is_folder:
        return "Folder"
    return "Container" if answer.opened_as else "File"


def _row(cells: Iterable[str]) -> str:
    """Write a row on one line, since demystify reads no other."""
    escaped = (escape_controls(escape_undecodable(cell)).replace('"', '""') for cell in cells)
    return '"' + '","'.join(escaped) + '"\n'
