"""Withdrawing, reverting, vetting, redacting and depositing: one short form each."""

from dataclasses import replace

from flask import Blueprint, Response, abort, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue

from portal.forms.editing.actions import (
    DepositForm,
    EndorseForm,
    RedactForm,
    RevertForm,
    SettleForm,
    VetForm,
    WithdrawForm,
)
from portal.model.fields import Content
from portal.model.merge import MergeConflict
from portal.model.names import without_overrides
from portal.model.profiles import without_blanks
from portal.model.versions import Record
from portal.registry.editing import deposits, edits
from portal.registry.editing.changes import Change, StaleEdit
from portal.registry.permissions import USER, Actor
from portal.registry.records import history
from portal.registry.review.reviewers import may_endorse
from portal.registry.signatures.effects import Effect, signature_effects
from portal.registry.takedown import actions as takedown
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_peer, current_snapshot
from portal.views.core.forms import confirms_captures, errors_shown_on, render_form
from portal.views.core.lookups import live_record_or_404, record_or_404, version_or_404
from portal.views.editing.record_form import published

blueprint = Blueprint("record_actions", __name__, url_prefix="/records/<record_id>")

_TEMPLATE = "editing/action.html"


@blueprint.route("/withdraw", methods=["GET", "POST"])
@requires(Permission.EDIT)
def withdraw(record_id: str) -> ResponseReturnValue:
    record = live_record_or_404(record_id)
    is_takedown = takedown.withdraws_as_administrator(current_snapshot(), current_actor(), record)
    if not is_takedown:
        record = _state_to_edit(record)
    form = WithdrawForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            if is_takedown:
                takedown.withdraw(current_node(), current_actor(), record.id, form.reason.data)
                return redirect(url_for("takedown.overview", done="taken-down"), 303)
            change = Change(
                record.id, record.collection, content=None, base=record.key, reason=form.reason.data
            )
            return _publish(record, change)
    return render_form(form, _TEMPLATE, record=record, effects=_effects(record, {}))


@blueprint.route("/revert", methods=["GET", "POST"])
@requires(Permission.EDIT)
def revert(record_id: str) -> ResponseReturnValue:
    record = _state_to_edit(record_or_404(record_id))
    earlier = version_or_404(record_id, request.args.get("version", ""))
    comparison = history.compare(current_snapshot(), record, earlier)
    form = RevertForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            return _publish(record, edits.reversion_change(record, earlier, form.reason.data))
    effects = _effects(record, earlier.content)
    return render_form(form, _TEMPLATE, record=record, comparison=comparison, effects=effects)


@blueprint.route("/settle/<name>", methods=["GET", "POST"])
@requires(Permission.EDIT)
def settle(record_id: str, name: str) -> ResponseReturnValue:
    """Decide the amendment of a field that has also changed in the record itself."""
    record = _state_to_edit(live_record_or_404(record_id))
    waiting = next((waiting for waiting in record.waiting if waiting.field.name == name), None)
    if waiting is None:
        abort(404)

    form = SettleForm(is_with_amendment=waiting.is_shown)
    if form.validate_on_submit():
        with errors_shown_on(form):
            keep_ours = form.keep.data == "ours"
            change = edits.settlement_change(
                record, name, keep_ours=keep_ours, reason=form.reason.data
            )
            return _publish(record, change)
    other_value = waiting.theirs if waiting.is_shown else waiting.ours
    effects = _effects(record, without_blanks(record.content | {name: other_value}))
    return render_form(form, _TEMPLATE, record=record, waiting=waiting, effects=effects)


@blueprint.route("/vet", methods=["GET", "POST"])
@requires(Permission.EDIT)
def vet(record_id: str) -> ResponseReturnValue:
    record = _state_to_edit(live_record_or_404(record_id))
    form = VetForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            edits.vet(current_node(), current_actor(), record, form.answer.data)
            return published(record_id, None)
    return render_form(form, _TEMPLATE, record=record)


@blueprint.route("/endorse", methods=["GET", "POST"])
@requires(Permission.EDIT)
def endorse(record_id: str) -> ResponseReturnValue:
    snapshot = current_snapshot()
    actor = current_actor()
    record = _state_to_edit(live_record_or_404(record_id))
    if not may_endorse(snapshot, actor, record):
        abort(404)

    form = EndorseForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            change = edits.endorsement_change(
                current_node(), snapshot, actor, record, form.answer.data
            )
            return _publish(record, change)
    return render_form(form, _TEMPLATE, record=record)


@blueprint.route("/redact", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def redact(record_id: str) -> ResponseReturnValue:
    head = record_or_404(record_id)
    state = version_or_404(head.id, request.args.get("version", ""))
    version = current_snapshot().version(record_id, state.hash) or abort(404)

    form = RedactForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            is_complete = takedown.redact_version(
                current_node(), current_actor(), version, form.reason.data
            )
            notice = "redacted" if is_complete else "partly-redacted"
            return redirect(url_for("history.history", record_id=record_id, done=notice), 303)
    return render_form(form, _TEMPLATE, record=version)


@blueprint.route("/deposit", methods=["GET", "POST"])
@requires(Permission.EDIT, uploads=True)
def deposit(record_id: str) -> ResponseReturnValue:
    record = _state_to_edit(live_record_or_404(record_id))
    if "copies" not in record.profile.by_name:
        abort(404)

    form = DepositForm(record.content.get("access"))
    if form.validate_on_submit():
        with errors_shown_on(form):
            stream = form.file.data[0].stream
            details = form.copy_details()
            change = deposits.deposit(
                current_node(), current_actor(), record, stream, details, form.reason.data
            )
            return _publish(record, change)
    return render_form(form, _TEMPLATE, record=record)


@blueprint.get("/files/<hex:sha256>")
@requires(Permission.READ)
def file(record_id: str, sha256: str) -> ResponseReturnValue:
    """Send a deposited copy or a transcript's attachment.

    It is always a download, so that nothing deposited runs as a page of the portal.
    """
    head = record_or_404(record_id)
    stored_file = deposits.file_of(
        current_node(), current_snapshot(), _downloading_actor(), head, sha256
    )
    if stored_file is None:
        abort(404)
    path, name = stored_file

    response = send_file(
        path,
        "application/octet-stream",
        as_attachment=True,
        download_name=" ".join(without_overrides(name).split()) or sha256,
    )
    response.headers["Cache-Control"] = "private, no-cache"
    return response


def _downloading_actor() -> Actor:
    """Who asks for a file. A peer whose terms allow restricted files counts as signed in."""
    peer = current_peer()
    if peer and peer.terms.restricted_files:
        return Actor(roles=frozenset({USER}))
    return current_actor()


def _state_to_edit(head: Record) -> Record:
    """Check that the person may edit the record, and return the state that they saw.

    On a POST, that may no longer be the newest.
    """
    current_actor().require_editing(head.collection)
    if "base" in request.form:
        return version_or_404(head.id, request.form["base"])
    return head


def _effects(record: Record, content: Content) -> list[Effect]:
    if record.collection != "formats":
        return []
    return signature_effects(current_node(), current_snapshot(), {record.id: content})


def _publish(record: Record, change: Change) -> Response:
    """Publish a change and redirect. These forms cannot settle a conflict, so they refuse it."""
    change = replace(change, confirms_captures=confirms_captures())
    try:
        proposal_id = edits.publish(current_node(), current_actor(), change)
    except MergeConflict:
        raise StaleEdit from None
    return published(record.id, proposal_id)
