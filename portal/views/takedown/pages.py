"""An administrator's pages for taking a record, a file or a text down."""

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.takedown.actions import FindTextForm, LiftForm, RedactTextForm, TakedownForm
from portal.registry.takedown import actions, texts
from portal.registry.takedown.erasure import erase_due
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.lookups import record_or_404

blueprint = Blueprint("takedown", __name__)


@blueprint.route("/admin/takedowns", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def overview() -> ResponseReturnValue:
    """List the takedowns, and find a text. That is posted, to keep it out of servers' logs."""
    form = FindTextForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            return _render_occurrences(RedactTextForm())
    takedowns = actions.list_takedowns(current_snapshot())
    return render_form(form, "takedown/overview.html", takedowns=takedowns, kinds=actions.KINDS)


@blueprint.post("/admin/takedowns/text")
@requires(Permission.ADMINISTER)
def redact_text() -> ResponseReturnValue:
    form = RedactTextForm()
    if form.validate():
        with errors_shown_on(form):
            texts.redact_text(current_node(), current_actor(), form.text.data, form.reason.data)
            return _done("erased" if erase_due(current_node()) else "erasing")
    return _render_occurrences(form)


@blueprint.route("/records/<record_id>/take-down", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def take_down(record_id: str) -> ResponseReturnValue:
    record = record_or_404(record_id)
    form = TakedownForm(actions.files_of(current_snapshot(), record.id))
    if form.validate_on_submit():
        with errors_shown_on(form):
            _take_down(record.id, form.action.data, form.reason.data)
            return _done("taken-down")
    return render_form(form, "takedown/record.html", record=record, subject=record.title)


@blueprint.route("/admin/takedowns/<record_id>/undo", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def lift(record_id: str) -> ResponseReturnValue:
    hash_ = request.args.get("hash", "")
    takedowns = actions.list_takedowns(current_snapshot())
    if not any((takedown.record_id, takedown.hash) == (record_id, hash_) for takedown in takedowns):
        abort(404)
    form = LiftForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            actions.lift(current_node(), current_actor(), record_id, hash_, form.reason.data)
            return _done("saved")
    return render_form(form, subject=record_id)


def _take_down(record_id: str, action: str, reason: str) -> None:
    name, _, sha256 = action.partition(" ")
    if name == "withdraw":
        actions.withdraw(current_node(), current_actor(), record_id, reason)
    elif name == "close":
        actions.close(current_node(), current_actor(), record_id, reason, sha256)
    else:
        actions.erase_file(current_node(), current_actor(), sha256, reason)


def _render_occurrences(form: RedactTextForm) -> Response:
    found = texts.find_text(current_node(), current_actor(), form.text.data)
    return render_form(form, "takedown/text.html", found=found)


def _done(notice: str) -> ResponseReturnValue:
    return redirect(url_for("takedown.overview", done=notice), 303)
