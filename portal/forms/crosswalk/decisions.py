"""The form with which an editor decides on an inferred link."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, reason_field, translated_choices
from portal.forms.core.validators import Required
from portal.model.messages import N_
from portal.model.vocabularies import CONFIRMED, REJECTED

_ANSWERS = {CONFIRMED: N_("Yes, confirm the link"), REJECTED: N_("No, reject the link")}


class LinkDecisionForm(Form):
    heading = _l("Confirm or reject a link")
    introduction = _l("Your decision is signed, and holds when either record is updated.")
    button = _l("Save")

    verdict = SelectField(_l("Do the two describe the same format?"), [Required()])
    reason = reason_field()

    def __init__(self) -> None:
        super().__init__()
        self.verdict.choices = translated_choices({"": N_("Choose one"), **_ANSWERS})
