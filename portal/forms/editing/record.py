"""A record's form: its state, and the content that the state comes to."""

from collections.abc import Mapping, Sequence
from typing import Any

from portal.forms.editing import record_layout as layout
from portal.forms.editing import record_state
from portal.forms.editing.record_state import PREFIX, State
from portal.model.fields import Content, Kind
from portal.model.messages import N_, Message
from portal.model.profiles import Field, InvalidRecord, Profile
from portal.model.versions import Record
from portal.registry.editing.edits import checked
from portal.registry.editing.links import LinkMatch, can_be_made, link_text, resolve_link
from portal.registry.node import Node
from portal.store.snapshot import Snapshot

MAKE = "new"
MAX_NAMES_LOOKED_UP = 60


class RecordForm:
    """`errors` and `candidates` are by path. `companions` are the records to make in passing."""

    def __init__(self, node: Node, snapshot: Snapshot, profile: Profile, base: Content) -> None:
        self._node, self._snapshot, self._base = node, snapshot, base
        self.profile = profile
        self.fields = layout.form_fields(profile)
        self.sections = layout.sections(profile)
        self._linked_before = {target for _, target in profile.links(base)}
        linked = snapshot.living(self._linked_before)
        self.state = record_state.state_of(self.fields, layout.for_form(profile, base), linked)
        self.focus = ""
        self.errors: dict[str, Message] = {}
        self.candidates: dict[str, Sequence[Record]] = {}
        self.companions: dict[str, tuple[str, str, str]] = {}
        self._names_looked_up = 0
        self._made: dict[tuple[str, str], str] = {}

    def read(self, form: Mapping[str, list[str]]) -> None:
        """Take what was typed. A pick among candidates replaces the name that led to it."""
        form = dict(form)
        for name in [name for name in form if name.startswith(f"pick.{PREFIX}")]:
            box, (pick, _, offered_for) = name.removeprefix("pick."), form[name][0].partition(" ")
            text = form.get(box, [""])[0].strip()
            if text == offered_for and pick == MAKE:
                made = self._made.setdefault((box.split(".")[1], text), self._node.new_id())
                form[box] = [f"{text} [{made}]"]
            elif text == offered_for:
                form[box] = [link_text(pick, self._snapshot.record(pick))]
        self.state = record_state.read_state(self.fields, form)

    def change_rows(self, command: str) -> None:
        self.focus = record_state.change_rows(self.fields, self.state, command)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(record_state.pairs(self.state, self.fields))

    def content(self) -> Content | None:
        """The checked content, or None with `errors` filled in."""
        self.state = record_state.without_blank_rows(self.fields, self.state)
        content = layout.from_form(
            self.profile, self._group(self.fields, self.state, ""), self._base
        )
        try:
            content = layout.in_order_of(self._base, checked(self.profile, content, self._base))
        except InvalidRecord as invalid:
            for path, message in invalid.problems.items():
                self.errors.setdefault(self._shown_at(path), message)
        return None if self.errors else content

    def calls_for(self, section: layout.Section) -> bool:
        """Whether the section holds the focus or an error, and so must be shown open."""
        wanted = {path.partition(".")[0] for path in (self.focus, *self.errors)}
        return any(field.name in wanted for field in section.fields)

    def label_of(self, path: str) -> list[tuple[str, int | None]]:
        """The labels that lead to a box, each with its row's number. Empty if there is no box."""
        fields: Sequence[Field] = self.fields
        labels: list[tuple[str, int | None]] = []
        for step in path.split("."):
            if step.isdecimal() and labels:
                labels[-1] = (labels[-1][0], int(step) + 1)
            elif field := next((one for one in fields if one.name == step), None):
                labels.append((field.label, None))
                fields = field.children
        return labels

    def _shown_at(self, path: str) -> str:
        """The nearest place in the form: a line of a list has no box of its own, say."""
        shown, value = [], self.state
        for step in path.split("."):
            if isinstance(value, dict) and step in value:
                value = value[step]
            elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
                value = value[int(step)]
            else:
                break
            shown.append(step)
        return ".".join(shown)

    def _group(self, fields: Sequence[Field], state: State, path: str) -> Content:
        content: Content = {}
        for field in fields:
            here, typed = path + field.name, state[field.name]
            if record_state.has_rows(field):
                content[field.name] = [
                    self._value(field, one, f"{here}.{i}") for i, one in enumerate(typed)
                ]
            elif field.repeats:
                content[field.name] = typed if isinstance(typed, list) else typed.split("\n")
            else:
                content[field.name] = self._value(field, typed, here)
        return content

    def _value(self, field: Field, typed: Any, path: str) -> Any:
        if field.children:
            return self._group(field.children, typed, f"{path}.")
        if field.kind is Kind.LINK and typed.strip():
            return self._link(field, typed.strip(), path)
        return bool(typed) if field.kind is Kind.FLAG else typed

    def _link(self, field: Field, text: str, path: str) -> str:
        target, candidates = LinkMatch(None)
        self._names_looked_up += not text.endswith("]")
        if text.endswith("]") or self._names_looked_up <= MAX_NAMES_LOOKED_UP:
            target, candidates = resolve_link(self._node, self._snapshot, text, field.target)
        if target and (target in self._linked_before or self._snapshot.record(target)):
            return target
        name = text.rpartition("[")[0].strip()
        if target and name and self._node.is_minted(target) and can_be_made(field.target):
            self.companions[target] = (target, field.target, name)
            return target
        self.candidates[path] = candidates
        self.errors[path] = Message(N_("Choose the record that you mean, or type another name."))
        return f"{self._node.name}:unresolved"
