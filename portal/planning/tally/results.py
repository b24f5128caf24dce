"""What is counted in a report."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

UNIDENTIFIED = "unidentified"
AMBIGUOUS = "ambiguous"
MISMATCHED = "mismatched"
UNREAD = "unread"
PLAIN_TEXT = "x-fmt/111"


class Identification(NamedTuple):
    """What a file was identified as, over all its rows.

    It `is_doubtful` if it is named as a format whose signatures it does not match. Its
    `problem` kept it from being read in full.
    """

    puids: tuple[str, ...]
    is_mismatched: bool
    is_guess: bool
    is_doubtful: bool = False
    problem: str = ""

    @property
    def concerns(self) -> list[str]:
        """The reasons why an archivist should look at such a file."""
        concerns = [UNREAD] if self.problem else []
        if self.is_doubtful:
            return concerns  # it is set apart as uncertain
        if not self.puids:
            concerns.append(UNIDENTIFIED)
        if len(self.puids) > 1:
            concerns.append(AMBIGUOUS)
        if self.is_mismatched:
            concerns.append(MISMATCHED)
        return concerns

    @property
    def is_plain_text(self) -> bool:
        return self.puids == (PLAIN_TEXT,) and not self.is_doubtful

    def merge(self, other: "Identification") -> "Identification":
        """Combine two rows of one file. A guess from the extension yields to any real match."""
        rows = [row for row in (self, other) if row.puids]
        rows = [row for row in rows if not row.is_guess] or rows
        return Identification(
            tuple(sorted({puid for row in rows for puid in row.puids})),
            any(row.is_mismatched for row in rows),
            any(row.is_guess for row in rows),
            self.is_doubtful or other.is_doubtful,
            self.problem or other.problem,
        )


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
    """A file that is listed by name, with all that it was identified as."""

    name: str
    size: int
    kind: Identification


@dataclass
class FileList:
    """An amount of files, and the first of them by name."""

    amount: Amount = field(default_factory=Amount)
    files: list[ListedFile] = field(default_factory=list)


class DuplicateGroup(NamedTuple):
    """Files of one hash. `names` has the first few of the `copies`."""

    size: int
    copies: int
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
    `duplicates` is None if the report has no hashes. `years` are those of the last change,
    in order, without the files that have no date.
    `unknown_extensions` counts the unidentified files, with "" for those that have no extension.
    `text_extensions` counts likewise the plain text files that are not named as such.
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
    text_extensions: dict[str, Amount] = field(default_factory=dict)
