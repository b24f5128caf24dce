"""Showing a form, and showing it again with what was typed when its use case refuses."""

import re
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, cast

from flask import Response, request
from werkzeug.datastructures import MultiDict

from portal.forms.core.inputs import Form
from portal.model.fields import NOT_XML
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.registry.permissions import Forbidden, Refused
from portal.registry.rate_limits import RateLimitExceeded
from portal.views.core.rendering import render_page
from portal.views.core.urls import address

MAX_TYPED = 10_000
SHOW_AND_SUBMIT = ("GET", "POST")


def typed(name: str) -> str:
    text = NOT_XML.sub(" ", request.form.get(name, "")).replace("\r\n", "\n").strip()
    if len(text) > MAX_TYPED:
        raise Refused(N_("Use at most %(limit)s characters."), name, limit=MAX_TYPED)
    return text


def typed_number(name: str, least: int, most: int) -> int:
    digits = re.sub(r"[\s,]", "", typed(name))
    if not (digits.isdecimal() and len(digits) < 16 and least <= int(digits) <= most):
        raise Refused(
            N_("Enter a whole number from %(least)s to %(most)s."), name, least=least, most=most
        )
    return int(digits)


def uploaded(*names: str) -> list[tuple[str, BinaryIO]]:
    """The files that were chosen in these inputs, or in any, each with its name."""
    files = (file for name in names or request.files for file in request.files.getlist(name))
    return [(file.filename, cast(BinaryIO, file.stream)) for file in files if file.filename]


def see(path: str, **parameters: object) -> Response:
    """Send the browser on after a POST. `done` chooses the next page's notice."""
    return Response(status=303, headers={"Location": address(path, parameters.items())})


def status_of(refused: Refused) -> int:
    return (
        403
        if isinstance(refused, Forbidden)
        else 429
        if isinstance(refused, RateLimitExceeded)
        else 400
    )


def handle(
    form: Form,
    act: Callable[[], Response] | None,
    initial: Mapping[str, Any] | None = None,
    template: str = "core/legacy_form.html",
    **values: object,
) -> Response:
    """With no `act` the form is only shown, as when it is the second step of another."""
    errors: Mapping[str, Message] = {}
    status, given = 200, MultiDict(initial or {})
    if act and request.method == "POST":
        try:
            return act()
        except Refused as refused:
            errors, status = {refused.field: refused.message}, status_of(refused)
        except InvalidRecord as invalid:
            errors, status = (
                {path.rpartition(".")[2]: one for path, one in invalid.problems.items()},
                400,
            )
        given = request.form
    return render_page(template, status, form=form, given=given, errors=errors, **values)
