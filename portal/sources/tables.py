"""Reads a spreadsheet with a row for each record of one collection."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from portal.model.dates import DateError, parse_date
from portal.model.definitions import Profiles
from portal.model.fields import Content, Kind
from portal.model.messages import N_, ValidationError
from portal.model.profiles import Field, Profile
from portal.model.record_types.common import BaseRecord
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, read_extensions, read_media_types
from portal.search.tokens import letters, matching_option
from portal.sources.columns import ID, Column, column_for
from portal.sources.files import SourceError, field_error
from portal.sources.parsers import NumberedRow
from portal.sources.statements import ImportedEdit, ParsedBundle

_MAX_ROWS_TO_HEADER = 30
_NUMERIC_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_DATE_WITH_SHORT_YEAR = re.compile(r"(\d\d?[- /]([a-z]{3,9}|\d\d?)[- /])(\d\d)", re.I)
_LIST_OF_CODES = re.compile(r"[\w-]+[/:][\w-]+([\s,]+[\w-]+[/:][\w-]+)*")
_WORDS_FOR_TRUE = ("yes", "true", "1", "x")
_WORDS_FOR_FALSE = ("no", "false", "0")


def profile_of_export(header: Sequence[str], profiles: Profiles) -> Profile | None:
    """Recognise the collection of one of our own CSV reports, so that nobody need name it."""
    if header[:2] == ["PUID", "Format name"]:
        return profiles["formats"]

    field_names = {heading.partition(".")[0] for heading in header[1:]}
    is_export = header[:2] == [ID, "name"] and field_names >= BaseRecord.model_fields.keys()
    if not is_export:
        return None

    # An export from before a collection gained fields has fewer columns.
    candidates = [profile for profile in profiles.values() if field_names <= profile.by_name.keys()]
    return min(candidates, key=lambda profile: len(profile.fields), default=None)


def read_table(rows: list[NumberedRow], profile: Profile, place: str, parsed: ParsedBundle) -> bool:
    """Read each row as an edit, or return False if no row near the top is a header.

    A bad row is noted as a problem, and the others are still read.
    """
    scores = [_header_score(profile, row.cells) for row in rows[:_MAX_ROWS_TO_HEADER]]
    if not any(scores):
        return False
    header_index = scores.index(max(scores))
    header = rows[header_index]
    body = rows[header_index + 1 :]

    table = _Table(profile, header, body, place)
    if table.unused_headings:
        text = N_("these columns were not used: %(names)s")
        names = ", ".join(table.unused_headings)
        parsed.warnings.append(SourceError(place, text, header.line, names=names))

    for line, cells in body:
        if cells == header.cells:
            continue
        try:
            parsed.edits.append(table.read_row(line, cells))
        except SourceError as error:
            parsed.problems.append(error)
    return True


def _header_score(profile: Profile, cells: Sequence[str]) -> int:
    """Count the cells that are known headings. A row in which none identifies a record scores 0."""
    columns = [column for cell in cells if (column := column_for(profile, cell))]
    has_name = any(column.field.name in ("name", "identifiers") for column in columns)
    has_id = ID in map(letters, cells)
    return len(columns) if has_name or has_id else 0


class _Table:
    """Reads the rows under one header."""

    def __init__(
        self, profile: Profile, header: NumberedRow, body: list[NumberedRow], place: str
    ) -> None:
        self._profile = profile
        self._headings = header.cells
        self._place = place

        keys = [letters(heading) for heading in self._headings]
        self._id_index = keys.index(ID) if ID in keys else None

        self._columns: dict[int, Column] = {}
        self.unused_headings: list[str] = []
        for index, heading in enumerate(self._headings):
            if column := column_for(profile, heading):
                if column in self._columns.values():
                    text = N_("two columns mean “%(name)s”")
                    raise SourceError(place, text, header.line, name=heading)
                self._columns[index] = column
            elif heading and index != self._id_index:
                self.unused_headings.append(heading)

        self._is_day_first = _is_day_first(body, self._columns)

    def read_row(self, line: int, cells: list[str]) -> ImportedEdit:
        if any(cells[len(self._headings) :]):
            raise SourceError(self._place, N_("this row has more cells than the header"), line)
        cells = [_clean_cell(cell) for cell in cells] + [""] * len(self._headings)

        record_id = cells[self._id_index] if self._id_index is not None else ""
        edit = ImportedEdit(self._profile.name, self._place, line, record_id)
        for index, column in self._columns.items():
            heading = self._headings[index]
            edit.headings.setdefault(column.field.name, heading)
            try:
                self._read_cell(edit, column, cells[index])
            except ValidationError as error:
                raise field_error(self._place, line, heading, error.message) from None
        return edit

    def _read_cell(self, edit: ImportedEdit, column: Column, cell: str) -> None:
        if column.slice:
            edit.slices[column.slice] = _slice_values(column, cell)
            return

        field = column.field
        edit.covered_fields.add(field.name)
        if column.part:
            # Each line of the cell belongs to the item at the same place in the list.
            items: list[Content] = edit.content.setdefault(field.name, [])
            texts = cell.split("\n") if cell else []
            while len(items) < len(texts):
                items.append({})
            for item, text in zip(items, texts, strict=False):
                item[column.part.name] = self._parse_value(column.part, text.strip())
        elif field.repeats:
            texts = _split_items(cell, field)
            edit.content[field.name] = [self._parse_value(field, text) for text in texts]
        else:
            edit.content[field.name] = self._parse_value(field, cell)

    def _parse_value(self, field: Field, text: str) -> Any:
        """Convert text to a field's kind. An unknown term or flag is left for validation."""
        if field.kind is Kind.DATE and text:
            return self._parse_date(text)
        if field.kind is Kind.TERM:
            return matching_option(text, field.terms) or text
        if field.kind is Kind.FLAG and text.lower() in _WORDS_FOR_TRUE:
            return True
        if field.kind is Kind.FLAG and text.lower() in _WORDS_FOR_FALSE:
            return False
        return text

    def _parse_date(self, text: str) -> str:
        text = _with_century(text)
        match = _NUMERIC_DATE.fullmatch(text)
        if match is None or self._is_day_first is None:
            return parse_date(text)

        if self._is_day_first:
            day, month, year = match.groups()
        else:
            month, day, year = match.groups()
        try:
            return parse_date(f"{year}-{month}-{day}")
        except DateError:
            return parse_date(text)


def _with_century(text: str) -> str:
    """Restore the century of a year that Excel shortened. No digital format is older than 1950."""
    match = _DATE_WITH_SHORT_YEAR.fullmatch(text)
    if not match:
        return text
    day_and_month, _, year = match.groups()
    century = "19" if year >= "50" else "20"
    return f"{day_and_month}{century}{year}"


def _is_day_first(body: list[NumberedRow], columns: Mapping[int, Column]) -> bool | None:
    """Say whether dates such as 01/02/2004 have the day first, going by the table's other dates.

    Return None if those do not show it, or disagree.
    """
    date_indexes = [index for index, column in columns.items() if column.field.kind is Kind.DATE]
    dates = (cells[index] for _, cells in body for index in date_indexes if index < len(cells))

    verdicts = set()
    for date in dates:
        if match := _NUMERIC_DATE.fullmatch(_with_century(date)):
            if int(match[1]) > 12:
                verdicts.add(True)
            elif int(match[2]) > 12:
                verdicts.add(False)
    return verdicts.pop() if len(verdicts) == 1 else None


def _slice_values(column: Column, cell: str) -> list[str]:
    if column.slice == EXTENSIONS:
        return read_extensions(cell)
    if column.slice == MEDIA_TYPES:
        return read_media_types(cell)
    return _split_items(cell)


def _split_items(cell: str, field: Field | None = None) -> list[str]:
    """Split a cell into items. A comma separates them only where no item could hold a comma."""
    holds_terms = field is not None and field.kind is Kind.TERM
    may_hold_codes = field is None or field.kind is Kind.LINK

    items: list[str] = []
    for text in map(str.strip, re.split(r"[\n|;]", cell)):
        if holds_terms:
            items += map(str.strip, text.split(","))
        elif may_hold_codes and _LIST_OF_CODES.fullmatch(text):
            items += re.split(r"[\s,]+", text)
        else:
            items.append(text)
    return [item for item in items if item]


def _clean_cell(cell: str) -> str:
    """Normalise line ends, and drop the apostrophe that our CSV reports put before a formula."""
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return text[1:] if re.match(r"'\s*[=+\-@＝＋－＠]", text) else text
