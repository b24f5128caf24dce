"""The forms with which an editor decides on another node's amendment."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    CheckboxesField,
    HiddenField,
    SelectField,
    reason_field,
    translated_choices,
)
from portal.forms.core.validators import invalid
from portal.model.messages import N_
from portal.registry.amendments import deciding
from portal.registry.amendments.offers import DECLINED, Offer


class DecideForm(Form):
    """`action` is that of the button which was pressed."""

    heading = _l("Decide on an amendment")
    introduction = _l(
        "What you accept is laid over the record on this node, under its author’s name. "
        "You can change your mind later."
    )

    seen = HiddenField()
    fields = CheckboxesField(_l("Changes to accept"))
    reason = reason_field()

    def __init__(self, offer: Offer, action: str) -> None:
        labels = {
            field.name: field.label for field in offer.fields if field.name in offer.acceptable
        }
        ticked = [name for name in labels if offer.status(name) != DECLINED]
        super().__init__(seen=deciding.seen_as(offer), fields=ticked or list(labels))
        self.fields.choices = translated_choices(labels)
        self._action = action

    def validate_fields(self, field: CheckboxesField) -> None:
        if self._action == deciding.ACCEPT and not field.data:
            raise invalid(N_("Choose at least one of the listed changes."))


class ConflictForm(Form):
    heading = _l("Decide a conflict")
    introduction = _l("The record, or another amendment of it, changes the same thing.")
    button = _l("Save")

    seen = HiddenField()
    keep = SelectField(_l("Value to keep"), default=deciding.YIELD)
    reason = reason_field()

    def __init__(self, offer: Offer) -> None:
        super().__init__(seen=deciding.seen_as(offer))
        self.keep.choices = {
            deciding.YIELD: _l("The value beneath it"),
            deciding.PREVAIL: _l("This amendment’s value"),
        }
