"""Showing a form, and showing it again with its errors when a use case refuses."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import Response, request

from portal.forms.core.base import Form
from portal.forms.core.fields import Upload, uploads_among
from portal.model.profiles import InvalidRecord
from portal.registry.permissions import Refused
from portal.views.core.rendering import render_page


def render_form(form: Form, template: str = "core/form.html", **context: object) -> Response:
    """Render a form's page, with a status that says whether it has errors."""
    status = form.error_status if form.errors else 200
    return render_page(template, status, form=form, **context)


@contextmanager
def errors_shown_on(form: Form) -> Iterator[None]:
    """Turn a use case's refusal into errors on the form, and go on after the block."""
    try:
        yield
    except Refused as refusal:
        form.add_error(refusal.field, refusal.message)
        form.note_refusal(refusal)
    except InvalidRecord as invalid:
        for path, message in invalid.problems.items():
            form.add_error(path.rpartition(".")[2], message)


def uploaded_files() -> list[Upload]:
    """Every file of this request with its name, whatever input it was sent in."""
    return uploads_among(file for _, file in request.files.items(multi=True))


def confirms_captures() -> bool:
    """Whether the person ticked the box that lets a signature claim other formats' files."""
    return bool(request.form.get("confirm_captures"))
