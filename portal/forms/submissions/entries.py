"""The forms about the general registry's entries: packages, impacts and validation."""

from collections.abc import Iterable
from typing import Any

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    FileField,
    SelectField,
    StringField,
    TextAreaField,
    Upload,
    reason_field,
)
from portal.forms.core.validators import MaxLength, Required, invalid
from portal.i18n import Translator
from portal.model.fields import MAX_ITEMS, MAX_LINE, Content
from portal.model.impacts import CODES, impact_label
from portal.model.messages import N_, Message
from portal.model.versions import Record


class PackageForm(Form):
    heading = _l("Publish these results as a package")
    introduction = _l(
        "The package keeps the records that the search finds now. You can edit it later."
    )
    button = _l("Publish")

    name = StringField(
        _l("Name"), [Required(), MaxLength(MAX_LINE)], description=_l("Such as Formats we accept")
    )
    description = TextAreaField(_l("Description"))
    reason = reason_field()

    def __init__(self, member_count: int) -> None:
        super().__init__()
        self._member_count = member_count

    def validate(self, extra_validators: Any = None) -> bool:
        """Also refuse too many members, before the search has to list them."""
        super().validate(extra_validators)
        if self._member_count > MAX_ITEMS:
            message = Message(N_("Give at most %(limit)s values."), {"limit": MAX_ITEMS})
            self.form_errors.append(message)
        return not self.errors

    def content(self, member_ids: Iterable[str]) -> Content:
        members = list(dict.fromkeys(member_ids))
        return {"name": self.name.data, "description": self.description.data, "members": members}


class AddToPackageForm(Form):
    heading = _l("Add to a package")
    button = _l("Publish")

    package = SelectField(_l("Package"))
    name = StringField(
        _l("Name of a new package"),
        [MaxLength(MAX_LINE)],
        description=_l("Such as Formats we accept"),
    )
    reason = reason_field()

    def __init__(self, packages: Iterable[Record]) -> None:
        super().__init__()
        self._packages = {package.id: package for package in packages}
        titles = {package.id: package.title for package in self._packages.values()}
        self.package.choices = {**titles, "new": gettext("A new package")}

    def validate_name(self, field: StringField) -> None:
        if self.package.data == "new" and not field.data:
            raise invalid(N_("This must be filled in."))
        if self.package.data != "new" and field.data:
            raise invalid(N_("Leave this empty, or choose “A new package”."))

    @property
    def chosen_package(self) -> Record | None:
        return self._packages.get(self.package.data)


class ImpactSearchForm(Form):
    """Sent by GET. It is never invalid: a value that matches nothing finds nothing."""

    button = _l("Search")

    entry = StringField(_l("Registry entry"), description=_l("An id, a URN or a PUID"))
    organisation = StringField(_l("Organisation"), description=_l("Its whole name"))
    request = StringField(_l("Request"), description=_l("An id, or a code such as regObj"))
    code = SelectField(_l("Impact"))

    def __init__(self, formdata: Any, translator: Translator) -> None:
        super().__init__(formdata)
        labels = {code: translator.as_text(impact_label(code)) for code in CODES}
        self.code.choices = {"": gettext("Any"), **labels}


class ValidateFileForm(Form):
    """Takes the `uploads` from the view, since a program may send its file under any name."""

    heading = _l("Check a file against a schema")
    button = _l("Check")

    schema = SelectField(_l("Schema"))
    file = FileField(
        _l("XML file"),
        [Required(N_("Choose a file."))],
        description=_l("Up to 50 MB. It is not kept."),
    )

    def __init__(
        self, schemas: Iterable[Record], uploads: list[Upload], default_schema: str | None
    ) -> None:
        super().__init__(schema=default_schema)
        self.schema.choices = {schema.id: schema.title for schema in schemas}
        self.file.data = uploads
