"""A record's form as it is being filled in: the text of every box, nested like the record.

The state travels in the form itself, so rows can be added without JavaScript and nothing that
was typed is lost, however wrong it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from portal.model.fields import MAX_ITEMS, Content, Kind
from portal.model.profiles import Field
from portal.model.versions import Record
from portal.registry.editing.links import link_text

PREFIX = "f."

State = dict[str, Any]


def has_rows(field: Field) -> bool:
    """Other lists are ticked (terms) or typed a line each."""
    return field.repeats and field.kind in (Kind.GROUP, Kind.LINK)


def state_of(fields: Sequence[Field], content: Content, linked: Mapping[str, Record]) -> State:
    def typed(field: Field, value: Any) -> Any:
        if field.children:
            return state_of(field.children, value, linked)
        if field.kind is Kind.LINK:
            return link_text(value, linked.get(value))
        return "yes" if value is True else str(value)

    state: State = {}
    for field in fields:
        values = [typed(field, value) for value in field.values(content)]
        is_list = has_rows(field) or (field.repeats and field.kind is Kind.TERM)
        state[field.name] = values if is_list else "\n".join(values)
    return state


def read_state(fields: Sequence[Field], form: Mapping[str, list[str]], path: str = PREFIX) -> State:
    state: State = {}
    for field in fields:
        name = path + field.name
        if has_rows(field):
            rows: list[Any] = []
            state[field.name] = rows
            while (row := f"{name}.{len(rows)}") in form and len(rows) <= MAX_ITEMS:
                rows.append(
                    read_state(field.children, form, f"{row}.") if field.children else form[row][0]
                )
        elif field.repeats and field.kind is Kind.TERM:
            state[field.name] = form.get(name, [])
        else:
            state[field.name] = form.get(name, [""])[0].replace("\r\n", "\n")
    return state


def pairs(state: State, fields: Sequence[Field], path: str = PREFIX) -> Iterator[tuple[str, str]]:
    """The state as hidden inputs, which `read_state` reads back."""
    for field in fields:
        name, value = path + field.name, state[field.name]
        if not has_rows(field):
            yield from (
                (name, one) for one in (value if isinstance(value, list) else [value]) if one
            )
            continue
        for index, row in enumerate(value):
            yield f"{name}.{index}", "" if field.children else row
            yield from pairs(row, field.children, f"{name}.{index}.")


def without_blank_rows(fields: Sequence[Field], state: State) -> State:
    """So that an error's path names the same row in the content and in the form."""
    kept = dict(state)
    for field in filter(has_rows, fields):
        rows = (
            without_blank_rows(field.children, row) if field.children else row
            for row in state[field.name]
        )
        kept[field.name] = [row for row in rows if _holds_text(row)]
    return kept


def _holds_text(value: Any) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    return any(map(_holds_text, value.values() if isinstance(value, dict) else value))


def change_rows(fields: Sequence[Field], state: State, command: str) -> str:
    """Carry out `add:<path>` or `remove:<path>.<row>`, and give the path that should get focus."""
    verb, _, path = command.partition(":")
    wanted = path if verb == "add" else path.rpartition(".")[0]
    for list_path, field, rows in _lists(fields, state, ""):
        if list_path == wanted and verb == "add":
            rows.append(state_of(field.children, {}, {}) if field.children else "")
            return f"{path}.{len(rows) - 1}"
        if list_path == wanted:
            rows[:] = [row for index, row in enumerate(rows) if f"{wanted}.{index}" != path]
            return wanted
    return ""


def _lists(
    fields: Sequence[Field], state: State, path: str
) -> Iterator[tuple[str, Field, list[Any]]]:
    for field in filter(has_rows, fields):
        yield path + field.name, field, state[field.name]
        for index, row in enumerate(state[field.name] if field.children else ()):
            yield from _lists(field.children, row, f"{path}{field.name}.{index}.")
