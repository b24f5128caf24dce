"""The state of a record's form: the text of every input, nested like the record.

The state travels in the form itself, so rows can be added without JavaScript and nothing that
was typed is lost, however wrong it is.

A *path* is a place in the state, such as `owners.0.start`. An input's name is `PREFIX` and then
its path.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from portal.model.fields import MAX_ITEMS, Content, Kind
from portal.model.profiles import Field
from portal.model.versions import Record
from portal.registry.editing.links import link_text

PREFIX = "f."

State = dict[str, Any]
FormData = Mapping[str, list[str]]


class _RowList(NamedTuple):
    path: str
    field: Field
    rows: list[Any]


def has_rows(field: Field) -> bool:
    """Whether the field is a list to which people add rows.

    A list of terms has checkboxes instead, and any other list is typed with an item on each line.
    So are `members`, which can be thousands.
    """
    return field.repeats and field.kind in (Kind.GROUP, Kind.LINK) and field.name != "members"


def _has_checkboxes(field: Field) -> bool:
    return field.repeats and field.kind is Kind.TERM


def from_content(fields: Sequence[Field], content: Content, linked: Mapping[str, Record]) -> State:
    """The state that shows this content. `linked` has the records that it links to, by id."""
    state: State = {}
    for field in fields:
        values = [_show_value(field, value, linked) for value in field.values(content)]
        if has_rows(field) or _has_checkboxes(field):
            state[field.name] = values
        else:
            state[field.name] = "\n".join(values)
    return state


def _show_value(field: Field, value: Any, linked: Mapping[str, Record]) -> Any:
    if field.children:
        return from_content(field.children, value, linked)
    if field.kind is Kind.LINK:
        return link_text(value, linked.get(value))
    return "yes" if value is True else str(value)


def from_form_data(fields: Sequence[Field], form_data: FormData, prefix: str = PREFIX) -> State:
    """The state that a submitted form or a saved draft holds."""
    state: State = {}
    for field in fields:
        name = prefix + field.name
        if has_rows(field):
            state[field.name] = _read_rows(field, form_data, name)
        elif _has_checkboxes(field):
            state[field.name] = form_data.get(name, [])
        elif field.repeats and f"{name}.0" in form_data:  # a draft that was saved with rows
            state[field.name] = "\n".join(_read_rows(field, form_data, name))
        else:
            state[field.name] = form_data.get(name, [""])[0].replace("\r\n", "\n")
    return state


def _read_rows(field: Field, form_data: FormData, name: str) -> list[Any]:
    """Read at most one row more than a list may have, so that the model can refuse the list."""
    rows: list[Any] = []
    for i in range(MAX_ITEMS + 1):
        row_name = f"{name}.{i}"
        if row_name not in form_data:
            break
        if field.children:
            rows.append(from_form_data(field.children, form_data, f"{row_name}."))
        else:
            rows.append(form_data[row_name][0])
    return rows


def as_inputs(
    fields: Sequence[Field], state: State, prefix: str = PREFIX
) -> Iterator[tuple[str, str]]:
    """The state as the names and values of inputs, which `from_form_data` reads back."""
    for field in fields:
        name = prefix + field.name
        value = state[field.name]
        if has_rows(field):
            yield from _rows_as_inputs(field, value, name)
        elif _has_checkboxes(field):
            yield from ((name, term) for term in value if term)
        elif value:
            yield name, value


def _rows_as_inputs(field: Field, rows: list[Any], name: str) -> Iterator[tuple[str, str]]:
    for i, row in enumerate(rows):
        if field.children:
            yield f"{name}.{i}", ""  # says that the row exists, even if it is blank
            yield from as_inputs(field.children, row, f"{name}.{i}.")
        else:
            yield f"{name}.{i}", row


def without_blank_rows(fields: Sequence[Field], state: State) -> State:
    """Drop the blank rows, so that an error's path names the same row in content and form."""
    trimmed = dict(state)
    for field in filter(has_rows, fields):
        rows = state[field.name]
        if field.children:
            rows = [without_blank_rows(field.children, row) for row in rows]
        trimmed[field.name] = [row for row in rows if _has_text(row)]
    return trimmed


def _has_text(value: Any) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    parts = value.values() if isinstance(value, dict) else value
    return any(_has_text(part) for part in parts)


def change_rows(fields: Sequence[Field], state: State, command: str) -> str:
    """Carry out `add:<path>` or `remove:<path>.<row>`, and return the path that should get focus.

    A command that names no list changes nothing.
    """
    verb, _, path = command.partition(":")
    list_path = path if verb == "add" else path.rpartition(".")[0]
    row_lists = {row_list.path: row_list for row_list in _row_lists(fields, state, "")}
    if list_path not in row_lists:
        return ""

    _, field, rows = row_lists[list_path]
    if verb == "add":
        blank_row = from_content(field.children, {}, {}) if field.children else ""
        rows.append(blank_row)
        return f"{list_path}.{len(rows) - 1}"

    rows[:] = [row for i, row in enumerate(rows) if f"{list_path}.{i}" != path]
    return list_path


def _row_lists(fields: Sequence[Field], state: State, prefix: str) -> Iterator[_RowList]:
    """Every list of rows in the state, at any depth."""
    for field in filter(has_rows, fields):
        path = prefix + field.name
        rows = state[field.name]
        yield _RowList(path, field, rows)
        if field.children:
            for i, row in enumerate(rows):
                yield from _row_lists(field.children, row, f"{path}.{i}.")
