"""The form with which an editor decides on an inferred link."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, reason_field
from portal.forms.core.validators import Required
from portal.model.vocabularies import CONFIRMED, REJECTED


class LinkDecisionForm(Form):
    heading = _l("Confirm or reject a link")
    introduction = _l("Your decision is signed, and holds when either record is updated.")
    button = _l("Save")

    verdict = SelectField(
        _l("Do the two describe the same format?"),
        [Required()],
        choices={
            "": "",
            CONFIRMED: _l("Yes, confirm the link"),
            REJECTED: _l("No, reject the link"),
        },
    )
    reason = reason_field()
