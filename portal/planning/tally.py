"""Counts a report's files, each once however many rows and matches it has."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.identifiers import parse_puid
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.holdings_tables import ReportedMatch, ReportRow

MAX_FILES = 20_000_000
MAX_IDENTIFICATIONS = 250_000

UNIDENTIFIED = "unidentified"
AMBIGUOUS = "ambiguous"
MISMATCHED = "mismatched"


class Identification(NamedTuple):
    """What a file was identified as, over all its rows.

    It `is_doubtful` if it is named as a format whose signatures it does not match.
    """

    puids: tuple[str, ...]
    is_mismatched: bool
    is_guess: bool
    is_doubtful: bool = False

    @property
    def concerns(self) -> list[str]:
        """The reasons why an archivist should look at such a file."""
        concerns = []
        if not self.puids:
            concerns.append(UNIDENTIFIED)
        if len(self.puids) > 1:
            concerns.append(AMBIGUOUS)
        if self.is_mismatched:
            concerns.append(MISMATCHED)
        return concerns

    def merge(self, other: "Identification") -> "Identification":
        """Combine two rows of one file. The result is a guess only if every match is a guess."""
        puids = tuple(sorted({*self.puids, *other.puids}))
        guess_flags = [row.is_guess for row in (self, other) if row.puids]
        is_guess = bool(guess_flags) and all(guess_flags)
        return Identification(puids, self.is_mismatched or other.is_mismatched, is_guess)


@dataclass
class Amount:
    """A number of files, and their total size."""

    files: int = 0
    bytes: int = 0

    def add(self, other: "Amount") -> None:
        self.files += other.files
        self.bytes += other.bytes

    @classmethod
    def total_of(cls, amounts: Iterable["Amount"]) -> "Amount":
        total = cls()
        for amount in amounts:
            total.add(amount)
        return total


class ListedFile(NamedTuple):
    """A file that is listed by name, because there is a concern about it."""

    name: str
    size: int
    kind: Identification


@dataclass
class FileList:
    """An amount of files, and the first of them by name."""

    amount: Amount = field(default_factory=Amount)
    files: list[ListedFile] = field(default_factory=list)


class DuplicateGroup(NamedTuple):
    """Files of one hash. `names` has the first few of the `count`."""

    size: int
    count: int
    names: list[str]


@dataclass
class Duplicates:
    """`spare` counts every copy but the first. `groups` are those that waste the most."""

    spare: Amount = field(default_factory=Amount)
    groups: list[DuplicateGroup] = field(default_factory=list)


@dataclass
class Tally:
    """What was counted in a report.

    `listed` has files by concern, and `examples` the first files of each identification.
    `duplicates` is None if the report has no hashes. `years` are those of the last change.
    `unknown_extensions` counts the unidentified files, with "" for those that have no extension.
    `files` has every file once, but only if that was asked for, and can be read only once.
    """

    amounts: dict[Identification, Amount]
    listed: dict[str, list[ListedFile]] = field(default_factory=dict)
    examples: dict[Identification, list[ListedFile]] = field(default_factory=dict)
    unknown_extensions: dict[str, Amount] = field(default_factory=dict)
    years: dict[int, Amount] = field(default_factory=dict)
    empty: FileList = field(default_factory=FileList)
    awkward_names: FileList = field(default_factory=FileList)
    duplicates: Duplicates | None = None
    files: Iterable[ListedFile] = ()


class _IdentificationTable:
    """Numbers each different identification, so that a file takes little memory.

    The lists are indexed by those numbers.
    """

    def __init__(self, place: str) -> None:
        self.identifications: list[Identification] = []
        self.concerns: list[list[str]] = []
        self.file_counts: list[int] = []
        self.byte_counts: list[int] = []
        self.numbers_by_finding: dict[ReportedMatch, int] = {}
        self._numbers: dict[Identification, int] = {}
        self._merged_numbers: dict[tuple[int, int], int] = {}
        self._place = place

    def add_finding(self, finding: ReportedMatch) -> int:
        """Return the number of a row's finding, and remember it for the next such row."""
        puids_text, is_mismatched, is_guess = finding
        puids = tuple(sorted({parse_puid(puid) or puid[:80] for puid in puids_text.split()}))
        if puids:
            identification = Identification(puids, is_mismatched, is_guess)
        else:
            identification = Identification((), is_mismatched=False, is_guess=False)
        return self.numbers_by_finding.setdefault(finding, self._number_of(identification))

    def merge(self, first: int, second: int) -> int:
        """Return the number of the identification that combines these two."""
        if (first, second) not in self._merged_numbers:
            merged = self.identifications[first].merge(self.identifications[second])
            self._merged_numbers[first, second] = self._number_of(merged)
        return self._merged_numbers[first, second]

    def amounts(self) -> dict[Identification, Amount]:
        """Return the amount of each identification that has any files."""
        rows = zip(self.identifications, self.file_counts, self.byte_counts, strict=True)
        return {
            identification: Amount(file_count, byte_count)
            for identification, file_count, byte_count in rows
            if file_count
        }

    def _number_of(self, identification: Identification) -> int:
        if identification not in self._numbers:
            if len(self.identifications) == MAX_IDENTIFICATIONS:
                text = N_("has more than %(limit)s different identifications")
                raise SourceError(self._place, text, limit=MAX_IDENTIFICATIONS)
            self._numbers[identification] = len(self.identifications)
            self.identifications.append(identification)
            self.concerns.append(identification.concerns)
            self.file_counts.append(0)
            self.byte_counts.append(0)
        return self._numbers[identification]


def count_files(
    rows: Iterable[ReportRow], place: str, most_listed: int, *, keeps_files: bool = False
) -> Tally:
    """Count the files of a report. Rows with the same name and size are one file.

    For each concern, up to `most_listed` files are kept by name.
    """
    table = _IdentificationTable(place)
    numbers_by_file: dict[int, int] = {}
    listed_rows: dict[str, dict[int, ReportRow]] = {UNIDENTIFIED: {}, AMBIGUOUS: {}, MISMATCHED: {}}

    # The loop runs for each of millions of rows, so these are looked up only once.
    numbers_by_finding = table.numbers_by_finding
    concerns = table.concerns
    file_counts = table.file_counts
    byte_counts = table.byte_counts

    for row in rows:
        name, size, finding = row
        number = numbers_by_finding.get(finding)
        if number is None:
            number = table.add_finding(finding)

        file_key = hash(name) ^ size  # much smaller than the name
        earlier_number = numbers_by_file.get(file_key)
        if earlier_number is not None:
            number = table.merge(earlier_number, number)
            file_counts[earlier_number] -= 1
            byte_counts[earlier_number] -= size
        elif len(numbers_by_file) == MAX_FILES:
            text = N_("holds more than the limit of %(limit)s files")
            raise SourceError(place, text, limit=MAX_FILES)

        numbers_by_file[file_key] = number
        file_counts[number] += 1
        byte_counts[number] += size
        for concern in concerns[number]:
            if len(listed_rows[concern]) < most_listed:
                listed_rows[concern][file_key] = row

    tally = Tally(table.amounts())
    for concern, rows_by_file in listed_rows.items():
        tally.listed[concern] = []
        for file_key, (name, size, _) in rows_by_file.items():
            number = numbers_by_file[file_key]
            if concern in concerns[number]:  # a later row may have identified the file
                file = ListedFile(_display_name(name), size, table.identifications[number])
                tally.listed[concern].append(file)
    return tally


def _display_name(name: str) -> str:
    """Make a name fit to show. If it was not UTF-8, it is most likely Excel's Windows-1252."""
    if name.isascii():
        return name
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("windows-1252", "replace")
