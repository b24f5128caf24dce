"""Counting a report's files, each once however many rows and matches it has."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.identifiers import parse_puid
from portal.model.wording import N_
from portal.sources.files import SourceError
from portal.sources.holdings_tables import Finding, Sighting

MAX_FILES = 20_000_000
_KIND_BITS = 18
_KIND_MASK = (1 << _KIND_BITS) - 1
UNIDENTIFIED, AMBIGUOUS, MISMATCHED = "unidentified", "ambiguous", "mismatched"


class Kind(NamedTuple):
    """All that was found for a file."""

    puids: tuple[str, ...]
    is_mismatched: bool
    is_guess: bool

    @property
    def concerns(self) -> list[str]:
        said = (not self.puids, len(self.puids) > 1, self.is_mismatched)
        return [n for n, so in zip((UNIDENTIFIED, AMBIGUOUS, MISMATCHED), said, strict=True) if so]

    def joined(self, other: "Kind") -> "Kind":
        puids = tuple(sorted({*self.puids, *other.puids}))
        guesses = [one.is_guess for one in (self, other) if one.puids]
        return Kind(puids, self.is_mismatched or other.is_mismatched, any(guesses) and all(guesses))


@dataclass
class Amount:
    files: int = 0
    bytes: int = 0

    def add(self, other: "Amount") -> None:
        self.files += other.files
        self.bytes += other.bytes


class Listed(NamedTuple):
    name: str
    size: int
    kind: Kind


@dataclass
class Tally:
    amounts: dict[Kind, Amount]
    listed: dict[str, list[Listed]] = field(default_factory=dict)


class _Kinds:
    """Numbers each kind, so that a file takes one integer."""

    def __init__(self, place: str) -> None:
        self.all: list[Kind] = []
        self.concerns: list[list[str]] = []
        self.of_finding: dict[Finding, int] = {}
        self._numbers: dict[Kind, int] = {}
        self._joined: dict[tuple[int, int], int] = {}
        self._place = place

    def read(self, finding: Finding) -> int:
        puids = tuple(sorted({parse_puid(one) or one[:80] for one in finding[0].split()}))
        number = self._number(Kind(puids, finding[1] and bool(puids), finding[2] and bool(puids)))
        return self.of_finding.setdefault(finding, number)

    def joined(self, one: int, other: int) -> int:
        if (one, other) not in self._joined:
            self._joined[one, other] = self._number(self.all[one].joined(self.all[other]))
        return self._joined[one, other]

    def _number(self, kind: Kind) -> int:
        if kind not in self._numbers:
            if len(self.all) > _KIND_MASK:
                text = N_("has more than %(limit)s different identifications")
                raise SourceError(self._place, text, limit=_KIND_MASK)
            self._numbers[kind] = len(self.all)
            self.all.append(kind)
            self.concerns.append(kind.concerns)
        return self._numbers[kind]


def tally(sightings: Iterable[Sighting], place: str, most_listed: int) -> Tally:
    """Of each concern, the first `most_listed` files are kept by name."""
    kinds, seen = _Kinds(place), dict[int, int]()
    names: dict[str, dict[int, str]] = {UNIDENTIFIED: {}, AMBIGUOUS: {}, MISMATCHED: {}}
    numbers, concerns = kinds.of_finding, kinds.concerns
    for name, size, finding in sightings:
        number = numbers.get(finding)
        if number is None:
            number = kinds.read(finding)
        key, packed = hash(name), size << _KIND_BITS | number
        if (earlier := seen.setdefault(key, packed)) != packed:
            number = kinds.joined(earlier & _KIND_MASK, number)
            seen[key] = size << _KIND_BITS | number
        elif len(seen) > MAX_FILES:
            raise SourceError(
                place, N_("holds more than the limit of %(limit)s files"), limit=MAX_FILES
            )
        for concern in concerns[number]:
            if len(names[concern]) < most_listed:
                names[concern][key] = name
    counts, sizes = [0] * len(kinds.all), [0] * len(kinds.all)
    for packed in seen.values():
        counts[packed & _KIND_MASK] += 1
        sizes[packed & _KIND_MASK] += packed >> _KIND_BITS
    found = Tally({k: Amount(n, b) for k, n, b in zip(kinds.all, counts, sizes, strict=True) if n})
    for concern, named in names.items():
        final = ((name, *divmod(seen[key], _KIND_MASK + 1)) for key, name in named.items())
        found.listed[concern] = [
            Listed(_shown(name), size, kinds.all[number])
            for name, size, number in final
            if concern in concerns[number]
        ]
    return found


def _shown(name: str) -> str:
    """Bytes that were not UTF-8 are most likely Windows-1252, as Excel saves them."""
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("windows-1252", "replace")
