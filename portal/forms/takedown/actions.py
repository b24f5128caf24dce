"""The forms with which an administrator takes something down."""

from collections.abc import Mapping

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, StringField, TextAreaField
from portal.forms.core.validators import Check, Required
from portal.model.messages import N_
from portal.registry.takedown.texts import check_text


def _reason_field() -> StringField:
    return StringField(
        _l("Reason"),
        [Required(N_("Give a reason for the change."))],
        description=_l("It is logged, and the history of this node’s own records shows it"),
    )


class TakedownForm(Form):
    """An action's value is its name and then, for a file, the file's hash."""

    heading = _l("Take down")
    introduction = _l(
        "Withdrawing and closing can be undone, and erasing cannot. Another node’s or a "
        "publisher’s record is taken down on this node only."
    )
    button = _l("Take it down")

    action = SelectField(_l("What to do"))
    reason = _reason_field()

    def __init__(self, files: Mapping[str, str]) -> None:
        super().__init__()
        self.action.choices = {
            "withdraw": gettext("Withdraw this record"),
            "close": gettext("Close this record to all who are not signed in"),
        }
        for sha256, name in files.items():
            self.action.choices[f"close {sha256}"] = gettext("Close the file %(name)s", name=name)
            self.action.choices[f"erase {sha256}"] = gettext("Erase the file %(name)s", name=name)


class FindTextForm(Form):
    button = _l("Find it")

    text = TextAreaField(
        _l("Text to remove"),
        [Check(check_text)],
        description=_l("Letter case and line breaks do not matter. You will see where it is first"),
    )


class RedactTextForm(FindTextForm):
    heading = _l("Remove a text everywhere")
    button = _l("Redact for good")

    reason = _reason_field()


class LiftForm(Form):
    heading = _l("Undo a takedown")
    introduction = _l("What was erased comes back only if a peer sends it again.")
    button = _l("Undo it")

    reason = _reason_field()
