"""The fixed fields at the foot of a record's form."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import StringField, reason_field


class ReasonForm(Form):
    """Asks why the record is being changed and, of a visitor, who suggests the change."""

    reason = reason_field()
    suggester = StringField(
        _l("Your name"),
        description=_l("Only if you wish to be named in the history"),
        render_kw={"autocomplete": "name"},
    )
