"""The form that asks for the signature files of a past date. It is sent by GET."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import StringField
from portal.forms.core.validators import Check, Optional
from portal.model.dates import parse_moment


class EditionForm(Form):
    heading = _l("Signature files for DROID")
    button = _l("Show")

    at = StringField(_l("Date"), [Optional(), Check(parse_moment)], render_kw={"dir": "ltr"})
