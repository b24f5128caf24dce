"""The forms that save, compare and remove holdings."""

from collections.abc import Sequence
from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import HiddenField, SelectField, StringField
from portal.forms.core.validators import Check, as_field_error
from portal.planning.saved.counts import read_counts
from portal.planning.tally import Tally
from portal.registry.planning.saved_holdings import SavedHoldings, check_name


class CountsField(HiddenField):
    """A profile's counts, in `tally`. They are far longer than any other field may be."""

    tally: Tally

    def pre_validate(self, form: Any) -> None:
        with as_field_error(form):
            self.tally = read_counts(self.data)


class SaveForm(Form):
    """Carries the counts from the profile's page, since the report is not kept."""

    heading = _l("Save these holdings")
    button = _l("Save")

    name = StringField(_l("Name"), [Check(check_name)])
    counts = CountsField()
    package = HiddenField()


class CompareForm(Form):
    first = SelectField(_l("Compare"))
    second = SelectField(_l("With"))

    def __init__(self, holdings: Sequence[SavedHoldings]) -> None:
        """The two that were saved last are preselected."""
        newest = sorted(holdings, key=lambda saved: saved.saved_at)[-2:]
        super().__init__(first=newest[0].id, second=newest[-1].id)
        self.first.choices = {saved.id: saved.name for saved in holdings}
        self.second.choices = self.first.choices


class RemoveForm(Form):
    heading = _l("Remove saved holdings")
    introduction = _l("They are removed for everyone who can see them. This cannot be undone.")
    button = _l("Remove")
