"""The fixed fields at the foot of a record's form."""

import re
from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import StringField, reason_field

_CONTACT = re.compile(r"\S*(?:@|://|www\.)\S*|\+?\(?\d[\d ()./-]{4,}\d")


class ReasonForm(Form):
    """Asks why the record is being changed and, of a visitor, who suggests the change."""

    reason = reason_field()
    suggester = StringField(
        _l("Your name"),
        description=_l("Only if you wish to be named in the history"),
        render_kw={"autocomplete": "name"},
    )

    def __init__(self, formdata: Any, *, is_suggestion: bool) -> None:
        super().__init__(formdata)
        if is_suggestion:
            self.reason.description = _l("This is for the editors, and is not published")

    @property
    def suggesters_name(self) -> str:
        """The name without any address or telephone number that was typed with it."""
        return _CONTACT.sub("", self.suggester.data).strip(" ,;:<>()-")
