"""A record's history, the differences between its versions, and each version's admin data."""

from flask import Blueprint, Response, abort, request

from portal.exports import native
from portal.registry.records import history as past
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
    story = past.history(current_snapshot(), record_or_404(record_id).id)
    if (form := form or negotiate_format()) == "html":
        return render_page("records/history.html", record=story.named, story=story)
    versions = [native.history_entry(step.version, step.state, step.fields) for step in story.steps]
    notes = [native.note_data(note.release, note.type, note.text) for note in story.notes]
    return data_response(form, "history", {"id": record_id, "versions": versions, "notes": notes})


@blueprint.get("/diff")
@blueprint.get("/diff.<any(json, xml):form>")
@requires(Permission.READ)
def diff(record_id: str, form: str = "") -> Response:
    story = past.history(current_snapshot(), record_or_404(record_id).id)
    new = version_or_404(record_id, request.args.get("to") or story.steps[-1].state.label)
    old = version_or_404(record_id, request.args.get("from") or story.before(new).label)
    comparison = past.compare(current_snapshot(), old, new)
    if (form := form or negotiate_format()) == "html":
        return render_page(
            "records/diff.html", record=story.named, story=story, comparison=comparison
        )
    return data_response(form, "diff", native.diff_data(old, new, comparison.changes))


@blueprint.get("/admin-data")
@blueprint.get("/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def admin_data(record_id: str, form: str = "") -> Response:
    version = current_snapshot().version(
        record_id, requested_version(record_id).record.hash
    ) or abort(404)
    if (form := form or negotiate_format()) != "html":
        return data_response(form, "admin-data", native.admin_data(version))
    is_sound = past.is_sound(current_snapshot(), record_id)
    return render_page(
        "records/admin_data.html",
        record=version,
        proof=native.admin_data(version),
        is_sound=is_sound,
    )
