"""The fields of fixed forms: WTForms's own, with the portal's cleaning and messages.

`control` tells the macros in `macros/forms.html` how to render one. A field that is missing from
a submitted form is empty: it does not keep its default.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO, NamedTuple, cast

import wtforms
from flask_babel import lazy_gettext as _l
from flask_babel import lazy_pgettext
from werkzeug.datastructures import FileStorage

from portal.forms.core.validators import Required, check_length, invalid
from portal.model.definitions import Profiles
from portal.model.fields import NOT_XML
from portal.model.messages import N_, TextInContext
from portal.model.names import without_overrides
from portal.search.tokens import matching_option

MAX_LENGTH = 10_000


class Upload(NamedTuple):
    name: str
    stream: BinaryIO


def uploads_among(values: Iterable[Any]) -> list[Upload]:
    """The files among a form's values. An input in which none was chosen sends a nameless one."""
    files = (value for value in values if isinstance(value, FileStorage))
    return [
        Upload(without_overrides(file.filename), cast(BinaryIO, file.stream))
        for file in files
        if file.filename
    ]


def clean_text(text: str) -> str:
    """Trim what was typed, and replace the characters that XML cannot hold."""
    return NOT_XML.sub(" ", text).replace("\r\n", "\n").strip()


def translated_choices(labels: Mapping[Any, str]) -> dict[str, str]:
    """Choices from labels that were marked with `N_`. Call it during a request."""
    return {str(value): str(lazy_label(label)) for value, label in labels.items()}


def lazy_label(label: str) -> Any:
    """As `_l`, for a label that was marked elsewhere, and so may have a context."""
    if isinstance(label, TextInContext):
        return lazy_pgettext(label.context, label)
    return _l(label)


def collection_choices(profiles: Profiles) -> dict[str, str]:
    return translated_choices({name: profile.label for name, profile in profiles.items()})


def _texts(values: list[Any]) -> list[str]:
    """The values sent for a field, without any file that came under its name."""
    return [value for value in values if isinstance(value, str)]


def _first_text(values: list[Any]) -> str:
    return next(iter(_texts(values)), "")


class StringField(wtforms.StringField):
    """One line of text. Its data is never None."""

    control = "text"
    data: str

    def process_data(self, value: Any) -> None:
        self.data = "" if value is None else str(value)

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = clean_text(_first_text(valuelist))

    def pre_validate(self, form: Any) -> None:
        check_length(self.data, MAX_LENGTH)


class TextAreaField(StringField):
    control = "lines"


class HiddenField(StringField):
    control = "hidden"


class PasswordField(StringField):
    """A password exactly as it was typed. It is never sent back to the browser."""

    control = "password"

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = _first_text(valuelist)


class NumberField(StringField):
    """A whole number within bounds, typed with or without separators, in `number`.

    If `when_empty` is given, the field may be left empty and then has that value.
    """

    def __init__(
        self, label: str, least: int, most: int, when_empty: int | None = None, **options: Any
    ) -> None:
        super().__init__(label, **options)
        self._bounds = range(least, most + 1)
        self._when_empty = when_empty
        self.number = least

    def pre_validate(self, form: Any) -> None:
        digits = re.sub(r"[\s,]", "", self.data)
        if not self.data and self._when_empty is not None:
            self.number = self._when_empty
        elif digits.isdecimal() and len(digits) < 16 and int(digits) in self._bounds:
            self.number = int(digits)
        else:
            text = N_("Enter a whole number from %(least)s to %(most)s.")
            raise invalid(text, least=self._bounds[0], most=self._bounds[-1])


class SelectField(wtforms.SelectField):
    """One of `choices`, which maps each value to its label. Letter case is ignored.

    With `validate_choice=False` any text passes, and `selected` says what it means.
    """

    control = "select"
    choices: Any
    data: str

    def process_data(self, value: Any) -> None:
        self.data = "" if value is None else str(value)

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = clean_text(_first_text(valuelist))

    @property
    def selected(self) -> str | None:
        """The value of the choice that the data means, if it means one."""
        return matching_option(self.data, self.choices)

    def pre_validate(self, form: Any) -> None:
        if not self.validate_choice:
            return
        if self.selected is None:
            raise invalid(N_("Choose one of the listed options."))
        self.data = self.selected


class CheckboxesField(wtforms.SelectMultipleField):
    """Any of `choices`, which maps each value to its label."""

    control = "checkboxes"
    choices: Any
    data: list[str]

    def process_data(self, value: Any) -> None:
        self.data = list(value or ())

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = _texts(valuelist)

    def pre_validate(self, form: Any) -> None:
        if self.validate_choice and not set(self.data) <= set(self.choices):
            raise invalid(N_("Choose one of the listed options."))


class BooleanField(wtforms.BooleanField):
    """One checkbox. `label` heads it, and `text` stands beside it."""

    control = "checkbox"

    def __init__(self, label: str, text: str, **options: Any) -> None:
        super().__init__(label, **options)
        self.text = text


class FileField(wtforms.FileField):
    """One file or, with `multiple`, several. Its data is always a list."""

    control = "file"
    data: list[Upload]

    def __init__(self, *arguments: Any, multiple: bool = False, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.multiple = multiple

    def process_data(self, value: Any) -> None:
        self.data = []

    def process_formdata(self, valuelist: list[Any]) -> None:
        self.data = uploads_among(valuelist)


def reason_field() -> StringField:
    """The reason that every change to a record must give."""
    return StringField(
        _l("Reason for the change"),
        [Required(N_("Give a reason for the change."))],
        description=_l("Everyone can read this in the history"),
    )
