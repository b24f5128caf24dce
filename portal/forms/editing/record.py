"""The form of a record, built from its profile. It turns what was typed into content."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from portal.forms.editing import record_layout, record_state
from portal.forms.editing.record_state import PREFIX, FormData, State
from portal.model.fields import Content, Kind
from portal.model.identifiers import parse_puid
from portal.model.messages import N_, Message
from portal.model.profiles import Field, InvalidRecord, Profile
from portal.model.versions import Record
from portal.registry.editing.edits import unsaved_record, validate_content
from portal.registry.editing.links import (
    LinkMatch,
    can_be_made,
    link_text,
    offered_for,
    resolve_link,
)
from portal.registry.node import Node
from portal.store.snapshot import Snapshot

MAX_NAMES_LOOKED_UP = 60

_PICK_PREFIX = "pick."
_NEW_RECORD = "new"


class Label(NamedTuple):
    """A field's untranslated label and, if it has rows, the number of a row, counted from 1."""

    text: str
    row_number: int | None = None


class RecordForm:
    """A form for any collection's records. `base` is the content from which the person started.

    It is not a WTForms form, because its fields come from a profile and nest to any depth.

    `errors` are by path, and so are `candidates`: the records that an unclear link may mean.
    `companions` are the linked records to create along with this one, as (id, collection, name).
    `focus` is the path that gets the keyboard's focus after a row is added or removed.
    """

    def __init__(self, node: Node, snapshot: Snapshot, profile: Profile, base: Content) -> None:
        self._node = node
        self._snapshot = snapshot
        self._base = base
        self._linked_in_base = {target_id for _, target_id in profile.links(base)}
        self._names_looked_up = 0
        self._new_record_ids: dict[tuple[str, str], str] = {}

        self.profile = profile
        self.fields = record_layout.form_fields(profile)
        self.sections = record_layout.sections(profile)
        self.focus = ""
        self.errors: dict[str, Message] = {}
        self.candidates: dict[str, Sequence[Record]] = {}
        self.companions: dict[str, tuple[str, str, str]] = {}

        self.show(base)

    def show(self, content: Content, companions: Iterable[Sequence[str]] = ()) -> None:
        """Replace the state with this content, whose links may lead to companions."""
        linked = self._snapshot.live_records(target for _, target in self.profile.links(content))
        for record_id, collection, name in companions:
            linked[record_id] = unsaved_record(self._snapshot, record_id, collection, name)
        shown_content = record_layout.for_form(self.profile, content)
        self.state = record_state.from_content(self.fields, shown_content, linked)

    def read(self, form_data: FormData) -> None:
        """Replace the state with what was typed."""
        self.state = record_state.from_form_data(self.fields, self._apply_picks(form_data))

    def change_rows(self, command: str) -> None:
        """Add or remove a row, as the value of the pressed button says."""
        self.focus = record_state.change_rows(self.fields, self.state, command)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The state as the names and values of inputs, which `read` takes back."""
        return list(record_state.as_inputs(self.fields, self.state))

    def content(self) -> Content | None:
        """Validate the state and return its content, or else fill in `errors` and return None."""
        self.state = record_state.without_blank_rows(self.fields, self.state)
        content = self._parse_group(self.fields, self.state, "")
        content = record_layout.from_form(self.profile, content, self._base)

        try:
            content = validate_content(self.profile, content, self._base)
        except InvalidRecord as invalid:
            for path, message in invalid.problems.items():
                self.errors.setdefault(self._nearest_path(path), message)

        if self.errors:
            return None
        return record_layout.in_order_of(self._base, content)

    def must_be_open(self, section: record_layout.Section) -> bool:
        """Whether the section has the focus or an error, and so must not be folded away."""
        field_names = {path.partition(".")[0] for path in (self.focus, *self.errors)}
        return any(field.name in field_names for field in section.fields)

    def labels_along(self, path: str) -> list[Label]:
        """The labels that lead to an input, outermost first. Empty if there is no such input."""
        fields = {field.name: field for field in self.fields}
        labels: list[Label] = []
        for step in path.split("."):
            if step.isdecimal() and labels:
                labels[-1] = Label(labels[-1].text, int(step) + 1)
            elif step in fields:
                labels.append(Label(fields[step].label))
                fields = {child.name: child for child in fields[step].children}
        return labels

    def _apply_picks(self, form_data: FormData) -> FormData:
        """Replace each unclear name by the candidate that the person picked for it.

        A pick's value is a record's id, or `new`, and then the name for which it was offered.
        It is ignored if the person has typed another name since.
        """
        updated = dict(form_data)
        for pick_name, values in form_data.items():
            if not pick_name.startswith(_PICK_PREFIX + PREFIX):
                continue
            input_name = pick_name.removeprefix(_PICK_PREFIX)
            pick, _, offered_for = values[0].partition(" ")
            typed_name = form_data.get(input_name, [""])[0].strip()
            if typed_name == offered_for:
                updated[input_name] = [self._text_for_pick(pick, input_name, typed_name)]
        return updated

    def _text_for_pick(self, pick: str, input_name: str, typed_name: str) -> str:
        if pick != _NEW_RECORD:
            return link_text(pick, self._snapshot.record(pick))

        # A name that is in several rows of one field becomes a single new record.
        field_name = input_name.split(".")[1]
        record_id = self._new_record_ids.setdefault((field_name, typed_name), self._node.new_id())
        return f"{typed_name} [{record_id}]"

    def _nearest_path(self, path: str) -> str:
        """The longest start of a path that the form has. A line of a list has no input, say."""
        steps = []
        value = self.state
        for step in path.split("."):
            if isinstance(value, dict) and step in value:
                value = value[step]
            elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
                value = value[int(step)]
            else:
                break
            steps.append(step)
        return ".".join(steps)

    def _parse_group(self, fields: Sequence[Field], state: State, prefix: str) -> Content:
        return {
            field.name: self._parse_field(field, state[field.name], prefix + field.name)
            for field in fields
        }

    def _parse_field(self, field: Field, value: Any, path: str) -> Any:
        if record_state.has_rows(field):
            return [self._parse_value(field, row, f"{path}.{i}") for i, row in enumerate(value)]
        if field.repeats and field.kind is Kind.LINK:
            return self._parse_link_lines(field, value, path)
        if field.repeats:
            return value if isinstance(value, list) else value.split("\n")
        return self._parse_value(field, value, path)

    def _parse_link_lines(self, field: Field, text: str, path: str) -> list[str]:
        """Read a link from each line, and name the lines that are unclear."""
        record_ids = []
        unclear = []
        for line in filter(None, map(str.strip, text.split("\n"))):
            record_ids.append(self._parse_link(field, line, path))
            if self.candidates.pop(path, None) is not None:
                unclear.append(line[:60])
        if unclear:
            message = N_(
                "These lines do not name one record: %(lines)s. Give a PUID or a whole name."
            )
            self.errors[path] = Message(message, {"lines": "; ".join(unclear[:10])})
        return list(dict.fromkeys(record_ids))

    def _parse_value(self, field: Field, value: Any, path: str) -> Any:
        if field.children:
            return self._parse_group(field.children, value, f"{path}.")
        if field.kind is Kind.LINK and value.strip():
            return self._parse_link(field, value.strip(), path)
        if field.kind is Kind.FLAG:
            return bool(value)
        return value

    def _parse_link(self, field: Field, text: str, path: str) -> str:
        """The id of the record that the text means, which may be a new companion.

        If that is unclear, this notes an error and the candidates. It then returns a well-formed
        id all the same, so that the rest of the content can still be checked.
        """
        target_id, candidates = self._look_up_link(text, field.target, path)
        if target_id:
            if target_id in self._linked_in_base or self._snapshot.record(target_id):
                return target_id

            name = text.rpartition("[")[0].strip()
            if name and self._node.is_minted(target_id) and can_be_made(field.target):
                self.companions[target_id] = (target_id, field.target, name)
                return target_id

        self.candidates[path] = candidates
        self.errors[path] = Message(N_("Choose the record that you mean, or type another name."))
        return f"{self._node.name}:unresolved"

    def _look_up_link(self, text: str, collection: str, path: str) -> LinkMatch:
        """Find what a link's text means. A name costs a search, so only so many are looked up."""
        record_id = text.removesuffix("]").rpartition("[")[2]
        if record_id in self._linked_in_base and not collection:
            return LinkMatch(record_id)
        if not (text.endswith("]") or parse_puid(text)):
            self._names_looked_up += 1
            if self._names_looked_up > MAX_NAMES_LOOKED_UP:
                return LinkMatch(None)
        offered = offered_for(self.profile.name, path.partition(".")[0])
        return resolve_link(self._node, self._snapshot, text, collection, offered)
