"""The form that takes files to identify."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, FileField
from portal.forms.core.validators import Check
from portal.registry.signatures.uploads import check_file_count


class IdentifyForm(Form):
    heading = _l("Identify files")
    button = _l("Identify")

    files = FileField(
        _l("Files"),
        [Check(check_file_count)],
        description=_l("Up to 200 files, of 500 MB in all. They are not kept."),
        multiple=True,
    )
    archives = BooleanField(_l("Archives"), _l("Identify the files inside archives too"))
