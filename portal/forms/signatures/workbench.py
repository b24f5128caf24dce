"""The forms of the identify page and of the workbench."""

from collections.abc import Mapping
from dataclasses import replace

from portal.forms.core.inputs import REASON, Form, Input, worded
from portal.identify.drafts import Row
from portal.identify.patterns import compile_pattern
from portal.model.fields import NOT_XML
from portal.model.messages import N_, Message
from portal.model.sequences import SequenceError
from portal.model.vocabularies import BOF, POSITIONS

MAX_ROWS = 12
MAX_VALUE = 8_000

IDENTIFY = Form(
    N_("Identify files"),
    N_("Identify"),
    (
        Input(
            "files",
            N_("Files"),
            N_("Up to 200 files, of 500 MB in all. They are not kept."),
            "files",
        ),
    ),
)
SAMPLES = Input(
    "samples", N_("Add samples"), N_("They are deleted an hour after you last use them."), "files"
)
SAVING = (
    Input(
        "format", N_("Add it to this format"), N_("Its PUID or id. Leave empty for a new format.")
    ),
    Input("name", N_("Name of the new format")),
    Input("extensions", N_("Extensions")),
    Input("signature_name", N_("Name of the signature")),
    REASON,
)
_ROW = (
    Input("position", N_("Position"), control="select", options=worded({p: p for p in POSITIONS})),
    Input("offset", N_("Offset")),
    Input("max_offset", N_("Maximum further offset")),
    Input("path", N_("File inside a container")),
    Input("value", N_("Bytes"), control="lines"),
)


def row_inputs(index: int) -> list[Input]:
    return [replace(one, name=f"{one.name}-{index}") for one in _ROW]


def inputs_by_name(rows: list[list[Input]]) -> dict[str, Input]:
    return {one.name: one for group in (*rows, SAVING, [SAMPLES]) for one in group}


def row_count(given: Mapping[str, str]) -> int:
    return max(1, sum(f"value-{index}" in given for index in range(MAX_ROWS)))


def row_values(rows: list[Row]) -> dict[str, str]:
    pairs = ((index, *pair) for index, row in enumerate(rows) for pair in row._asdict().items())
    return {f"{name}-{index}": str(value) for index, name, value in pairs}


def read_rows(given: Mapping[str, str], errors: dict[str, Message]) -> dict[int, Row]:
    """The rows that are not empty, by their place in the form."""
    rows = {}
    for index in range(row_count(given)):
        said = {
            one.name: NOT_XML.sub(" ", given.get(f"{one.name}-{index}", "")).strip() for one in _ROW
        }
        if said["value"] or said["path"]:
            offsets = [
                _whole(said[name], f"{name}-{index}", errors) for name in ("offset", "max_offset")
            ]
            position = said["position"] if said["position"] in POSITIONS else BOF
            rows[index] = Row(position, offsets[0], offsets[1], said["value"], said["path"])
            if problem := _problem_with(rows[index]):
                errors[f"value-{index}"] = problem
    for index, row in rows.items():
        if not row.path and any(one.path for one in rows.values()):
            errors[f"path-{index}"] = Message(N_("Name a file in every sequence, or in none."))
    return rows


def _whole(text: str, name: str, errors: dict[str, Message]) -> int:
    try:
        number = int(text or "0", 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        number = -1
    if not 0 <= number < 10**15:
        errors[name] = Message(N_("Enter a whole number, such as 512 or 0x200."))
    return max(number, 0)


def _problem_with(row: Row) -> Message | None:
    if len(row.value) > MAX_VALUE:
        return Message(N_("Use at most %(limit)s characters."), {"limit": MAX_VALUE})
    try:
        if row.value:
            compile_pattern(row.placed)
    except SequenceError as error:
        return error.message
    return None
