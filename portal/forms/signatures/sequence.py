"""The part of the workbench's form that holds one sequence of a signature."""

from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, StringField, TextAreaField, translated_choices
from portal.forms.core.validators import as_field_error, check_length, invalid
from portal.identify.drafts import DraftRow
from portal.identify.patterns import compile_pattern
from portal.model.messages import N_
from portal.model.vocabularies import BOF, POSITIONS

MAX_SEQUENCES = 12
_MAX_BYTES_LENGTH = 8_000
_OFFSETS = range(10**15)


class OffsetField(StringField):
    """A decimal or hexadecimal number of bytes. Validation sets `number`, which is 0 if empty."""

    number = 0

    def pre_validate(self, form: Any) -> None:
        base = 16 if self.data.lower().startswith("0x") else 10
        try:
            number = int(self.data or "0", base)
        except ValueError:
            number = -1
        if number not in _OFFSETS:
            raise invalid(N_("Enter a whole number from 0 up, such as 512 or 0x200."))
        self.number = number


class BytesField(TextAreaField):
    """A sequence in PRONOM's syntax, which has a lower limit on its length than other text."""

    def pre_validate(self, form: Any) -> None:
        check_length(self.data, _MAX_BYTES_LENGTH)


class SequenceForm(Form):
    """One sequence. Its HTML names end with its index, as in `offset-2`.

    WTForms's FieldList would put the index first.
    """

    position = SelectField(_l("Position"), validate_choice=False)
    offset = OffsetField(_l("Offset"))
    max_offset = OffsetField(_l("Maximum further offset"))
    path = StringField(_l("File inside a container"))
    value = BytesField(_l("Bytes"))

    class Meta:
        index = 0

        def bind_field(self, form: Form, unbound_field: Any, options: dict[str, Any]) -> Any:
            name = f"{options['name']}-{self.index}"
            return unbound_field.bind(form=form, **(options | {"name": name}))

    def __init__(self, formdata: Any, index: int) -> None:
        super().__init__(formdata, meta={"index": index})
        self.position.choices = translated_choices({position: position for position in POSITIONS})

    def validate_value(self, field: BytesField) -> None:
        if field.data:
            with as_field_error(self):
                compile_pattern(self.row.placed)

    @property
    def is_empty(self) -> bool:
        return not (self.value.data or self.path.data)

    @property
    def row(self) -> DraftRow:
        """The sequence as it was typed. Its offsets are right only after validation."""
        return DraftRow(
            position=self.position.selected or BOF,
            offset=self.offset.number,
            max_offset=self.max_offset.number,
            value=self.value.data,
            path=self.path.data,
        )
