"""The workbench: one form, whose buttons try, propose and save a signature."""

from dataclasses import replace

from flask import Blueprint, Response, abort, request
from werkzeug.datastructures import MultiDict

from portal.forms.signatures.entry_draft import EntryDraft
from portal.forms.signatures.workbench import WorkbenchForm
from portal.identify.drafts import DraftRow, as_signature
from portal.model.collections import FORMATS
from portal.model.crosswalk.registries import registry_title
from portal.model.fields import Content
from portal.registry.editing import edits
from portal.registry.permissions import Forbidden
from portal.registry.signatures import workbench
from portal.registry.signatures.samples import SampleFolder
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form, uploaded_files
from portal.views.core.lookups import entry_or_404, profile_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.editing.record_form import published

blueprint = Blueprint("workbench", __name__)


@blueprint.route("/workbench", methods=["GET", "POST"])
@requires(Permission.READ, uploads=True)
def page() -> Response:
    """Do what the pressed button asks, and try the signature. A link may fill in the form."""
    profile_or_404(FORMATS.name)
    form = _load_form()
    bench = SampleFolder(current_node(), request.form.get("bench", ""))
    command = request.form.get("do", "")
    rows: dict[int, DraftRow] = {}
    findings = workbench.SignatureReport([])
    must_read_first = False

    if form.is_submitted():
        with errors_shown_on(form):
            limit_uploads()
            _change_draft(form, bench, command)
            rows = {} if form.errors else form.rows
            findings = workbench.examine(current_node(), list(rows.values()), bench.samples)
            _find_effects(form, rows, findings)
            if command == "save" and _can_be_saved(form, findings):
                if _has_been_shown(form, findings):
                    return _save(form, bench, findings)
                must_read_first = True

    return render_form(
        form,
        "signatures/workbench.html",
        bench=bench,
        findings=findings,
        tried_rows=rows if findings.sample_results else {},
        linked=current_snapshot().live_records(findings.rivals),
        must_read_first=must_read_first,
        registry_title=registry_title,
    )


def _load_form() -> WorkbenchForm:
    """Fill the form from what was posted, or from a link, which may name an entry to start from."""
    values: MultiDict[str, str] = request.form or request.args
    entry = entry_or_404(values["entry"]) if values.get("entry") else None
    if entry and not request.form:
        values = EntryDraft(entry, values).first_values()
    return WorkbenchForm(values, current_node(), current_snapshot(), entry)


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


def _find_effects(
    form: WorkbenchForm, rows: dict[int, DraftRow], findings: workbench.SignatureReport
) -> None:
    """Note in the form what saving would do to other formats, once there is a whole signature."""
    lacks_container = any(row.path for row in rows.values()) and not findings.container
    if rows and not lacks_container:
        destination = form.destination.to_destination(findings.rivals)
        form.effects = workbench.effects_of_saving(
            current_node(), current_snapshot(), _signature(form, findings), destination
        )


def _signature(form: WorkbenchForm, findings: workbench.SignatureReport) -> tuple[str, Content]:
    name = form.destination.signature_name.data
    return as_signature(list(form.rows.values()), name, findings.container)


def _has_been_shown(form: WorkbenchForm, findings: workbench.SignatureReport) -> bool:
    """Tell whether the page that was sent showed every effect, and offered every priority."""
    return not form.has_unseen_effects and form.destination.offered_ids >= set(findings.rivals)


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
    destination = form.destination.to_destination(findings.rivals)
    change = workbench.signature_change(
        node, _signature(form, findings), destination, form.destination.reason.data
    )
    change = replace(change, confirms_captures=form.confirms_captures)
    proposal_id = edits.publish(node, current_actor(), change)
    bench.clear()
    return published(change.record_id, proposal_id)
