"""The workbench: one form, whose buttons try, propose and save a signature."""

from flask import Blueprint, Response, abort, request

from portal.forms.signatures.workbench import WorkbenchForm
from portal.identify.drafts import DraftRow, as_signature
from portal.model.collections import FORMATS
from portal.registry.editing import edits
from portal.registry.permissions import Forbidden
from portal.registry.signatures import workbench
from portal.registry.signatures.samples import SampleFolder
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form, uploaded_files
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.editing.record_form import published

blueprint = Blueprint("workbench", __name__)


@blueprint.route("/workbench", methods=["GET", "POST"])
@requires(Permission.READ, uploads=True)
def page() -> Response:
    """Do what the pressed button asks, and try the signature. A link may fill in the form."""
    profile_or_404(FORMATS.name)
    form = WorkbenchForm(request.form or request.args, current_node(), current_snapshot())
    bench = SampleFolder(current_node(), request.form.get("bench", ""))
    command = request.form.get("do", "")
    rows: dict[int, DraftRow] = {}
    findings = workbench.SignatureReport([])

    if form.is_submitted():
        with errors_shown_on(form):
            limit_uploads()
            _change_draft(form, bench, command)
            rows = {} if form.errors else form.rows
            findings = workbench.examine(current_node(), list(rows.values()), bench.samples)
            if command == "save" and _can_be_saved(form, findings):
                return _save(form, bench, findings)

    return render_form(
        form,
        "signatures/workbench.html",
        bench=bench,
        findings=findings,
        tried_rows=rows if findings.sample_results else {},
        linked=current_snapshot().live_records({*findings.rivals, *findings.captured}),
    )


def _change_draft(form: WorkbenchForm, bench: SampleFolder, command: str) -> None:
    """Keep any new samples, change the samples or sequences as asked, and check the sequences."""
    with errors_shown_on(form):
        bench.add(uploaded_files())
        if command == "add":
            form.add_sequence()
        elif command == "propose":
            form.replace_sequences(workbench.suggest_rows(bench.samples))
        elif command.startswith("remove:"):
            bench.remove(command.removeprefix("remove:"))
    form.check_sequences()


def _can_be_saved(form: WorkbenchForm, findings: workbench.SignatureReport) -> bool:
    """Refuse anyone but an editor, and tell whether the whole form is free of errors."""
    actor = current_actor()
    if not actor.may_edit(FORMATS.name):
        if not actor.id:
            abort(401)
        raise Forbidden
    form.check_can_be_saved(findings.container)
    return not form.errors


def _save(
    form: WorkbenchForm, bench: SampleFolder, findings: workbench.SignatureReport
) -> Response:
    node = current_node()
    fields = form.destination
    rows = list(form.rows.values())
    signature = as_signature(rows, fields.signature_name.data, findings.container)
    change = workbench.signature_change(
        node, signature, fields.to_destination(), fields.reason.data
    )
    proposal_id = edits.publish(node, current_actor(), change)
    bench.clear()
    return published(change.record_id, proposal_id)
