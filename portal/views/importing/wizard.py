"""The import wizard: upload, see what would change, add a vetting transcript, confirm."""

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.exports.spreadsheet import csv_lines
from portal.forms.editing.record import RecordForm
from portal.forms.importing.wizard import (
    AttachmentsForm,
    ConfirmImportForm,
    ReportFilterForm,
    UploadForm,
)
from portal.model.messages import Message
from portal.model.record_types.vetting import TRANSCRIPT
from portal.registry.importing import import_jobs, import_review
from portal.sources.columns import ID, headings
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import confirms_captures, errors_shown_on, render_form
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response
from portal.views.importing.job_report import ROW_KINDS, JobReport

blueprint = Blueprint("importing", __name__, url_prefix="/import")


@blueprint.route("", methods=["GET", "POST"])
@requires(Permission.EDIT, uploads=True)
def upload() -> ResponseReturnValue:
    """Take files, and start a job that checks them. A link may preselect the form's options."""
    preselected = None if request.method == "POST" else request.args
    form = UploadForm(current_snapshot().profiles, current_actor(), preselected)
    if form.validate_on_submit():
        with errors_shown_on(form):
            job = import_jobs.upload(current_node(), current_actor(), form.files.data, form.options)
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
    return _render_job(job_named(job_id), ConfirmImportForm())


@blueprint.post("/<hex:job_id>")
@requires(Permission.EDIT)
def confirm(job_id: str) -> ResponseReturnValue:
    """Confirm a checked upload, or decline it."""
    node = current_node()
    job = job_named(job_id)
    form = ConfirmImportForm()
    if form.validate():
        with errors_shown_on(form):
            if request.form.get("do") == "decline":
                import_review.decline(node, job, current_actor(), form.answer.data)
            else:
                import_review.confirm(
                    node,
                    job,
                    current_actor(),
                    take_duplicates=form.take_duplicates.data,
                    confirms_captures=confirms_captures(),
                )
            return redirect(url_for("importing.job", job_id=job_id), 303)
    return _render_job(job, form)


def _render_job(job: import_jobs.ImportJob, form: ConfirmImportForm) -> Response:
    """Show a job's progress or, when it has ended, its failure or a page of its report."""
    node = current_node()
    outcome = import_jobs.job_result(node, job)
    reports = [] if job.is_busy else outcome.get("reports", [])
    filters = ReportFilterForm(ROW_KINDS)
    start = max(request.args.get("start", 0, int), 0)

    response = render_form(
        form,
        "importing/job.html",
        job=job,
        progress=outcome,
        failure=Message.from_data(outcome["failure"]) if "failure" in outcome else None,
        row_kinds=ROW_KINDS,
        report=JobReport(
            current_snapshot(), reports, filters.kind.selected or "", filters.q.data, start
        ),
        filters=filters,
        obstacle=import_review.obstacle_to_confirming(node, job, current_actor()),
    )
    response.headers["Cache-Control"] = "no-store"
    return response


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
    if not jobs or not import_review.may_see(node, jobs[0], current_actor()):
        abort(404)
    return jobs[0]
