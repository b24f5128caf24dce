"""Identifying uploaded files."""

from collections.abc import Sequence
from typing import BinaryIO

from flask import Blueprint, Response

from portal.forms.signatures.workbench import IDENTIFY
from portal.identify.answers import Answer
from portal.model.collections import FORMATS
from portal.model.messages import N_
from portal.registry.permissions import Refused
from portal.registry.rate_limits import RateLimit
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, spend
from portal.views.core.forms import SHOW_AND_SUBMIT, handle, uploaded
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render

blueprint = Blueprint("identifying", __name__)
MAX_FILES = 200
UPLOADS = RateLimit("uploads", attempts=600, minutes=10)


@blueprint.route("/identify", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ, uploads=True, cross_site=True)
def page() -> Response:
    def act() -> Response:
        answers = identified(uploaded(), ())
        return render("signatures/answers.html", answers=answers)

    profile_or_404(FORMATS.name)
    return handle(IDENTIFY, act, template="signatures/identify.html")


def identified(files: list[tuple[str, BinaryIO]], hashes: Sequence[str]) -> list[Answer]:
    if not 0 < len(files) <= MAX_FILES:
        raise Refused(N_("Choose from 1 to %(limit)s files."), "files", limit=MAX_FILES)
    spend(UPLOADS)
    identifier = current_node().matcher.identifier()
    return [identifier.identify_file(stream, name, hashes) for name, stream in files]
