"""Reads a spreadsheet with a row for each record of one collection."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from portal.model.dates import DateError, parse_date
from portal.model.definitions import Profiles
from portal.model.fields import Content, Kind
from portal.model.messages import N_, ValidationError
from portal.model.profiles import Field, Profile
from portal.model.record_types.common import BaseRecord as Common
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, read_extensions, read_media_types
from portal.search.tokens import letters, matching_option
from portal.sources.columns import ID, Column, column_for
from portal.sources.files import SourceError, in_field
from portal.sources.grids import Rows
from portal.sources.statements import ImportedEdit, ParsedBundle

_HEADER_WITHIN = 30
_NUMERIC_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_SHORT_YEAR = re.compile(r"(\d\d?[- /]([a-z]{3,9}|\d\d?)[- /])(\d\d)", re.I)
_CODES = re.compile(r"[\w-]+[/:][\w-]+([\s,]+[\w-]+[/:][\w-]+)*")
_FLAGS = dict.fromkeys(("yes", "true", "1", "x"), True) | dict.fromkeys(("no", "false", "0"), False)


def exported_collection(header: Sequence[str], profiles: Profiles) -> Profile | None:
    """The collection of one of our own CSV reports, which needs no telling."""
    if header[:2] == ["PUID", "Format name"]:
        return profiles["formats"]
    names = {heading.partition(".")[0] for heading in header[1:]}
    fitting = [one for one in profiles.values() if names <= one.by_name.keys()]
    is_export = header[:2] == [ID, "name"] and names >= Common.model_fields.keys()
    # An export from before a collection gained fields has fewer columns.
    return min(fitting, key=lambda one: len(one.fields), default=None) if is_export else None


def read_table(rows: Rows, profile: Profile, place: str, reading: ParsedBundle) -> bool:
    """False if no row near the top is a header. A bad row is a problem, and the others are read."""
    scores = [_score(profile, cells) for _, cells in rows[:_HEADER_WITHIN]]
    if not any(scores):
        return False
    start = scores.index(max(scores))
    table = _Table(profile, *rows[start], rows[start + 1 :], place)
    if table.unused:
        text = N_("these columns were not used: %(names)s")
        reading.warnings.append(
            SourceError(place, text, rows[start][0], names=", ".join(table.unused))
        )
    for line, cells in rows[start + 1 :]:
        try:
            if cells != rows[start][1]:
                reading.entries.append(table.entry(line, cells))
        except SourceError as error:
            reading.problems.append(error)
    return True


def _score(profile: Profile, cells: Sequence[str]) -> int:
    columns = [column_for(profile, cell) for cell in cells]
    names = any(one and one.field.name in ("name", "identifiers") for one in columns)
    return sum(map(bool, columns)) if names or ID in map(letters, cells) else 0


class _Table:
    def __init__(
        self, profile: Profile, line: int, header: list[str], body: Rows, place: str
    ) -> None:
        self._profile, self._header, self._place = profile, header, place
        self._id = next((i for i, heading in enumerate(header) if letters(heading) == ID), None)
        self._columns: dict[int, Column] = {}
        for index, heading in enumerate(header):
            if column := column_for(profile, heading):
                if column in self._columns.values():
                    raise SourceError(place, N_("two columns mean “%(name)s”"), line, name=heading)
                self._columns[index] = column
        used = {*self._columns, self._id}
        self.unused = [heading for i, heading in enumerate(header) if heading and i not in used]
        self._day_first = _is_day_first(body, self._columns)

    def entry(self, line: int, cells: list[str]) -> ImportedEdit:
        if any(cells[len(self._header) :]):
            raise SourceError(self._place, N_("this row has more cells than the header"), line)
        cells = [_unguarded(cell) for cell in cells] + [""] * len(self._header)
        given_id = cells[self._id] if self._id is not None else ""
        entry = ImportedEdit(self._profile.name, self._place, line, given_id)
        for index, column in self._columns.items():
            entry.headings.setdefault(column.field.name, self._header[index])
            try:
                self._fill(entry, column, cells[index])
            except ValidationError as mistake:
                raise in_field(self._place, line, self._header[index], mistake.message) from None
        return entry

    def _fill(self, entry: ImportedEdit, column: Column, cell: str) -> None:
        field = column.field
        if column.slice:
            read = {EXTENSIONS: read_extensions, MEDIA_TYPES: read_media_types}.get(
                column.slice, _items
            )
            entry.slices[column.slice] = read(cell)
            return
        entry.speaks_for.add(field.name)
        if column.part:
            items: list[Content] = entry.content.setdefault(field.name, [])
            for index, text in enumerate(cell.split("\n") if cell else ()):
                items += [{} for _ in range(index + 1 - len(items))]
                items[index][column.part.name] = self._value(column.part, text.strip())
        elif field.repeats:
            entry.content[field.name] = [self._value(field, item) for item in _items(cell, field)]
        else:
            entry.content[field.name] = self._value(field, cell)

    def _value(self, field: Field, text: str) -> Any:
        if text and field.kind is Kind.DATE:
            return self._date(text)
        if field.kind is Kind.TERM:
            return matching_option(text, field.terms) or text
        return _FLAGS.get(text.lower(), text) if field.kind is Kind.FLAG else text

    def _date(self, text: str) -> str:
        text = _with_century(text)
        found = _NUMERIC_DATE.fullmatch(text)
        if found is None or self._day_first is None:
            return parse_date(text)
        day, month = (found[1], found[2]) if self._day_first else (found[2], found[1])
        try:
            return parse_date(f"{found[3]}-{month}-{day}")
        except DateError:
            return parse_date(text)


def _with_century(text: str) -> str:
    """Excel shortens 1997 to 97. No digital format is older than 1950."""
    found = _SHORT_YEAR.fullmatch(text)
    return f"{found[1]}{'19' if found[3] >= '50' else '20'}{found[3]}" if found else text


def _is_day_first(body: Rows, columns: Mapping[int, Column]) -> bool | None:
    """What the table's other dates show about one such as 01/02/2004, or None if they do not."""
    dated = [index for index, column in columns.items() if column.field.kind is Kind.DATE]
    cells = (_with_century(row[index]) for _, row in body for index in dated if index < len(row))
    pairs = [(int(f[1]), int(f[2])) for f in map(_NUMERIC_DATE.fullmatch, cells) if f]
    orders = {first > 12 for first, second in pairs if max(first, second) > 12}
    return orders.pop() if len(orders) == 1 else None


def _items(cell: str, field: Field | None = None) -> list[str]:
    """A comma parts items only where no item could hold one."""
    items = [one.strip() for one in re.split(r"[\n|;]", cell)]
    if field and field.kind is Kind.TERM:
        items = [one.strip() for item in items for one in item.split(",")]
    elif field is None or field.kind is Kind.LINK:
        items = [
            one for i in items for one in (re.split(r"[\s,]+", i) if _CODES.fullmatch(i) else [i])
        ]
    return [item for item in items if item]


def _unguarded(cell: str) -> str:
    """Our CSV reports put an apostrophe before what could run as a formula."""
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return text[1:] if re.match(r"'\s*[=+\-@＝＋－＠]", text) else text
