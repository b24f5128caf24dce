"""Goes through a report's rows once, a batch at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

from portal.model.messages import N_
from portal.planning.tally.duplicates import DuplicateFinder
from portal.planning.tally.identifications import IdentificationTable
from portal.planning.tally.names import awkward_positions, display_names, extension_of
from portal.planning.tally.results import (
    AMBIGUOUS,
    MISMATCHED,
    PLAIN_TEXT,
    UNIDENTIFIED,
    UNREAD,
    Amount,
    FileList,
    Identification,
    ListedFile,
    Tally,
)
from portal.planning.tally.spool import Spool
from portal.sources.files import SourceError
from portal.sources.holdings.rows import ReportedMatch, ReportRow

MAX_FILES = 20_000_000
MAX_EXAMPLES = 100
MAX_EXAMPLES_IN_ALL = 50_000
MAX_EXTENSIONS = 50_000
BATCH_ROWS = 500
MAX_GROUPED_SIZES = 50_000

_Files = dict[int, tuple[str, int]]
"""Names and sizes, by the files' keys. A key is a hash, which is much smaller than a name."""

# `ListedFile._make` without the call to Python, which takes most of its time.
_listed_file: Callable[[tuple[Any, ...]], Any] = partial(tuple.__new__, ListedFile)


def count_files(
    rows: Iterable[ReportRow], place: str, most_listed: int, *, keeps_files: bool = False
) -> Tally:
    """Count the files of a report. Rows with the same identity and size are one file.

    Up to `most_listed` files are kept by name for each concern, and as many that are empty or have
    awkward names. With `keeps_files`, the tally can give every file.
    """
    counter = _FileCounter(place, most_listed, Spool() if keeps_files else None)
    rows = iter(rows)
    while counter.add(islice(rows, BATCH_ROWS)):
        pass
    return counter.finish()


class _FileCounter:
    """Counts a file at its first row, and moves it if a later row adds to its identification."""

    def __init__(self, place: str, most_listed: int, spool: Spool | None) -> None:
        self._place = place
        self._most_listed = most_listed
        self._spool = spool
        self._table = IdentificationTable(place)
        self._numbers_by_file: dict[int, int] = {}
        self._listed: dict[str, _Files] = {
            concern: {} for concern in (UNIDENTIFIED, AMBIGUOUS, MISMATCHED, UNREAD)
        }
        self._examples: dict[int, _Files] = defaultdict(dict)
        self._example_count = 0
        self._extensions: dict[str, Amount] = defaultdict(Amount)
        self._text_extensions: dict[str, Amount] = defaultdict(Amount)
        self._groups: dict[int, dict[ReportedMatch, tuple[int, list[int]]]] = defaultdict(dict)
        self._unknown_sizes: dict[str, list[int]] = defaultdict(list)
        self._grouped_count = 0
        self._years: dict[int, Amount] = defaultdict(Amount)
        self._empty = Amount()
        self._empty_files: _Files = {}
        self._awkward = Amount()
        self._awkward_files: _Files = {}
        self._duplicates = DuplicateFinder()

    def add(self, rows: Iterable[ReportRow]) -> bool:
        """Count a batch of rows, and return whether it had any."""
        # The loop runs for each of millions of rows, so these are looked up only once.
        groups = self._groups
        unknown_sizes = self._unknown_sizes
        needs_names = self._table.needs_names
        numbers_by_file = self._numbers_by_file

        keys = []
        names = []
        sizes = []
        checksums = []
        number = None
        for name, stated_size, finding, year, checksum, identity in rows:
            try:
                number, group_sizes = groups[year][finding]
            except KeyError:
                number, group_sizes = groups[year][finding] = self._table.number_of(finding), []

            size = stated_size or 0
            key = hash(identity) ^ size
            if key in numbers_by_file:
                self._merge(key, name, size, number)
                continue

            numbers_by_file[key] = number
            group_sizes.append(size)
            if needs_names[number]:
                self._list(key, name, size, number)
            if not finding[0] and not finding[3]:
                unknown_sizes[extension_of(name)].append(size)
            elif finding[0] == PLAIN_TEXT and not finding[3] and not name.endswith(".txt"):
                self._add_text(name, Amount(1, size))
            if not size and stated_size is not None:
                self._add_to(self._empty, self._empty_files, key, name, size)

            keys.append(key)
            names.append(name)
            sizes.append(size)
            checksums.append(checksum)

        self._add_new_files(keys, names, sizes, checksums)
        return number is not None

    def _add_new_files(
        self, keys: list[int], names: list[str], sizes: list[int], checksums: list[str]
    ) -> None:
        """Do the work that is quicker for many files at once."""
        if len(self._numbers_by_file) > MAX_FILES:
            text = N_("holds more than the limit of %(limit)s files")
            raise SourceError(self._place, text, limit=MAX_FILES)
        for at in awkward_positions(names):
            self._add_to(self._awkward, self._awkward_files, keys[at], names[at], sizes[at])
        self._duplicates.add(names, sizes, checksums)
        if self._spool:
            self._spool.add(keys, names, sizes)
        self._grouped_count += len(sizes)
        if self._grouped_count >= MAX_GROUPED_SIZES:
            self._add_up_groups()

    def _add_up_groups(self) -> None:
        """Add up the sizes that wait in lists, which is quicker than a sum at each row."""
        for year, groups in self._groups.items():
            for number, sizes in groups.values():
                amount = Amount(len(sizes), sum(sizes))
                self._table.file_counts[number] += amount.files
                self._table.byte_counts[number] += amount.bytes
                self._years[year].add(amount)
        for extension, sizes in self._unknown_sizes.items():
            self._add_unknown(extension, Amount(len(sizes), sum(sizes)))
        self._groups.clear()
        self._unknown_sizes.clear()
        self._grouped_count = 0

    def _add_to(self, amount: Amount, files: _Files, key: int, name: str, size: int) -> None:
        amount.files += 1
        amount.bytes += size
        if len(files) < self._most_listed:
            files[key] = name, size

    def _merge(self, key: int, name: str, size: int, row_number: int) -> None:
        """Add a further row's identification to a file that is already counted."""
        table = self._table
        earlier = self._numbers_by_file[key]
        number = table.merge(earlier, row_number)
        if number == earlier:
            return

        self._numbers_by_file[key] = number
        table.file_counts[earlier] -= 1
        table.byte_counts[earlier] -= size
        table.file_counts[number] += 1
        table.byte_counts[number] += size
        self._unlist(key, earlier)
        if UNIDENTIFIED in table.concerns[earlier] and UNIDENTIFIED not in table.concerns[number]:
            self._add_unknown(extension_of(name), Amount(-1, -size))
        change = (
            table.identifications[number].is_plain_text
            - table.identifications[earlier].is_plain_text
        )
        if change:
            self._add_text(name, Amount(change, change * size))
        if table.needs_names[number]:
            self._list(key, name, size, number)

    def _list(self, key: int, name: str, size: int, number: int) -> None:
        """Put a file on the lists of its identification that still have room."""
        files = self._examples[number]
        if len(files) < MAX_EXAMPLES and (self._example_count < MAX_EXAMPLES_IN_ALL or not files):
            files[key] = name, size
            self._example_count += 1
        else:
            self._table.needs_names[number] = False

        for concern in self._table.concerns[number]:
            files = self._listed[concern]
            if len(files) < self._most_listed:
                files[key] = name, size
                self._table.needs_names[number] = True

    def _unlist(self, key: int, number: int) -> None:
        """Take a file off the lists of what it was identified as until now."""
        if self._examples[number].pop(key, None):
            self._example_count -= 1
            self._table.needs_names[number] = True
        for concern in self._table.concerns[number]:
            if self._listed[concern].pop(key, None):
                self._table.needs_names[number] = True

    def _add_unknown(self, extension: str, amount: Amount) -> None:
        if len(self._extensions) >= MAX_EXTENSIONS and extension not in self._extensions:
            extension = ""  # so many endings are serial numbers, not extensions
        self._extensions[extension].add(amount)

    def _add_text(self, name: str, amount: Amount) -> None:
        extension = extension_of(name)
        has_room = len(self._text_extensions) < MAX_EXTENSIONS or extension in self._text_extensions
        if has_room and extension not in ("", "txt"):
            self._text_extensions[extension].add(amount)

    def finish(self) -> Tally:
        self._add_up_groups()
        identifications = self._table.identifications
        tally = Tally(self._table.amounts())
        tally.listed = {concern: self._named(files) for concern, files in self._listed.items()}
        tally.examples = {
            identifications[number]: self._named(files)
            for number, files in self._examples.items()
            if files
        }
        tally.unknown_extensions = _commonest_first(self._extensions)
        tally.text_extensions = _commonest_first(self._text_extensions)
        years = sorted(self._years.items())
        tally.years = {year: amount for year, amount in years if year and amount.files}
        tally.empty = FileList(self._empty, self._named(self._empty_files))
        tally.awkward_names = FileList(self._awkward, self._named(self._awkward_files))
        if self._spool:
            kinds = [self._kinds(keys) for keys, _, _ in self._spool]
            tally.files = _spooled_files(self._spool, kinds)

        self._numbers_by_file.clear()  # finding duplicates needs as much memory again
        tally.duplicates = self._duplicates.duplicates()
        return tally

    def _named(self, files: _Files) -> list[ListedFile]:
        names = display_names(list(map(itemgetter(0), files.values())))
        sizes = map(itemgetter(1), files.values())
        return list(map(_listed_file, zip(names, sizes, self._kinds(files), strict=True)))

    def _kinds(self, keys: Iterable[int]) -> list[Identification]:
        numbers = map(self._numbers_by_file.__getitem__, keys)
        return list(map(self._table.identifications.__getitem__, numbers))


def _commonest_first(amounts: dict[str, Amount]) -> dict[str, Amount]:
    extensions = sorted(amounts.items(), key=lambda item: (-item[1].files, item[0]))
    return {name: amount for name, amount in extensions if amount.files > 0}


def _spooled_files(spool: Spool, kinds: list[list[Identification]]) -> Iterator[ListedFile]:
    for (_, names, sizes), batch_kinds in zip(spool, kinds, strict=True):
        yield from map(_listed_file, zip(display_names(names), sizes, batch_kinds, strict=True))
