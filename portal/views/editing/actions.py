"""Withdrawing, reverting, vetting, redacting and depositing: one short form each."""

from collections.abc import Callable

from flask import Blueprint, Response, abort, request, send_file

from portal.forms.core.inputs import Form
from portal.forms.editing import actions as forms
from portal.model.merge import MergeConflict
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.editing import deposits, edits
from portal.registry.editing.changes import Change, StaleEdit
from portal.registry.permissions import USER, Actor, Refused
from portal.registry.records import history
from portal.registry.review.reviewers import may_endorse
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_peer, current_snapshot
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.core.lookups import live_record_or_404, record_or_404, version_or_404
from portal.views.editing.record_form import published

blueprint = Blueprint("record_actions", __name__, url_prefix="/records/<record_id>")


def _editable(head: Record) -> Record:
    """The state that the person saw, which on a POST may no longer be the newest."""
    current_actor().require_editing(head.collection)
    return version_or_404(head.id, request.form["base"]) if "base" in request.form else head


def _publishing(form: Form, seen: Record, make: Callable[[], Change], **values: object) -> Response:
    def act() -> Response:
        try:
            return published(seen.id, edits.publish(current_node(), current_actor(), make()))
        except MergeConflict:
            raise StaleEdit from None

    return handle(form, act, None, "editing/action.html", record=seen, **values)


@blueprint.route("/withdraw", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def withdraw(record_id: str) -> Response:
    seen = _editable(live_record_or_404(record_id))
    return _publishing(
        forms.WITHDRAW,
        seen,
        lambda: Change(seen.id, seen.collection, None, seen.key, typed("reason")),
    )


@blueprint.route("/revert", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def revert(record_id: str) -> Response:
    seen, earlier = (
        _editable(record_or_404(record_id)),
        version_or_404(record_id, request.args.get("version", "")),
    )
    comparison = history.compare(current_snapshot(), seen, earlier)
    return _publishing(
        forms.REVERT,
        seen,
        lambda: edits.reversion(seen, earlier, typed("reason")),
        comparison=comparison,
    )


@blueprint.route("/settle/<name>", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def settle(record_id: str, name: str) -> Response:
    seen = _editable(live_record_or_404(record_id))
    waiting = next((one for one in seen.waiting if one.field.name == name), None) or abort(404)

    def make() -> Change:
        return edits.settlement(
            seen, name, keep_ours=typed("keep") == "ours", reason=typed("reason")
        )

    return _publishing(forms.SETTLE, seen, make, waiting=waiting)


@blueprint.route("/vet", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def vet(record_id: str) -> Response:
    seen = _editable(live_record_or_404(record_id))

    def act() -> Response:
        edits.vet(current_node(), current_actor(), seen, typed("answer"))
        return published(record_id, None)

    return handle(forms.VET, act, template="editing/action.html", record=seen)


@blueprint.route("/endorse", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def endorse(record_id: str) -> Response:
    node, actor, seen = current_node(), current_actor(), _editable(live_record_or_404(record_id))
    if not may_endorse(current_snapshot(), actor, seen):
        abort(404)

    def make() -> Change:
        return edits.endorsement(node, current_snapshot(), actor, seen, typed("answer"))

    return _publishing(forms.ENDORSE, seen, make)


@blueprint.route("/redact", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def redact(record_id: str) -> Response:
    state = version_or_404(record_or_404(record_id).id, request.args.get("version", ""))
    version = current_snapshot().version(record_id, state.hash) or abort(404)

    def act() -> Response:
        whole = edits.redact(current_node(), current_actor(), version, typed("reason"))
        return see(f"/records/{record_id}/history", done="redacted" if whole else "partly-redacted")

    return handle(forms.REDACT, act, template="editing/action.html", record=version)


@blueprint.route("/deposit", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT, uploads=True)
def deposit(record_id: str) -> Response:
    seen = _editable(live_record_or_404(record_id))
    if "copies" not in seen.profile.by_name:
        abort(404)

    def make() -> Change:
        if not (file := request.files.get("file")):
            raise Refused(N_("Choose a file."), "file")
        details = {name: typed(name) for name in ("access", "opens_on", "trigger_event")}
        details["name"] = " ".join(str(file.filename).split())[-200:]
        return deposits.deposit(
            current_node(), current_actor(), seen, file.stream, details, typed("reason")
        )

    return _publishing(forms.DEPOSIT, seen, make)


@blueprint.get("/files/<hex:sha256>")
@requires(Permission.READ)
def file(record_id: str, sha256: str) -> Response:
    """Always a download, so that nothing deposited runs as a page of the portal."""
    head, peer = record_or_404(record_id), current_peer()
    reader = (
        Actor(roles=frozenset({USER})) if peer and peer.terms.restricted_files else current_actor()
    )
    path, name = deposits.file_of(
        current_node(), current_snapshot(), reader, head, sha256
    ) or abort(404)
    if not path.is_file():
        abort(404)
    response = send_file(
        path, "application/octet-stream", as_attachment=True, download_name=" ".join(name.split())
    )
    response.headers["Cache-Control"] = "private, no-cache"
    return response
