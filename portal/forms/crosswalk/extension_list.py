"""The form that takes a pasted list of extensions."""

from collections.abc import Sequence
from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import TextAreaField
from portal.forms.core.validators import as_field_error
from portal.registry.crosswalk.pasted_lists import Item, read_list


class ListField(TextAreaField):
    """A pasted list, which may be longer than other texts. Validation reads its `items`."""

    items: Sequence[Item] = ()

    def pre_validate(self, form: Any) -> None:
        with as_field_error(form):
            self.items = read_list(self.data)


class ExtensionListForm(Form):
    heading = _l("Look up extensions")
    button = _l("Look up")

    pasted = ListField(
        _l("Extensions"),
        description=_l(
            "Paste up to 1,000 different extensions, on lines or between commas. "
            "Names of files, and a column with counts, are understood too."
        ),
        name="list",
        render_kw={"rows": 6, "spellcheck": "false"},
    )
