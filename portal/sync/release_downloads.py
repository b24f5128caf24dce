"""Finding a publisher's current release at its address, and downloading it."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from portal.model.identifiers import NARA
from portal.model.messages import N_
from portal.registry.permissions import Refused
from portal.sources.files import MAX_FILE_BYTES
from portal.sync.http_client import Downloaded, download

MAX_BYTES = 1_000_000_000
MAX_PAGES = 50
# The date comes straight after the table's name, which sets Risk_Matrix_Weights_<date> apart.
_NARA_TABLE = re.compile(
    r"NARA_(?:File_Format_Risk[_ ]+Matrix|PreservationActionPlan(?:_FileFormats)?)"
    r"[_ ]+(?P<date>\d{8})(?:_(?:Labell?ed|Numbered))?\.csv",
    re.I,
)
_NO_RELEASE = N_("%(host)s did not answer with a release.")
_TOO_MANY_PAGES = N_("The list of releases at %(host)s has more than %(limit)s pages.")


class _Release(NamedTuple):
    """`number` is 0 if the tag is not of the form V123."""

    number: int
    zip_url: str


def download_release(url: str, publisher: str, folder: Path) -> list[Path]:
    """Download a publisher's current release into a folder, and return the files to import.

    `url` gives a zip or, in GitHub's JSON, one release or a list of releases or of tags.
    """
    path = _zip_path(folder, Path(urlsplit(url).path).stem or publisher)
    answer = _save(url, path)
    try:
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                release = _newest_release(json.loads(file.read(MAX_FILE_BYTES)), answer)
            # The importer reads the tag from this name. GitHub's top folder has only the commit.
            name = f"{publisher}-V{release.number}" if release.number else publisher
            path = _zip_path(folder, name)
            _save(release.zip_url, path)
        with zipfile.ZipFile(path) as archive:
            if publisher == NARA:
                return list(_extract_nara_tables(archive, folder))
            return [path]
    except (ValueError, TypeError, LookupError, RecursionError, zipfile.BadZipFile):
        raise Refused(_NO_RELEASE, host=urlsplit(url).hostname) from None


def _zip_path(folder: Path, name: str) -> Path:
    safe_name = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
    return folder / f"{safe_name}.zip"


def _save(url: str, path: Path) -> Downloaded:
    with path.open("wb") as file:
        return download(url, file, MAX_BYTES)


def _newest_release(data: Any, answer: Downloaded) -> _Release:
    """Return the one release that `data` describes, or the highest in the list that it begins."""
    if isinstance(data, dict):
        return _read_release(data, answer.url)
    return max(release for release in _listed_releases(data, answer) if release.number)


def _listed_releases(entries: Any, page: Downloaded) -> Iterator[_Release]:
    """Yield the published releases on every page of a list, which is in no promised order."""
    for _ in range(MAX_PAGES):
        for entry in map(dict, entries):
            if not (entry.get("draft") or entry.get("prerelease")):
                yield _read_release(entry, page.url)
        if not page.next_url:
            return
        body = io.BytesIO()
        page = download(page.next_url, body, MAX_FILE_BYTES)
        entries = json.loads(body.getvalue())
    raise Refused(_TOO_MANY_PAGES, host=urlsplit(page.url).hostname, limit=MAX_PAGES)


def _read_release(entry: dict[str, Any], page_url: str) -> _Release:
    # A release's `name` is a free title. Only in a list of tags is it the tag.
    tag = entry["tag_name"] if "tag_name" in entry else entry["name"]
    match = re.fullmatch(r"[Vv](\d{1,4})", tag)
    return _Release(int(match[1]) if match else 0, urljoin(page_url, entry["zipball_url"]))


def _extract_nara_tables(archive: zipfile.ZipFile, folder: Path) -> Iterator[Path]:
    """Extract the newest release. NARA's zip also has other tables, and may have older releases."""
    tables = {}
    for member in archive.namelist():
        file_name = member.rpartition("/")[2]
        if match := _NARA_TABLE.fullmatch(file_name):
            tables[file_name] = (match["date"], member)

    newest_date = max(date for date, _ in tables.values())
    for file_name, (date, member) in tables.items():
        if date == newest_date:
            path = folder / file_name
            with archive.open(member) as table:
                path.write_bytes(table.read(MAX_FILE_BYTES + 1))
            yield path
