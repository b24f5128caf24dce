"""Counting a report's files, each once however many rows and matches it has."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.identifiers import parse_puid
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.holdings_tables import Finding, Sighting

MAX_FILES = 20_000_000
MAX_KINDS = 250_000
UNIDENTIFIED, AMBIGUOUS, MISMATCHED = "unidentified", "ambiguous", "mismatched"


class Identification(NamedTuple):
    """All that was found for a file."""

    puids: tuple[str, ...]
    is_mismatched: bool
    is_guess: bool

    @property
    def concerns(self) -> list[str]:
        said = (not self.puids, len(self.puids) > 1, self.is_mismatched)
        return [n for n, so in zip((UNIDENTIFIED, AMBIGUOUS, MISMATCHED), said, strict=True) if so]

    def joined(self, other: "Identification") -> "Identification":
        puids = tuple(sorted({*self.puids, *other.puids}))
        guesses = [one.is_guess for one in (self, other) if one.puids]
        return Identification(
            puids, self.is_mismatched or other.is_mismatched, any(guesses) and all(guesses)
        )


@dataclass
class Amount:
    files: int = 0
    bytes: int = 0

    def add(self, other: "Amount") -> None:
        self.files += other.files
        self.bytes += other.bytes


class ListedFile(NamedTuple):
    name: str
    size: int
    kind: Identification


@dataclass
class Tally:
    amounts: dict[Identification, Amount]
    listed: dict[str, list[ListedFile]] = field(default_factory=dict)


class _Kinds:
    """Numbers each kind, so that a file takes little memory. The lists go by those numbers."""

    def __init__(self, place: str) -> None:
        self.all: list[Identification] = []
        self.concerns: list[list[str]] = []
        self.files: list[int] = []
        self.sizes: list[int] = []
        self.of_finding: dict[Finding, int] = {}
        self._numbers: dict[Identification, int] = {}
        self._joined: dict[tuple[int, int], int] = {}
        self._place = place

    def read(self, finding: Finding) -> int:
        puids = tuple(sorted({parse_puid(one) or one[:80] for one in finding[0].split()}))
        number = self._number(
            Identification(puids, finding[1] and bool(puids), finding[2] and bool(puids))
        )
        return self.of_finding.setdefault(finding, number)

    def joined(self, one: int, other: int) -> int:
        if (one, other) not in self._joined:
            self._joined[one, other] = self._number(self.all[one].joined(self.all[other]))
        return self._joined[one, other]

    def _number(self, kind: Identification) -> int:
        if kind not in self._numbers:
            if len(self.all) == MAX_KINDS:
                text = N_("has more than %(limit)s different identifications")
                raise SourceError(self._place, text, limit=MAX_KINDS)
            self._numbers[kind] = len(self.all)
            self.all.append(kind)
            self.concerns.append(kind.concerns)
            self.files.append(0)
            self.sizes.append(0)
        return self._numbers[kind]


def tally(sightings: Iterable[Sighting], place: str, most_listed: int) -> Tally:
    """Rows of one name and size are one file. Of each concern, `most_listed` are kept by name."""
    kinds, seen = _Kinds(place), dict[int, int]()
    named: dict[str, dict[int, Sighting]] = {UNIDENTIFIED: {}, AMBIGUOUS: {}, MISMATCHED: {}}
    numbers, concerns, files, sizes = kinds.of_finding, kinds.concerns, kinds.files, kinds.sizes
    for sighting in sightings:
        name, size, finding = sighting
        if (number := numbers.get(finding)) is None:
            number = kinds.read(finding)
        if (earlier := seen.get(key := hash(name) ^ size)) is not None:
            number = kinds.joined(earlier, number)
            files[earlier] -= 1
            sizes[earlier] -= size
        elif len(seen) == MAX_FILES:
            text = N_("holds more than the limit of %(limit)s files")
            raise SourceError(place, text, limit=MAX_FILES)
        seen[key] = number
        files[number] += 1
        sizes[number] += size
        for concern in concerns[number]:
            if len(named[concern]) < most_listed:
                named[concern][key] = sighting
    found = Tally({k: Amount(n, b) for k, n, b in zip(kinds.all, files, sizes, strict=True) if n})
    for concern, kept in named.items():
        found.listed[concern] = [
            ListedFile(_shown(name), size, kinds.all[seen[key]])
            for key, (name, size, _) in kept.items()
            if concern in concerns[seen[key]]
        ]
    return found


def _shown(name: str) -> str:
    """Bytes that were not UTF-8 are most likely Windows-1252, as Excel saves them."""
    if name.isascii():
        return name
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("windows-1252", "replace")
