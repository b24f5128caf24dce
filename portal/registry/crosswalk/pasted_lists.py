"""Reading a list of extensions as people paste it, and looking each one up."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from portal.model.crosswalk import keys
from portal.model.messages import N_
from portal.registry.crosswalk.file_counts import FileCount, file_count
from portal.registry.crosswalk.lookups import Lookup, look_up
from portal.registry.crosswalk.mentions import Key, endings_of, extension_key, records_with
from portal.registry.permissions import Refused
from portal.search.commonness import commonness_by_extension
from portal.store.snapshot import Snapshot

MAX_EXTENSIONS = 1_000
MAX_CHARACTERS = 200_000
_MAX_LINE_WITH_COUNT = 500

_NUMBER = r"(?P<count>\d{1,3}(?:[,.'\u00a0\u202f ]\d{3}){1,5}|\d{1,18})"
_MORE_FIGURES = r"(?:[\s,;|\"]+\(?[\d.]+ ?(?:%|[KMGT]i?B)?\)?)*+"
_COUNT_LAST = re.compile(
    rf"\"?(?P<name>[^\s,;|:\"]+)[\s,;|:\"]+\(?{_NUMBER}(?: files?)?\)?{_MORE_FIGURES}[\s,;|\"]*"
)
_COUNT_FIRST = re.compile(rf"\"?{_NUMBER}[\s,;|\"]+(?P<name>[^\s,;|\"]+)\"?")
_LAST_COUNT = re.compile(rf"(?<![^\s,;|])\"?{_NUMBER}\"?$")
_EXTENSION_HEADING = re.compile(r"(file[ _]?)?(extensions?|ext|suffix)", re.I)
_COUNT_HEADING = re.compile(r".*(count|files|number|total).*", re.I)
_EXTENSION = re.compile(r"[^\s/\\:*?\"<>|()]{1,40}")
_PATH = re.compile(r"\"?(?:[A-Za-z]:|\.{0,2})[/\\]")
_WRAPPING = " \"'`“”‘’[]{}•"


class Item(NamedTuple):
    """An extension or a file's name, with the number of files that the list gives for it."""

    text: str
    files: int | None = None

    @property
    def name(self) -> str:
        """The text without any folders."""
        return re.split(r"[/\\]", self.text)[-1]

    @property
    def name_key(self) -> Key:
        return Key(keys.FILE_NAME, self.name.lower())

    @property
    def endings(self) -> list[Key]:
        """The extensions that it may mean, the longest first. There are none if it names none."""
        name = self.name
        if name != self.text and "." not in name:
            return []
        endings = endings_of(name.rstrip("."))
        return endings if _EXTENSION.fullmatch(endings[-1].value) else []


class ListRow(NamedTuple):
    """One extension of a list. `lookup` is None if no source knows it.

    A row for a name that a source knows as a whole has that `file_name`, as it was first written.
    """

    key: Key
    files: int
    lookup: Lookup | None
    file_name: str = ""

    @property
    def published_count(self) -> FileCount | None:
        return file_count(self.key.value) if self.key.is_extension else None


class ListAnswer(NamedTuple):
    """`has_counts` if the list gave counts or repeated an extension; `skipped` names none."""

    rows: Sequence[ListRow]
    has_counts: bool
    skipped: Sequence[str]


def read_list(text: str) -> list[Item]:
    """Split a pasted list into items. It is refused if it is too long or has no extension."""
    if len(text) > MAX_CHARACTERS:
        raise Refused(N_("Use at most %(limit)s characters."), "list", limit=MAX_CHARACTERS)
    items = _items([line for line in text.lstrip("\ufeff").splitlines() if line.strip()])
    extensions = {ending for item in items for ending in item.endings[-1:]}
    if not extensions:
        raise Refused(N_("Give at least one extension, such as pdf."), "list")
    if len(extensions) > MAX_EXTENSIONS:
        problem = N_("The list has %(found)s different extensions. Give at most %(limit)s.")
        raise Refused(problem, "list", found=len(extensions), limit=MAX_EXTENSIONS)
    return items


def look_up_list(snapshot: Snapshot, items: Sequence[Item]) -> ListAnswer:
    """Give each extension a row, in the list's order. A name has its longest known ending.

    A name that a source knows as a whole, such as Makefile, has a row of its own.
    """
    whole_names = _whole_names(snapshot, items)
    spellings: dict[Key, str] = {}
    compounds = records_with(snapshot, chain.from_iterable(item.endings[:-1] for item in items))
    files: dict[Key, int] = {}
    skipped = []
    for item in items:
        if item in whole_names:
            key = item.name_key
            spellings.setdefault(key, item.name)
        elif endings := item.endings:
            key = next((ending for ending in endings if ending in compounds), endings[-1])
        else:
            skipped.append(item.text)
            continue
        files[key] = files.get(key, 0) + (1 if item.files is None else item.files)

    lookups = look_up(snapshot, files)
    rows = [
        ListRow(key, count, lookups.get(key), spellings.get(key, ""))
        for key, count in files.items()
    ]
    has_counts = any(item.files is not None for item in items) or max(files.values()) > 1
    return ListAnswer(rows, has_counts, list(dict.fromkeys(skipped)))


def _whole_names(snapshot: Snapshot, items: Sequence[Item]) -> set[Item]:
    """Return the items that are known names of files.

    One that could be a known extension counts only with a source's own capitals, as README has.
    """
    records = records_with(snapshot, (item.name_key for item in items))
    named = [item for item in items if item.name_key in records]
    extensions = records_with(snapshot, (extension_key(item.text) for item in named))

    def is_name(item: Item) -> bool:
        key = extension_key(item.text)
        if "." in key.value or key not in extensions:
            return True
        spellings = (record.content.get("file_names", ()) for record in records[item.name_key])
        return not item.text.islower() and item.text in chain.from_iterable(spellings)

    return set(filter(is_name, named))


def _items(lines: Sequence[str]) -> list[Item]:
    table = _headed_table(lines) if len(lines) > 1 else None
    return list(_unheaded_items(lines)) if table is None else table


def _unheaded_items(lines: Sequence[str]) -> Iterator[Item]:
    lines = [line.strip() for line in lines]
    counted = max((_counted(lines, form) for form in (_COUNT_LAST, _COUNT_FIRST)), key=_fit)
    # On one line with commas, a number is an extension, such as Lotus's 123.
    is_one_row = len(lines) == 1 and "," in lines[0]
    has_counts = 2 * len(counted) >= len(lines) and not is_one_row
    for number, line in enumerate(lines):
        if has_counts and number in counted:
            yield counted[number]
        elif has_counts and number == 0 and _COUNT_HEADING.fullmatch(line[:_MAX_LINE_WITH_COUNT]):
            continue
        else:
            # Among counted lines, such as "(no extension),9", a last number is still a count.
            text = _LAST_COUNT.sub("", line) if has_counts else line
            yield from map(Item, filter(None, (name.strip(_WRAPPING) for name in _names(text))))


def _headed_table(lines: Sequence[str]) -> list[Item] | None:
    """Read a table whose first line names a column of extensions, or return None for another."""
    delimiter = next((mark for mark in "\t,;|" if mark in lines[0]), "")
    try:
        header, *rows = csv.reader(lines, delimiter=delimiter) if delimiter else _words(lines)
    except csv.Error:
        return None
    names = [cell.strip() for cell in header]
    extension_columns = [i for i, name in enumerate(names) if _EXTENSION_HEADING.fullmatch(name)]
    count_columns = [i for i, name in enumerate(names) if _COUNT_HEADING.fullmatch(name[:50])]
    # "ext" is an extension too, so among others it is a heading only beside one for counts.
    is_list = len(names) > 1 and not count_columns and "ext" in names
    if not extension_columns or is_list:
        return None
    if len(names) == 1:
        return list(_unheaded_items(lines[1:]))

    def cell(row: Sequence[str], columns: Sequence[int]) -> str:
        return row[columns[0]].strip() if columns and columns[0] < len(row) else ""

    items = []
    for row in rows:
        if text := cell(row, extension_columns).strip(_WRAPPING):
            count = cell(row, count_columns)
            items.append(Item(text, _digits(count) if re.fullmatch(_NUMBER, count) else None))
    return items


def _words(lines: Iterable[str]) -> Iterator[list[str]]:
    """Split lines whose columns are lined up with spaces."""
    for line in lines:
        yield re.split(r"(?<!\bfile)\s+(?![^()]{0,40}\))", line.strip(), flags=re.I)


def _counted(lines: Sequence[str], form: re.Pattern[str]) -> dict[int, Item]:
    """Return the lines that are an extension and a count in this form, by their number."""
    matches = (len(line) < _MAX_LINE_WITH_COUNT and form.fullmatch(line) for line in lines)
    return {
        number: Item(match["name"], _digits(match["count"]))
        for number, match in enumerate(matches)
        if match
    }


def _fit(counted: dict[int, Item]) -> tuple[int, int]:
    return len(counted), sum(not item.text.isdecimal() for item in counted.values())


def _digits(text: str) -> int:
    return int(re.sub(r"\D", "", text))


def _names(line: str) -> Iterator[str]:
    """Split a line into extensions and files' names, which may hold spaces."""
    if _PATH.match(line) and not re.search(r"\.\w+\"?[,;|\t]", line):
        yield line
        return
    for cell in re.split(r"[,;|\t]", line):
        words = cell.split()
        if _is_one_name(words):
            yield cell
        else:
            yield from (word for word in words if word not in ("-", "*"))


def _is_one_name(words: Sequence[str]) -> bool:
    """Tell "Annual report.doc" and "(no extension)" from "pdf doc tar.gz"."""
    if len(words) < 2:
        return False
    *first_words, last = words
    if words[0].startswith("(") and last.endswith(")"):
        return True
    if "." not in last.strip("*.") or any(re.search(r"\.[^\W\d]", word) for word in first_words):
        return False
    known = commonness_by_extension()
    return 2 * sum(word.lower() in known for word in first_words) <= len(first_words)
