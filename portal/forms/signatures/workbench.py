"""The workbench's form: samples, the sequences of a signature, and where to save it."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

from flask_babel import lazy_gettext as _l
from werkzeug.datastructures import MultiDict
from wtforms import Field

from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, FileField
from portal.forms.signatures.destination import DestinationForm
from portal.forms.signatures.sequence import MAX_SEQUENCES, SequenceForm
from portal.identify.drafts import DraftRow
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.signatures.effects import Effect
from portal.store.snapshot import Snapshot


class WorkbenchForm(Form):
    """Holds a form for each sequence and one for the destination, and answers for their errors.

    Every button needs `check_sequences`. Only saving needs `check_can_be_saved` as well.
    The page sends back `effects_key` as `shown_effects`, to tell which effects the person has seen.
    """

    heading = _l("Signature workbench")

    samples = FileField(
        _l("Add samples"),
        description=_l("They are deleted an hour after you last use them."),
        multiple=True,
    )
    confirm_captures = BooleanField(_l("Other formats’ files"), "")

    def __init__(
        self, formdata: Any, node: Node, snapshot: Snapshot, entry: Record | None = None
    ) -> None:
        count = sum(f"value-{index}" in formdata for index in range(MAX_SEQUENCES))
        self.sequences = [SequenceForm(formdata, index) for index in range(max(count, 1))]
        self.destination = DestinationForm(formdata, node, snapshot, entry)
        self.effects: Sequence[Effect] | None = None
        self._shown_effects_key = formdata.get("shown_effects", "")
        super().__init__(formdata)

    def __iter__(self) -> Iterator[Field]:
        """All the fields, those of the inner forms too, in the order of the page."""
        yield self.samples
        for sequence in self.sequences:
            yield from sequence
        yield from self.destination
        yield self.confirm_captures

    @property
    def errors(self) -> dict[str, Sequence[object]]:
        """The errors by HTML name. Those of the form as a whole are under the empty name."""
        errors: dict[str, Sequence[object]] = {
            field.name: field.errors for field in self if field.errors
        }
        if self.form_errors:
            errors[""] = self.form_errors
        return errors

    @property
    def rows(self) -> dict[int, DraftRow]:
        """The sequences that are not empty, by their index in the form."""
        return {
            index: sequence.row
            for index, sequence in enumerate(self.sequences)
            if not sequence.is_empty
        }

    @property
    def has_room(self) -> bool:
        """Whether another sequence can be added."""
        return len(self.sequences) < MAX_SEQUENCES

    @property
    def effects_key(self) -> str:
        """A short value that differs whenever the effects on other formats do."""
        pairs = sorted((effect.kind, effect.other_id) for effect in self.effects or ())
        return hashlib.sha256(repr(pairs).encode()).hexdigest()[:32]

    @property
    def has_unseen_effects(self) -> bool:
        return bool(self.effects) and self.effects_key != self._shown_effects_key

    @property
    def confirms_captures(self) -> bool:
        """Whether the box is ticked, and was ticked for these very effects."""
        return bool(self.confirm_captures.data) and not self.has_unseen_effects

    def add_sequence(self) -> None:
        if self.has_room:
            self.sequences.append(SequenceForm(MultiDict(), len(self.sequences)))

    def replace_sequences(self, rows: Sequence[DraftRow]) -> None:
        self.sequences = []
        for index, row in enumerate(rows[:MAX_SEQUENCES]):
            values = {f"{name}-{index}": str(value) for name, value in row._asdict().items()}
            self.sequences.append(SequenceForm(MultiDict(values), index))

    def check_sequences(self) -> None:
        """Validate the sequences that are not empty, each by itself and then together."""
        sequences = [sequence for sequence in self.sequences if not sequence.is_empty]
        is_in_container = any(sequence.path.data for sequence in sequences)
        for sequence in sequences:
            sequence.validate()
            if is_in_container and not sequence.path.data:
                message = Message(N_("Name a file in every sequence, or in none."))
                self.add_error(sequence.path.name, message)

    def check_can_be_saved(self, container: str) -> None:
        """Validate the rest. `container` is the kind of container that the samples are, if any."""
        rows = self.rows.values()
        is_in_container = any(row.path for row in rows)
        if not rows:
            self.add_error("value-0", Message(N_("Write a sequence first.")))
        if is_in_container and not container:
            message = Message(N_("Add a sample, to show what kind of container it is."))
            self.add_error("samples", message)

        self.destination.is_binary = bool(rows) and not is_in_container
        self.destination.validate()

        has_capture = any(effect.is_capture for effect in self.effects or ())
        if has_capture and not self.confirms_captures:
            text = N_("This signature captures other formats’ files. Narrow it, or confirm that.")
            self.add_error("confirm_captures", Message(text))
