"""The forms with which an administrator adds, changes and removes identity providers."""

from dataclasses import fields

from flask_babel import lazy_gettext as _l

from portal.auth.metadata import check_certificate, check_url
from portal.auth.providers import Provider, ProviderSettings, check_one_key
from portal.forms.accounts.fields import organisation_field
from portal.forms.core.base import Form
from portal.forms.core.fields import (
    FileField,
    SelectField,
    StringField,
    TextAreaField,
    translated_choices,
)
from portal.forms.core.validators import Check, Optional, Required, as_field_error, invalid
from portal.model.messages import N_

_KEYS = {
    "": N_("An attribute"),
    "any": N_("The NameID that the provider chooses"),
    "persistent": N_("The NameID: ask for a persistent one"),
    "email": N_("The NameID: ask for an e-mail address"),
}


class ProviderForm(Form):
    heading = _l("Identity provider")
    button = _l("Save")

    title = StringField(_l("Name"), [Required()], description=_l("Shown on the sign-in page"))
    url = StringField(
        _l("Address of the metadata"), description=_l("It is fetched again every six hours")
    )
    file = FileField(_l("Or a metadata file"))
    entity_id = StringField(
        _l("Entity ID"), description=_l("Only if the metadata lists several providers")
    )
    certificate = TextAreaField(
        _l("Certificate that signs the metadata"),
        [Optional(), Check(check_certificate)],
        description=_l("If there is one, in PEM"),
    )
    name_id = SelectField(
        _l("What identifies a person"),
        description=_l("If you change this or the attribute, people get new accounts"),
    )
    id_attribute = StringField(
        _l("Attribute that identifies a person"),
        description=_l("Leave empty to try the usual ones"),
    )
    role_attribute = StringField(
        _l("Attribute that gives roles"), description=_l("Such as eduPersonEntitlement")
    )
    editors = TextAreaField(_l("Values that make an editor"), description=_l("One on each line"))
    administrators = TextAreaField(
        _l("Values that make an administrator"), description=_l("One on each line")
    )
    organisation = organisation_field()

    def __init__(self, provider: Provider | None) -> None:
        super().__init__(obj=provider.settings if provider else None)
        self._is_new = provider is None
        self.name_id.choices = translated_choices(_KEYS)

    def validate_url(self, field: StringField) -> None:
        if self._is_new and not (field.data or self.file.data):
            raise invalid(N_("Give the address of the metadata, or its file."))
        if field.data and not self.file.data:
            with as_field_error(self):
                check_url(field.data, is_signed=bool(self.certificate.data))

    def validate_id_attribute(self, field: StringField) -> None:
        with as_field_error(self):
            check_one_key(self.name_id.data, field.data)

    def settings(self) -> ProviderSettings:
        names = (setting.name for setting in fields(ProviderSettings))
        return ProviderSettings(**{name: self[name].data for name in names})

    def metadata(self) -> bytes:
        """The uploaded metadata, which is empty if no file was chosen."""
        return self.file.data[0].stream.read() if self.file.data else b""


class RemoveProviderForm(Form):
    heading = _l("Remove an identity provider")
    introduction = _l("Its accounts will be signed out, and will not be able to sign in again.")
    button = _l("Remove")
