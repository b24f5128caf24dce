"""The layout of DROID's exports, whichever of its columns were chosen."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import compress, count
from urllib.parse import unquote

from portal.model.messages import N_, ValidationError
from portal.sources.holdings.layouts import Block, Column, Layout, MatchCache
from portal.sources.holdings.rows import (
    CUT_SHORT,
    ReportedMatch,
    ReportRow,
    new_identity,
    parse_puids,
    parse_sizes,
    parse_years,
)

_NAME_HEADINGS = ("uri", "file_path", "name", "id")
_OWN_HEADINGS = {
    "parent_id", "uri", "file_path", "method", "ext", "last_modified", "extension_mismatch",
    "format_count", "puid", "mime_type", "format_name", "format_version",
}  # fmt: skip
_HEADINGS = _OWN_HEADINGS | {"id", "name", "size", "type", "status"}
_UNREAD_HEADINGS = {
    "parent_id", "ext", "format_count", "mime_type", "format_name", "format_version",
}  # fmt: skip
_FURTHER_PUID_HEADING = re.compile(r"puid[._]?\d*")
_PUID = re.compile(r"[A-Za-z][A-Za-z0-9-]*/\d+")
_WORDS_FOR_TRUE = ("true", "1", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar")
_FAILED_STATUSES = ("error", "access denied", "access_denied", "not found", "not_found")
_SCHEMES = re.compile(r"(?:(?:file|zip|tar|gz|gzip|bz|bzip2?|7z|sevenz|rar|iso|fat|w?arc):)+", re.I)
_MEMBER_SEPARATOR = re.compile(r"![/\\]")
_SLASHES_BEFORE_ROOT = re.compile(r"\A[/\\]+(?=[A-Za-z]:[/\\])|\A//(?=/)")


def layout_of(headings: list[str]) -> Layout | None:
    """Return the layout if this is DROID's header. One without what is needed is refused."""
    has_name = any(heading in headings for heading in _NAME_HEADINGS)
    if has_name and "puid" in headings:
        return _DroidLayout(headings)
    if len(_HEADINGS.intersection(headings)) > 1 and _OWN_HEADINGS.intersection(headings):
        text = N_("is a DROID export without the column %(name)s; export it again with that column")
        raise ValidationError(text, name="FILE_PATH" if "puid" in headings else "PUID")
    return None


def path_of(location: str, *, is_uri: bool = False) -> str:
    """Turn such as `zip:file:/C:/a.zip!/b` into `C:/a.zip#b`. A plain path stays as it is."""
    if schemes := _SCHEMES.match(location):
        location = _SLASHES_BEFORE_ROOT.sub("", location[schemes.end() :])
        if schemes[0] != "file:":
            location = _MEMBER_SEPARATOR.sub("#", location)
    elif is_uri:
        location = location.partition("://")[2] or location  # such as an object in S3
    return unquote(location, errors="surrogateescape") if is_uri else location


def _match(puids: str, mismatch: str, method: str, status: str) -> ReportedMatch:
    is_mismatched = mismatch.strip().lower() in _WORDS_FOR_TRUE
    is_guess = method.strip().lower() == "extension"
    problem = "unreadable" if status.strip().lower() in _FAILED_STATUSES else ""
    return parse_puids(puids), is_mismatched, is_guess, False, problem


@lru_cache(1000)
def _unheaded_puids(cells: tuple[str, ...]) -> str:
    return "".join(f" {cell}" for cell in map(str.strip, cells) if _PUID.fullmatch(cell))


class _DroidLayout(Layout):
    def __init__(self, headings: list[str]) -> None:
        super().__init__(headings)
        self._matches = MatchCache(_match)
        self._uri_at, self._path_at, self._name_at, self._id_at = map(self._find, _NAME_HEADINGS)
        self._type_at = self._find("type")
        self._size_at = self._find("size")
        self._puid_at = headings.index("puid")
        self._indexes = [
            *(self._uri_at, self._path_at, self._name_at, self._id_at),
            *(self._type_at, self._size_at, self._puid_at),
            *map(self._find, ("extension_mismatch", "method", "last_modified")),
            self._find(*(heading for heading in headings if heading.rpartition("_")[2] == "hash")),
        ]

        # From DROID 6.7, further matches are under PUID1, PUID2 and so on. Before, and where a row
        # has more than the header allowed for, they are in columns that have no heading.
        self._further_at = [
            index
            for index, heading in enumerate(headings)
            if index != self._puid_at and _FURTHER_PUID_HEADING.fullmatch(heading)
        ]
        self._width = max(index for index, heading in enumerate(headings) if heading) + 1
        self._last_needed = max(index or 0 for index in self._indexes)
        self._status_at = self._find("status")

        self._last_file: tuple[str, ...] = ()
        self._last_identity = ""
        self._last_puids: set[str] = set()

    def _reads(self, heading: str) -> bool:
        if heading in ("id", "name"):
            return "uri" not in self._headings
        return heading.rstrip("0123456789") not in _UNREAD_HEADINGS

    def convert(self, block: Block) -> Iterable[ReportRow]:
        columns = block.take(self._indexes, self._last_needed)
        uris, paths, names, ids, types, sizes, puids, mismatches, methods, dates, hashes = columns
        if self._type_at is not None and not all(types):
            block.refuse_totals(types, puids)
        puids = self._with_further_matches(block, puids)
        (statuses,) = block.take([self._status_at], 0)
        matches = self._matches.of_columns(puids, mismatches, methods, statuses)
        numbers = parse_sizes(sizes)

        shown = paths
        if not all(paths) or "!" in "".join(paths):
            shown = list(map(self._path, uris, paths, names, ids, types, puids))
        identities = paths if self._uri_at is None else uris
        if not all(identities):
            if self._uri_at is not None:
                raise ValidationError(CUT_SHORT)
            identities = list(self._identities(paths, ids, names, sizes, dates, puids))

        files = zip(shown, numbers, matches, parse_years(dates), hashes, identities, strict=True)
        if types.count("File") == block.length:
            return files
        if set(types) <= {"File", "Container", "Folder"}:
            return compress(files, map("Folder".__ne__, types))
        return compress(files, map(self._is_file, types, uris, sizes, puids))

    def _with_further_matches(self, block: Block, first_puids: Column) -> Column:
        puids = list(first_puids)
        for index in self._further_at:
            column = block.columns[index]
            for position in compress(count(), column):
                puids[position] += f" {column[position]}"

        if unnamed := [column for index, column in block.columns.items() if index >= self._width]:
            for position, cells in enumerate(zip(*unnamed, strict=True)):
                puids[position] += _unheaded_puids(cells)
        for position, row in block.uneven_rows.items():
            puids[position] += _unheaded_puids(tuple(row[self._width :]))
        return puids

    def _is_file(self, kind: str, uri: str, size: str, puids: str) -> bool:
        """Tell files from folders, even in an export that has no TYPE."""
        if kind:
            return kind.strip().lower() != "folder"
        if self._type_at is not None or puids:
            return True
        if uri:
            return not uri.endswith("/")
        return bool(size) or self._size_at is None

    def _path(self, uri: str, path: str, name: str, number: str, kind: str, puids: str) -> str:
        """Find the best name of a row. An archive's member has no FILE_PATH, or a URI in it."""
        if path and not (uri and _SCHEMES.match(path)):
            return path_of(path)
        if uri:
            return path_of(uri, is_uri=True)
        if name:
            return name
        if self._uri_at is None and self._name_at is None and (number.isdecimal() or kind or puids):
            return f"ID {number}" if number else "-"
        raise ValidationError(CUT_SHORT)

    def _identities(self, *columns: Column) -> Iterator[str]:
        """Tell files apart where there is no URI. A name alone can be that of many."""
        for path, number, name, size, date, puids in zip(*columns, strict=True):
            if path or number:
                yield path or f"{number}\0{name}"
                continue

            # The rows of one file come together, each with another PUID.
            is_further_match = puids and self._last_puids.isdisjoint(("", puids))
            if (name, size, date) != self._last_file or not is_further_match:
                self._last_file = (name, size, date)
                self._last_identity = new_identity()
                self._last_puids = set()
            self._last_puids.add(puids)
            yield self._last_identity
