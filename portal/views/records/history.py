"""A record's history, the differences between its versions, and each version's admin data."""

from flask import Blueprint, Response, abort, request

from portal.exports import native
from portal.registry.records.history import compare, compare_as_read, is_verified
from portal.registry.records.history import history as load_history
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.lookups import record_or_404, requested_version, version_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format

blueprint = Blueprint("history", __name__, url_prefix="/records/<record_id>")


@blueprint.get("/history")
@blueprint.get("/history.<any(json, xml):form>")
@requires(Permission.READ)
def history(record_id: str, form: str = "") -> Response:
    past = load_history(current_snapshot(), record_or_404(record_id).id)
    output_format = form or negotiate_format()
    if output_format == "html":
        return render_page("records/history.html", record=past.last_named_state, history=past)

    versions = [
        native.history_entry(
            step.version, step.state, step.fields, past.releases.get(step.version.hash)
        )
        for step in past.steps
    ]
    notes = [native.note_data(note.release, note.type, note.text) for note in past.notes]
    content = {"id": record_id, "versions": versions, "notes": notes}
    return data_response(output_format, "history", content)


@blueprint.get("/diff")
@blueprint.get("/diff.<any(json, xml):form>")
@requires(Permission.READ)
def diff(record_id: str, form: str = "") -> Response:
    """Compare two versions: by default the newest with the one before it."""
    past = load_history(current_snapshot(), record_or_404(record_id).id)
    new = version_or_404(record_id, request.args.get("to") or past.steps[-1].state.label)
    old = version_or_404(record_id, request.args.get("from") or past.before(new).label)

    output_format = form or negotiate_format()
    if output_format == "html":
        comparison = compare_as_read(current_snapshot(), old, new)
        return render_page(
            "records/diff.html", record=past.last_named_state, history=past, comparison=comparison
        )
    comparison = compare(current_snapshot(), old, new)
    return data_response(output_format, "diff", native.diff_data(old, new, comparison.changes))


@blueprint.get("/admin-data")
@blueprint.get("/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def admin_data(record_id: str, form: str = "") -> Response:
    snapshot = current_snapshot()
    state = requested_version(record_id).record
    version = snapshot.version(record_id, state.hash) or abort(404)
    proof = native.admin_data(version)

    output_format = form or negotiate_format()
    if output_format == "html":
        return render_page(
            "records/admin_data.html",
            record=version,
            proof=proof,
            is_sound=is_verified(snapshot, record_id),
        )
    return data_response(output_format, "admin-data", proof)
