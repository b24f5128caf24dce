"""Reads Wikidata's formats and programs: the results of queries, and extracts of items and PUIDs.

Wikidata's signatures are not read, since most cite no source.
"""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any

from portal.model.crosswalk.registries import WIKIDATA
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.parsers import NumberedRow
from portal.sources.registries import wikidata_items as items
from portal.sources.registries.entries import add_file
from portal.sources.registries.wikidata_items import Item, item_in
from portal.sources.statements import ParsedBundle

_SUBJECT_COLUMNS = ("uri", "item", "program", "software", "format")
_LISTS_OF_AN_ITEM = {"extensions": items.EXTENSION, "media_types": items.MEDIA_TYPE}
_FIRST_ITEM_LINE = re.compile(r'\s*\{[^\n]*"qid"\s*:\s*"')
_VALUES_NAMED = 3
_ROWS_UP_TO_HEADER = 10
_NOT_RESULTS = N_("is not a query’s results as Wikidata gives them")
_NO_SUBJECT = N_("has no column of Wikidata’s items; name it one of %(names)s")
_NO_ROLE = N_(
    "does not say whether its programs read or write the formats; name that column “reads” or "
    "“writes”"
)
_NOT_AN_ITEM = N_("is not an item with a Q number, a label and lists of texts")
_NOT_A_LINK = N_("does not give a format’s PUID and an item’s Q number, and was left out")
_MALFORMED_VALUES = N_("has malformed values, which were left out: %(count)s, such as %(values)s")


class _File:
    """The items of one file, which reach the bundle only once all of it has been read."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._items: dict[str, Item] = {}
        self._malformed: dict[str, None] = {}

    @property
    def has_items(self) -> bool:
        return bool(self._items)

    def item(self, item_id: str, line: int | None = None) -> Item:
        if item_id not in self._items:
            self._items[item_id] = Item(item_id, line)
        return self._items[item_id]

    def add(self, item: Item, kind: str, text: str, language: str = "") -> None:
        if not item.add(kind, text, language):
            self._malformed[f"{text[:60]!r} ({item.id})"] = None

    def add_to(self, parsed: ParsedBundle, columns: Collection[str] = ()) -> None:
        """State each item. Only results with a column for every fact can replace what is held."""
        is_of_programs = items.FORMAT_FACTS.isdisjoint(columns) and any(
            kind in columns for kind in items.PROGRAM_FACTS
        )
        statements = [
            item.statement(self._place, is_among_programs=is_of_programs)
            for item in self._items.values()
        ]
        is_partial = not all(kind in columns for kind in items.FACTS)
        add_file(parsed, WIKIDATA, statements, self._place, is_partial=is_partial)

        if self._malformed:
            values = ", ".join(list(self._malformed)[:_VALUES_NAMED])
            count = len(self._malformed)
            parsed.notes.append(
                SourceError(self._place, _MALFORMED_VALUES, count=count, values=values)
            )


def read_results(data: Any, place: str, parsed: ParsedBundle) -> None:
    """Read a page of a query's results in SPARQL's JSON. Columns of other names are passed over."""
    file = _File(place)
    try:
        columns = list(data["head"]["vars"])
        subject = _subject_column(columns, place)
        kinds_by_column = {f"{subject}Label": items.LABEL} | {kind: kind for kind in items.FACTS}
        for row in data["results"]["bindings"]:
            # Lexemes and properties can have an item's properties too.
            if item_id := item_in(row[subject]["value"]):
                item = file.item(item_id)
                for column, cell in row.items():
                    if column in kinds_by_column and cell.get("type") != "bnode":
                        language = cell.get("xml:lang", "")
                        file.add(item, kinds_by_column[column], cell["value"], language)
    except (LookupError, TypeError, AttributeError):
        raise SourceError(place, _NOT_RESULTS) from None
    if file.has_items or not parsed.statements:  # the last of several pages can be empty
        file.add_to(parsed, columns)


def _subject_column(columns: Sequence[str], place: str) -> str:
    subjects = [name for name in _SUBJECT_COLUMNS if name in columns]
    if not subjects:
        raise SourceError(place, _NO_SUBJECT, names=", ".join(_SUBJECT_COLUMNS))
    if "format" in subjects[1:] and items.PROGRAM_FACTS.isdisjoint(columns):
        raise SourceError(place, _NO_ROLE)
    return subjects[0]


def is_item_lines(text: str) -> bool:
    return _FIRST_ITEM_LINE.match(text, 0, 10_000) is not None


def read_item_lines(text: str, place: str, parsed: ParsedBundle) -> None:
    """Read JSON Lines, each with an item's `qid`, `label`, `extensions` and `media_types`."""
    file = _File(place)
    for number, line in enumerate(re.split("\r\n?|\n", text), 1):
        if not line.strip():
            continue
        try:
            _read_item_line(json.loads(line), number, file)
        except json.JSONDecodeError as error:
            problem = N_("is not valid JSON: %(cause)s")
            raise SourceError(place, problem, number, cause=error.msg) from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise SourceError(place, _NOT_AN_ITEM, number) from None
    file.add_to(parsed)


def _read_item_line(data: Any, line: int, file: _File) -> None:
    item_id = item_in(data["qid"])
    lists = {kind: data[key] or [] for key, kind in _LISTS_OF_AN_ITEM.items() if key in data}
    if not item_id or not all(isinstance(values, list) for values in lists.values()):
        raise ValueError(line)

    item = file.item(item_id, line)
    file.add(item, items.LABEL, data.get("label") or "")
    for kind, values in lists.items():
        for value in values:
            file.add(item, kind, value)


def read_puid_links(rows: Sequence[NumberedRow], place: str, parsed: ParsedBundle) -> bool:
    """Read a table with the columns `puid` and `qid`, or return False if this is another."""
    first_rows = [[cell.lower() for cell in row.cells] for row in rows[:_ROWS_UP_TO_HEADER]]
    headings = next((cells for cells in first_rows if {"puid", "qid"} <= set(cells)), None)
    if headings is None:
        return False

    file = _File(place)
    for line, cells in rows[first_rows.index(headings) + 1 :]:
        row = dict(zip(headings, cells, strict=False))
        item_id = item_in(row.get("qid", ""))
        puid = row.get("puid", "")
        if item_id and items.format_id(puid):
            file.add(file.item(item_id, line), items.PUID, puid)
        else:
            parsed.problems.append(SourceError(place, _NOT_A_LINK, line))
    file.add_to(parsed)
    return True
