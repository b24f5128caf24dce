"""Identifying uploaded files."""

from collections.abc import Sequence
from typing import BinaryIO

from flask import Blueprint, Response

from portal.forms.signatures.workbench import IDENTIFY
from portal.identify.answers import Answer
from portal.model.collections import FORMATS
from portal.model.messages import N_
from portal.registry.permissions import Refused
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, uploaded
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page

blueprint = Blueprint("identify", __name__)
MAX_FILES = 200


@blueprint.route("/identify", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ, uploads=True, cross_site=True)
def identify() -> Response:
    def act() -> Response:
        answers = identified(uploaded(), ())
        return render_page("signatures/answers.html", answers=answers)

    profile_or_404(FORMATS.name)
    return handle(IDENTIFY, act, template="signatures/identify.html")


def identified(files: list[tuple[str, BinaryIO]], hashes: Sequence[str]) -> list[Answer]:
    if not 0 < len(files) <= MAX_FILES:
        raise Refused(N_("Choose from 1 to %(limit)s files."), "files", limit=MAX_FILES)
    limit_uploads()
    identifier = current_node().matcher.identifier()
    return [identifier.identify_file(stream, name, hashes) for name, stream in files]
