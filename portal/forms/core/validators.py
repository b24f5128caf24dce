"""Validators whose errors are Messages, so that they come from the portal's own catalogues.

WTForms's own would also set `required` and `maxlength`, with which a browser shows one error at
a time and cuts off what is pasted.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from wtforms import Field
from wtforms.validators import StopValidation

from portal.forms.core.base import Form
from portal.model.messages import N_, Message, ValidationError
from portal.registry.permissions import Refused


def invalid(text: str, **values: object) -> StopValidation:
    """The error to raise in a validator. Mark `text` with `N_`."""
    return _stop(Message(text, values))


def _stop(message: Any) -> StopValidation:
    """WTForms keeps whatever object it is given as the error, though it expects a string."""
    return StopValidation(message)


@contextmanager
def as_field_error(form: Form) -> Iterator[None]:
    """In a validator, turn what a use case's or a model's own check raises into an error."""
    try:
        yield
    except Refused as refusal:
        form.note_refusal(refusal)
        raise _stop(refusal.message) from None
    except ValidationError as error:
        raise _stop(error.message) from None


def check_length(text: str, limit: int) -> None:
    if len(text) > limit:
        raise invalid(N_("Use at most %(limit)s characters."), limit=limit)


class Required:
    def __init__(self, text: str = N_("This must be filled in.")) -> None:
        self.text = text

    def __call__(self, form: Form, field: Field) -> None:
        if not field.data:
            raise invalid(self.text)


class Optional:
    """Skips the validators after it if the field is empty."""

    def __call__(self, form: Form, field: Field) -> None:
        if not field.data:
            raise StopValidation


class MaxLength:
    def __init__(self, limit: int) -> None:
        self.limit = limit

    def __call__(self, form: Form, field: Field) -> None:
        check_length(field.data, self.limit)


class Check:
    """Runs a check that a use case or the model also runs, so that the rule is written once."""

    def __init__(self, check: Callable[[Any], object]) -> None:
        self.check = check

    def __call__(self, form: Form, field: Field) -> None:
        with as_field_error(form):
            self.check(field.data)
