"""The class from which every fixed form derives."""

from collections.abc import Iterator
from typing import Any

from flask import request
from flask_wtf import FlaskForm
from werkzeug.datastructures import CombinedMultiDict
from wtforms import Field, FileField

from portal.model.messages import Message
from portal.registry.permissions import Forbidden, Refused
from portal.registry.rate_limits import RateLimitExceeded


def status_of(refusal: Refused) -> int:
    """The HTTP status of a page that shows this refusal."""
    if isinstance(refusal, Forbidden):
        return 403
    if isinstance(refusal, RateLimitExceeded):
        return 429
    return 400


class Form(FlaskForm):  # type: ignore[misc]  # Flask-WTF has no type annotations
    """A fixed form. `core/form.html` makes its page from its fields and its three texts.

    A field's errors are Messages, which the macros translate. `formdata` defaults to the body of
    a POST. Pass `request.args` for a form that is sent by GET.
    """

    heading: str = ""
    introduction: str = ""
    button: str = ""
    error_status = 400

    class Meta:
        csrf = False  # `views.core.access` checks every write, and knows when a token stands in

    def __init__(self, formdata: Any = None, **defaults: Any) -> None:
        if formdata is None and request.method == "POST":
            # Flask-WTF would take JSON too, and would fill an empty body with the defaults.
            formdata = CombinedMultiDict([request.files, request.form])
        super().__init__(formdata, **defaults)

    def note_refusal(self, refusal: Refused) -> None:
        """Choose the status of the page that will show this refusal."""
        self.error_status = max(self.error_status, status_of(refusal))

    @property
    def takes_files(self) -> bool:
        return any(isinstance(field, FileField) for field in self)

    def add_error(self, name: str, message: Message) -> None:
        """Show an error on the field with this HTML name or, if there is none, on the form."""
        for field in self:
            if field.name == name:
                field.errors = [*field.errors, message]
                return
        self.form_errors.append(message)

    def all_errors(self) -> Iterator[tuple[Field | None, Message]]:
        """The first error of each field in order, and then those of the form as a whole."""
        for field in self:
            if field.errors:
                yield field, field.errors[0]
        for message in self.form_errors:
            yield None, message
