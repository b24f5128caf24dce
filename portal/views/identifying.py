"""Identifying uploaded files, on a page and for programs."""

import shutil
from collections.abc import Sequence
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from flask import Blueprint, Response, request

from portal.exports.identification import siegfried_file, siegfried_head
from portal.forms.workbench import IDENTIFY
from portal.identify.answers import Answer
from portal.identify.engine import HASHES
from portal.identify.source import BLOCK
from portal.model.collections import FORMATS
from portal.model.wording import N_, Message
from portal.registry.permissions import Refused
from portal.registry.throttle import Limit
from portal.views.access import Permission, needs
from portal.views.choosing import profile_named
from portal.views.context import current_node, spend
from portal.views.errors import Problem
from portal.views.forms import SHOW_AND_SUBMIT, handle, status_of, uploaded
from portal.views.rendering import render
from portal.views.responses import data

blueprint = Blueprint("identifying", __name__)
MAX_FILES = 200
UPLOADS = Limit("uploads", attempts=600, minutes=10)


@blueprint.route("/identify", methods=SHOW_AND_SUBMIT)
@needs(Permission.READ, uploads=True, cross_site=True)
def page() -> Response:
    def act() -> Response:
        answers = _identified(uploaded(), ())
        return render("identifying/answers.html", answers=answers)

    profile_named(FORMATS.name)
    return handle(IDENTIFY, act, template="identifying/upload.html")


@blueprint.post("/api/v1/identify")
@needs(Permission.READ, uploads=True, cross_site=True)
def api() -> Response:
    """Takes the files of a form, or one file as the whole body, with its name in `?name=`."""
    profile_named(FORMATS.name)
    hashes = [one.lower() for one in request.args.getlist("hash")]
    if not set(hashes) <= set(HASHES):
        text = N_("%(name)s must be one of %(options)s.")
        raise Problem(400, Message(text, {"name": "hash", "options": ", ".join(HASHES)}))
    with SpooledTemporaryFile(BLOCK) as body:
        if request.mimetype == "multipart/form-data":
            files = uploaded()
        else:
            shutil.copyfileobj(request.stream, body)
            files = [(request.args.get("name", ""), cast(BinaryIO, body))] if body.tell() else []
        try:
            found = [siegfried_file(one) for one in _identified(files, hashes)]
        except Refused as refused:
            raise Problem(status_of(refused), refused.message) from None
    return data("json", "report", siegfried_head(current_node().name) | {"files": found})


def _identified(files: list[tuple[str, BinaryIO]], hashes: Sequence[str]) -> list[Answer]:
    if not 0 < len(files) <= MAX_FILES:
        raise Refused(N_("Choose from 1 to %(limit)s files."), "files", limit=MAX_FILES)
    spend(UPLOADS)
    identifier = current_node().matcher.identifier()
    return [identifier.identify_file(stream, name, hashes) for name, stream in files]
