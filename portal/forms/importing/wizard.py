"""The forms of the import wizard."""

from typing import Any

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, FileField, SelectField, collection_choices
from portal.forms.core.validators import Required
from portal.model.definitions import Profiles
from portal.model.messages import N_


class UploadForm(Form):
    heading = _l("Import")
    introduction = _l("You will see what would change before anything does.")
    button = _l("Check the files")

    files = FileField(
        _l("Files"),
        [Required(N_("Choose a file."))],
        description=_l(
            "Publishers’ files, our exports, vetted packages, CSV or XLSX; up to 500 MB"
        ),
        multiple=True,
    )
    collection = SelectField(_l("Collection"), description=_l("Needed for a spreadsheet"))
    allow_older = BooleanField(_l("Releases"), _l("Allow a release older than the one held"))

    def __init__(self, profiles: Profiles, formdata: Any = None) -> None:
        super().__init__(formdata)
        self.collection.choices = {"": gettext("As the files say"), **collection_choices(profiles)}


class AttachmentsForm(Form):
    """The files that go with a vetting transcript. The transcript itself is a RecordForm."""

    attachments = FileField(_l("Attachments"), multiple=True)


class ConfirmImportForm(Form):
    button = _l("Confirm the import")

    take_duplicates = BooleanField(
        _l("Likely duplicate"), _l("Also add the rows that seem to repeat a record")
    )
