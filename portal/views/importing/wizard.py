"""The import wizard: upload, see what would change, add a vetting transcript, confirm."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from flask import Blueprint, Response, abort, request

from portal.exports.spreadsheet import csv_lines
from portal.forms.editing import actions as forms
from portal.forms.editing.record import RecordForm
from portal.model.messages import N_, Message
from portal.model.record_types.vetting import TRANSCRIPT
from portal.registry.importing import import_jobs
from portal.sources.columns import ID, headings
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed, uploaded
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response

blueprint = Blueprint("importing", __name__, url_prefix="/import")
_PAGE_SIZE = 200
_KINDS = {
    "invalid": N_("Invalid"),
    "duplicate": N_("Likely duplicate"),
    "changed": N_("Changed"),
    "new": N_("New"),
    "warning": N_("Warning"),
}


@blueprint.route("", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT, uploads=True)
def upload() -> Response:
    def act() -> Response:
        files = uploaded("files")
        options = {"collection": typed("collection"), "allow_older": "allow_older" in request.form}
        return see(
            f"/import/{import_jobs.upload(current_node(), current_actor(), files, options).id}"
        )

    return handle(
        forms.upload_form(current_snapshot().profiles), act, request.args, "importing/upload.html"
    )


@blueprint.get("/template.csv")
@requires(Permission.ANYONE)
def template() -> Response:
    profile = profile_or_404(request.args.get("collection") or "formats")
    return download_response(
        "csv", f"{profile.name}-template", lambda _: csv_lines([*headings(profile), ID], [])
    )


@blueprint.get("/<hex:job_id>")
@requires(Permission.EDIT)
def job(job_id: str) -> Response:
    found, node = job_named(job_id), current_node()
    outcome = import_jobs.outcome(node, found)
    reports = [] if found.is_busy else outcome.get("reports", [])
    rows = sorted(
        (row for report in reports for row in _rows(report)),
        key=lambda row: list(_KINDS).index(row[0]),
    )
    start = max(request.args.get("start", 0, int), 0)
    response = render_page(
        "importing/job.html",
        job=found,
        outcome=outcome,
        failure=Message.from_data(outcome["failure"]) if "failure" in outcome else None,
        kinds=_KINDS,
        counts=Counter(kind for kind, _ in rows),
        unchanged=sum(report["unchanged"] for report in reports),
        rows=rows[start : start + _PAGE_SIZE],
        following=start + _PAGE_SIZE if start + _PAGE_SIZE < len(rows) else None,
        has_skipped=any(kind == "duplicate" and row["is_skipped"] for kind, row in rows),
        needs_second=import_jobs.needs_second_editor(node, found, current_actor()),
    )
    response.headers["Cache-Control"] = "no-store"
    return response


def _rows(report: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for kind, name in (("invalid", "problems"), ("warning", "warnings")):
        yield from ((kind, Message.from_data(one)) for one in report[name])
    for one in report["outcomes"]:
        yield "duplicate" if one["resembles"] else "new" if one["is_new"] else "changed", one


@blueprint.post("/<hex:job_id>")
@requires(Permission.EDIT)
def confirm(job_id: str) -> Response:
    take = "take_duplicates" in request.form
    import_jobs.confirm(current_node(), job_named(job_id), current_actor(), take_duplicates=take)
    return see(f"/import/{job_id}")


@blueprint.route("/<hex:job_id>/vetting", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT, uploads=True)
def vetting(job_id: str) -> Response:
    found, node = job_named(job_id), current_node()
    earlier = found.data.get("vetting") or {}
    form = RecordForm(node, current_snapshot(), TRANSCRIPT, earlier)
    attachments = found.data.get("attachments", [])
    if request.method == "POST":
        form.read(request.form.to_dict(flat=False))
        uploads = [
            (str(one.filename), one.stream) for one in request.files.getlist("attachments") if one
        ]
        attachments = import_jobs.attach(node, found, current_actor(), uploads)
        if typed("do") != "save":
            form.change_rows(typed("do"))
        elif transcript := form.content():
            import_jobs.recheck(
                node,
                job_named(job_id),
                current_actor(),
                vetting=transcript | {"attachments": attachments},
            )
            return see(f"/import/{job_id}")
    return render_page(
        "importing/vetting.html", 400 if form.errors else 200, form=form, attachments=attachments
    )


def job_named(job_id: str) -> import_jobs.ImportJob:
    node = current_node()
    found = next(iter(import_jobs.find_jobs(node, id=job_id)), None) if job_id.isalnum() else None
    return found if found and import_jobs.may_see(node, found, current_actor()) else abort(404)
