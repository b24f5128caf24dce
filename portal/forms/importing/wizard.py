"""The forms of the import wizard."""

from collections.abc import Mapping
from typing import Any

from flask import request
from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    BooleanField,
    FileField,
    SelectField,
    StringField,
    TextAreaField,
    collection_choices,
    translated_choices,
)
from portal.forms.core.validators import Required
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.registry.permissions import ADMINISTRATOR, Actor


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
    as_publisher = BooleanField(
        _l("Publisher"),
        _l("This is the publisher’s release"),
        description=_l("History then credits the publisher. Otherwise the changes are your own"),
    )

    def __init__(self, profiles: Profiles, actor: Actor, formdata: Any = None) -> None:
        super().__init__(formdata)
        if ADMINISTRATOR not in actor.roles:
            del self.as_publisher
        self.collection.choices = {"": gettext("As the files say"), **collection_choices(profiles)}

    @property
    def options(self) -> dict[str, Any]:
        return {field.name: field.data for field in self if field is not self.files}


class AttachmentsForm(Form):
    """The files that go with a vetting transcript. The transcript itself is a RecordForm."""

    attachments = FileField(_l("Attachments"), multiple=True)


class ConfirmImportForm(Form):
    button = _l("Confirm the import")

    take_duplicates = BooleanField(
        _l("Likely duplicate"), _l("Also add the rows that seem to repeat a record")
    )
    answer = TextAreaField(_l("If you decline it, say why"))


class ReportFilterForm(Form):
    kind = SelectField(_l("Show"), validate_choice=False)
    q = StringField(_l("Name or PUID"))

    def __init__(self, kinds: Mapping[str, str]) -> None:
        super().__init__(request.args)
        self.kind.choices = {"": gettext("All"), **translated_choices(kinds)}
