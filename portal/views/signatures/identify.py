"""Identifying uploaded files."""

from collections.abc import Sequence
from typing import BinaryIO

from flask import Blueprint, Response

from portal.exports.identification_siegfried import json_report
from portal.forms.signatures.identify import IdentifyForm
from portal.identify.answers import Answer
from portal.model.collections import FORMATS
from portal.planning.summaries import summaries
from portal.registry.signatures.uploads import check_file_count, identify_uploads
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form, uploaded_files
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_archive_uploads, limit_uploads
from portal.views.core.rendering import render_page

blueprint = Blueprint("identify", __name__)

_MAX_REPORT_BYTES = 3_000_000


@blueprint.route("/identify", methods=["GET", "POST"])
@requires(Permission.READ, uploads=True, cross_site=True)
def identify() -> Response:
    profile_or_404(FORMATS.name)
    form = IdentifyForm()
    form.files.data = uploaded_files()  # a program may send them under any name
    if form.validate_on_submit():
        with errors_shown_on(form):
            answers = identify_files(form.files.data, archives=form.archives.data)
            format_ids = {match.id for answer in answers for match in answer.matches}
            by_id = summaries(current_snapshot(), format_ids)
            return render_page(
                "signatures/answers.html", answers=answers, summaries=by_id, report=_report(answers)
            )
    return render_form(form, "signatures/identify.html")


def _report(answers: Sequence[Answer]) -> str:
    """Write the report that the page passes on to /assess, unless it is too long for a form."""
    report = "".join(json_report(answers, "gdfr", ""))
    return report if len(report.encode()) <= _MAX_REPORT_BYTES else ""


def identify_files(
    files: Sequence[tuple[str, BinaryIO]], hashes: Sequence[str] = (), *, archives: bool = False
) -> list[Answer]:
    """Identify a request's files, for the page or the API, within the limits on uploads."""
    check_file_count(files)
    limit_uploads()
    if archives:
        limit_archive_uploads()
    hidden = current_snapshot().hidden
    return identify_uploads(current_node(), files, hashes, archives=archives, hidden=hidden)
