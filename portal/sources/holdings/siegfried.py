"""Reads siegfried's answers, from its CSV and from the files of its JSON and YAML.

Up to release 1.4, `id` can be the identifier's name, and then the answer is in `puid`.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import compress, count
from typing import Any

from portal.model.messages import N_, ValidationError
from portal.sources.files import SourceError
from portal.sources.holdings.layouts import Block, Layout, MatchCache
from portal.sources.holdings.rows import (
    CUT_SHORT,
    INCOMPLETE_FILE,
    NO_FILES,
    ReportedMatch,
    ReportRow,
    error_at,
    parse_puids,
    parse_size,
    parse_sizes,
    parse_year,
    parse_years,
    problem_of,
)

_HASH_NAMES = ("sha512", "sha256", "sha1", "md5", "crc")
_FILE_HEADINGS = ("filename", "filesize", "modified", "errors")
_NAMESPACE_HEADINGS = ("namespace", "ns", "identifier")
_READ_HEADINGS = {*_FILE_HEADINGS, *_HASH_NAMES, *_NAMESPACE_HEADINGS, "id", "puid", "warning"}
_OTHER_REGISTRIES = ("loc", "tika", "freedesktop.org", "freedesktop", "wikidata")
# Whoever builds a signature file names its identifiers, so the answers themselves must tell.
_OTHER_ID = re.compile(
    r"fdd\d+|Q\d+|(?:application|audio|chemical|font|image|inode|message|model|multipart|text|video"
    r"|x-content|x-epoc|x-conference)/(?!\d+$).+"
)
_NO_PRONOM = N_("holds no PRONOM identifications")


def _match(puid: str, warning: str, error: str) -> ReportedMatch:
    if _OTHER_ID.fullmatch(puid.strip()):
        raise ValidationError(_NO_PRONOM)
    warning = warning.lower()
    is_doubtful = "not a valid" in warning
    is_by_name = "extension only" in warning or "filename only" in warning
    is_guess = is_by_name or (is_doubtful and "text only" in warning)
    return parse_puids(puid), "mismatch" in warning, is_guess, is_doubtful, problem_of(error)


def _is_other_registry(namespace: str, answer: str) -> bool:
    return namespace.strip().lower() in _OTHER_REGISTRIES or bool(_OTHER_ID.fullmatch(answer))


def _known_size(size: int | None, error: str) -> int | None:
    """A file that could not be read is given the size 0, but is not known to be empty."""
    return None if size == 0 and problem_of(error) else size


def layout_of(headings: list[str]) -> Layout | None:
    """Return the layout if this is siegfried's header."""
    if "filename" in headings and "filesize" in headings and {"id", "puid"} & set(headings):
        return _SiegfriedLayout(headings)
    return None


class _SiegfriedLayout(Layout):
    def __init__(self, headings: list[str]) -> None:
        super().__init__(headings)
        self._matches = MatchCache(_match)
        self._indexes = [*map(self._find, _FILE_HEADINGS)]
        self._indexes.append(self._find(*_HASH_NAMES))
        self._answer_indexes: list[int | None] = []

    def _reads(self, heading: str) -> bool:
        return heading in _READ_HEADINGS

    def convert(self, block: Block) -> Iterable[ReportRow]:
        answer_indexes = self._answer_indexes or self._find_pronom(block)
        columns = block.take(self._indexes + answer_indexes, answer_indexes[0] or 0)
        names, size_cells, dates, errors, hashes, puids, warnings = columns
        if not all(names):
            raise ValidationError(CUT_SHORT)
        if not all(puids):
            block.refuse_totals(puids)

        sizes = parse_sizes(size_cells)
        for position in compress(count(), errors):
            sizes[position] = _known_size(sizes[position], errors[position])
        matches = self._matches.of_columns(puids, warnings, errors)
        if not self._answer_indexes:
            self._answer_indexes = answer_indexes
            needed = self._indexes + answer_indexes
            self.is_read = tuple(index in needed for index in range(len(self._headings)))
        return zip(names, sizes, matches, parse_years(dates), hashes, names, strict=True)

    def _find_pronom(self, block: Block) -> list[int | None]:
        """Find the columns of PRONOM's answer and warning. Registries can be side by side."""
        headings = self._headings
        cells = {index: column[0] for index, column in block.columns.items()}
        answer_heading = "puid" if "puid" in headings else "id"
        starts = [index for index, heading in enumerate(headings) if heading == answer_heading]
        namespaces = [
            cells[index].strip().lower()
            for index, heading in enumerate(headings)
            if heading in _NAMESPACE_HEADINGS
        ]
        namespaces += [""] * len(starts)

        candidates = []
        for start, end, namespace in zip(starts, [*starts[1:], None], namespaces, strict=False):
            if not _is_other_registry(namespace, cells[start]):
                # Of siegfried's identifiers, only PRONOM's gives a version.
                rank = (namespace != "pronom", "version" not in headings[start:end])
                candidates.append((rank, start))
        if not candidates:
            raise ValidationError(_NO_PRONOM)

        _, start = min(candidates)
        if len(starts) > 1 and "warning" in headings[start:]:
            return [start, headings.index("warning", start)]
        return [start, self._find("warning")]


def rows_of_files(files: Iterable[tuple[int | None, Any]], place: str) -> Iterator[ReportRow]:
    """Turn the files of siegfried's JSON or YAML into rows. Each comes after its line, if known."""
    cache = MatchCache(_match)
    number = 0
    for number, (line, file) in enumerate(files, 1):
        try:
            name = file["filename"]
            size = parse_size(str(file["filesize"] or ""))
            if not (isinstance(name, str) and name and file["filesize"]):
                raise KeyError("filename")
            scan_error = str(file.get("errors") or "")
            answers = _pronom_answers(file["matches"] or []) or [("", "")]
            matches = [cache[(*answer, scan_error)] for answer in answers]
        except ValidationError as error:
            raise error_at(place, line, error) from None
        except (KeyError, TypeError, AttributeError):
            raise SourceError(place, INCOMPLETE_FILE, line, number=number) from None

        size = _known_size(size, scan_error)
        year = parse_year(str(file.get("modified")))
        checksum = str(next(filter(None, map(file.get, _HASH_NAMES)), ""))
        for match in matches:
            yield name, size, match, year, checksum, name

    if not number:
        raise SourceError(place, NO_FILES)


def _pronom_answers(matches: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """Return the id and the warning of each match that is PRONOM's."""
    named = [match for match in matches if match.get("ns") == "pronom"]
    answers = []
    for match in named or matches:
        puid = (match["puid"] if "puid" in match else match["id"]) or ""
        if named or not _is_other_registry(match.get("ns") or "", puid):
            answers.append((puid, match.get("warning") or ""))
    if matches and not answers:
        raise ValidationError(_NO_PRONOM)
    return answers
