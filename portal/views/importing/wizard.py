"""The import wizard: upload, see what would change, add a vetting transcript, confirm."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.exports.spreadsheet import csv_lines
from portal.forms.editing.record import RecordForm
from portal.forms.importing.wizard import AttachmentsForm, ConfirmImportForm, UploadForm
from portal.model.messages import N_, Message
from portal.model.record_types.vetting import TRANSCRIPT
from portal.registry.importing import import_jobs
from portal.sources.columns import ID, headings
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response

blueprint = Blueprint("importing", __name__, url_prefix="/import")

_PAGE_SIZE = 200
_ROW_KINDS = {
    "invalid": N_("Invalid"),
    "duplicate": N_("Likely duplicate"),
    "withdrawn": N_("Withdrawn"),
    "changed": N_("Changed"),
    "new": N_("New"),
    "warning": N_("Warning"),
}
"""The label of each kind of row in a job's report, in the order in which rows are listed."""


class _Row(NamedTuple):
    """A row of a job's report: a Message if it is `invalid` or a `warning`, else an outcome."""

    kind: str
    detail: Any


@blueprint.route("", methods=["GET", "POST"])
@requires(Permission.EDIT, uploads=True)
def upload() -> ResponseReturnValue:
    """Take files, and start a job that checks them. A link may preselect the form's options."""
    preselected = None if request.method == "POST" else request.args
    form = UploadForm(current_snapshot().profiles, preselected)
    if form.validate_on_submit():
        with errors_shown_on(form):
            options = {"collection": form.collection.data, "allow_older": form.allow_older.data}
            job = import_jobs.upload(current_node(), current_actor(), form.files.data, options)
            return redirect(url_for("importing.job", job_id=job.id), 303)
    return render_form(form, "importing/upload.html")


@blueprint.get("/template.csv")
@requires(Permission.ANYONE)
def template() -> ResponseReturnValue:
    """Send an empty spreadsheet with a collection's column headings."""
    profile = profile_or_404(request.args.get("collection") or "formats")
    columns = [*headings(profile), ID]
    return download_response("csv", f"{profile.name}-template", lambda _: csv_lines(columns, []))


@blueprint.get("/<hex:job_id>")
@requires(Permission.EDIT)
def job(job_id: str) -> ResponseReturnValue:
    """Show a job's progress or, when it has ended, its failure or a page of its report."""
    node = current_node()
    job = job_named(job_id)
    outcome = import_jobs.job_result(node, job)
    reports = [] if job.is_busy else outcome.get("reports", [])
    rows = _sorted_rows(reports)
    start = max(request.args.get("start", 0, int), 0)
    end = start + _PAGE_SIZE

    response = render_page(
        "importing/job.html",
        job=job,
        progress=outcome,
        failure=Message.from_data(outcome["failure"]) if "failure" in outcome else None,
        row_kinds=_ROW_KINDS,
        counts=Counter(row.kind for row in rows),
        unchanged_count=sum(report["unchanged"] for report in reports),
        rows=rows[start:end],
        next_start=end if end < len(rows) else None,
        has_skipped_rows=any(row.kind == "duplicate" and row.detail["is_skipped"] for row in rows),
        needs_second_editor=import_jobs.needs_second_editor(node, job, current_actor()),
        form=ConfirmImportForm(),
    )
    response.headers["Cache-Control"] = "no-store"
    return response


@blueprint.post("/<hex:job_id>")
@requires(Permission.EDIT)
def confirm(job_id: str) -> ResponseReturnValue:
    job = job_named(job_id)
    take_duplicates = ConfirmImportForm().take_duplicates.data
    import_jobs.confirm(current_node(), job, current_actor(), take_duplicates=take_duplicates)
    return redirect(url_for("importing.job", job_id=job_id), 303)


@blueprint.route("/<hex:job_id>/vetting", methods=["GET", "POST"])
@requires(Permission.EDIT, uploads=True)
def vetting(job_id: str) -> ResponseReturnValue:
    """Add the transcript of a vetting to an upload, which is then checked again."""
    node = current_node()
    actor = current_actor()
    job = job_named(job_id)
    form = RecordForm(node, current_snapshot(), TRANSCRIPT, job.data.get("vetting") or {})
    attachments_form = AttachmentsForm()
    attachments = job.data.get("attachments", [])

    if request.method == "POST":
        form.read(request.form.to_dict(flat=False))
        attachments = import_jobs.attach(node, job, actor, attachments_form.attachments.data)
        command = request.form.get("do", "")
        if command != "save":
            form.change_rows(command)
        elif transcript := form.content():
            job = job_named(job_id)  # read again, since `attach` has changed it
            import_jobs.recheck(node, job, actor, vetting=transcript | {"attachments": attachments})
            return redirect(url_for("importing.job", job_id=job_id), 303)

    return render_page(
        "importing/vetting.html",
        400 if form.errors else 200,
        form=form,
        attachments_form=attachments_form,
        attachments=attachments,
    )


def job_named(job_id: str) -> import_jobs.ImportJob:
    """Find an import job that the current actor may see, or answer with 404."""
    node = current_node()
    jobs = import_jobs.find_jobs(node, id=job_id) if job_id.isalnum() else []
    if not jobs or not import_jobs.may_see(node, jobs[0], current_actor()):
        abort(404)
    return jobs[0]


def _sorted_rows(reports: Iterable[Mapping[str, Any]]) -> list[_Row]:
    order = list(_ROW_KINDS)
    rows = [row for report in reports for row in _report_rows(report)]
    return sorted(rows, key=lambda row: order.index(row.kind))


def _report_rows(report: Mapping[str, Any]) -> Iterator[_Row]:
    for problem in report["problems"]:
        yield _Row("invalid", Message.from_data(problem))
    for warning in report["warnings"]:
        yield _Row("warning", Message.from_data(warning))
    for outcome in report["outcomes"]:
        if outcome["resembles"]:
            yield _Row("duplicate", outcome)
        elif outcome.get("is_withdrawn"):  # the jobs of release 1.0.0 lack this key
            yield _Row("withdrawn", outcome)
        elif outcome["is_new"]:
            yield _Row("new", outcome)
        else:
            yield _Row("changed", outcome)
