"""The short forms with which editors act on a record."""

from typing import Any

from flask_babel import lazy_gettext as _l
from flask_babel import lazy_pgettext

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    FileField,
    SelectField,
    StringField,
    TextAreaField,
    reason_field,
    translated_choices,
)
from portal.forms.core.validators import Required, invalid
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import InvalidRecord, Profile
from portal.model.record_types.references import Copy
from portal.model.vocabularies import ACCESS, ESCROW, PUBLIC

_MAX_FILE_NAME = 200
_COPY_PROFILE = Profile(name="", label="", singular="", model=Copy)
_PLACEHOLDER_FILE = {"name": "file", "sha256": "0" * 64, "size": 0}


class WithdrawForm(Form):
    heading = _l("Withdraw this record")
    introduction = _l(
        "It will leave search and reports. Its history stays, and it can be restored from there."
    )
    button = _l("Withdraw")

    reason = reason_field()


class RevertForm(Form):
    heading = _l("Go back to an earlier version")
    introduction = _l("This adds a new version with the earlier content.")
    button = _l("Revert")

    reason = reason_field()


class VetForm(Form):
    heading = _l("Vet this version")
    introduction = _l("Your name and your remarks are signed with it and shown on its page.")
    button = _l("Mark as vetted")

    answer = TextAreaField(_l("Remarks"))


class EndorseForm(Form):
    heading = _l("Endorse this version")
    introduction = _l("Your organisation, as an expert on it, is named on the record’s page.")
    button = _l("Endorse")

    answer = TextAreaField(_l("Remarks"))


class RedactForm(Form):
    heading = _l("Redact a version")
    introduction = _l(
        "This cannot be undone. It removes the version’s admin data, and its content wherever that "
        "occurs in the history. Content that is still current stays, so correct the record first."
    )
    button = _l("Redact for good")

    reason = reason_field()


class SettleForm(Form):
    """Chooses between our amendment and the record's new value, which stays if no side is sent."""

    heading = _l("Decide a waiting amendment")
    introduction = _l("The record has changed in a field that this node had amended.")
    button = _l("Save")

    keep = SelectField(_l("Value to keep"), default="ours")
    reason = reason_field()

    def __init__(self, *, is_with_amendment: bool = False) -> None:
        super().__init__()
        self.keep.choices = {"ours": _l("Our amendment"), "theirs": _l("The record’s new value")}
        if is_with_amendment:
            self.introduction = _l("Another node’s amendment changes what this node had amended.")
            self.keep.choices["theirs"] = _l("The other node’s amendment")
        self.keep.data = self.keep.data or "theirs"


class DepositForm(Form):
    heading = _l("Deposit a copy")
    button = _l("Deposit")

    file = FileField(_l("File"), [Required(N_("Choose a file."))], description=_l("Up to 500 MB"))
    access = SelectField(
        lazy_pgettext("who may read a document", "Access"),
        description=_l(
            "Restricted is for those who sign in. Escrow is for your organisation’s editors alone."
        ),
    )
    opens_on = StringField(
        _l("Becomes public on"), description=_l("Year, month and day, such as 2004-05-31")
    )
    trigger_event = StringField(
        _l("Becomes public when"),
        description=_l("An event, which you record by editing the document"),
    )
    reason = reason_field()

    def __init__(self, documents_access: str | None) -> None:
        super().__init__(access=documents_access)
        self.access.choices = translated_choices({level: level for level in ACCESS})

    def validate_file(self, field: FileField) -> None:
        stream = field.data[0].stream
        if not stream.read(1):
            raise invalid(N_("The file is empty."))
        stream.seek(0)

    def validate(self, extra_validators: Any = None) -> bool:
        """Validate the fields, and then the terms of access by the model's own rules."""
        super().validate(extra_validators)
        try:
            _COPY_PROFILE.check(_PLACEHOLDER_FILE | self._access_terms())
        except InvalidRecord as error:
            for name, message in error.problems.items():
                self.add_error(name, message)
        return not self.errors

    def copy_details(self) -> Content:
        """What the document will say about the copy, apart from its hash and its size."""
        file_name = " ".join(self.file.data[0].name.split())
        return self._access_terms() | {"name": file_name[-_MAX_FILE_NAME:]}

    def _access_terms(self) -> Content:
        fields = (self.access, self.opens_on, self.trigger_event)
        access_terms = {field.name: field.data for field in fields}
        if self.access.data == PUBLIC and (self.opens_on.data or self.trigger_event.data):
            access_terms["access"] = ESCROW  # what is to become public is not public yet
        return access_terms
