"""The form that takes a report on an archive's holdings."""

from collections.abc import Iterable
from io import BytesIO
from typing import Any

from flask import request
from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import FileField, SelectField, Upload, translated_choices
from portal.forms.core.validators import Required
from portal.model.messages import N_
from portal.model.versions import Record

_RESULTS = {
    "page": N_("A page with charts and tables"),
    "files": N_("A list with a row for each file (CSV)"),
    "csv": N_("The totals (CSV)"),
    "html": N_("The page as one file, to hand on (HTML)"),
}


class HoldingsForm(Form):
    """Takes a report of an archive's files. All else is optional, for the sake of programs."""

    heading = _l("Assess your holdings")
    button = _l("Assess")

    report = FileField(
        _l("Report"),
        [Required(N_("Choose a file."))],
        description=_l(
            "From DROID, siegfried, fido or FITS, and gzipped if you like; up to 500 MB. "
            "It is not kept."
        ),
    )
    package = SelectField(_l("Compare with a package"), validate_choice=False)
    result = SelectField(_l("Result"), name="as", validate_choice=False)

    def __init__(self, packages: Iterable[Record], formdata: Any = None) -> None:
        super().__init__(formdata)
        self.result.choices = translated_choices(_RESULTS)
        self._packages = {package.id: package for package in packages if package.content}
        if self._packages:
            titles = {package.id: package.title for package in self._packages.values()}
            self.package.choices = {"": gettext("None"), **titles}
        else:
            del self.package

    @property
    def chosen_package(self) -> Record | None:
        return self._packages.get(self.package.data) if self._packages else None

    @property
    def passed_on_report(self) -> list[Upload]:
        """The report that the answers of /identify carry in their form, if it was sent."""
        text = request.form.get("identified")
        if not text:
            return []
        return [Upload(gettext("The files that you identified"), BytesIO(text.encode()))]
