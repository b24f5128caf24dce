"""The pages of the record form, for editors and for anyone who suggests a change.

A person fills in the form, previews the change and publishes it. Every step posts the whole form
to the same address, and the button named `do` says which step it is.
"""

from contextlib import suppress
from dataclasses import replace

from flask import Blueprint, Response, make_response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from portal.auth.accounts import public_name
from portal.forms.core.base import status_of
from portal.forms.core.fields import clean_text
from portal.model.amendments import amended_id
from portal.model.merge import OWN_TEXT, MergeConflict
from portal.model.profiles import InvalidRecord, Profile
from portal.model.sequences import SequenceError, parse_sequence
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.permissions import Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.reviewers import forwarding_peer
from portal.registry.signatures.captures import UnconfirmedCapture
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import confirms_captures
from portal.views.core.locales import current_translator
from portal.views.core.lookups import (
    live_record_or_404,
    profile_or_404,
    record_or_404,
)
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response
from portal.views.core.sequence_markup import readable
from portal.views.editing.edit_in_progress import Edit, load_edit
from portal.views.review.authors import is_mine, remember_suggestion, withdraw_mine

blueprint = Blueprint("editing", __name__)

_MAX_SEQUENCE_LENGTH = 8000
_CHOICE_PREFIX = "choice."


@blueprint.route("/collections/<name>/new", methods=["GET", "POST"])
@requires(Permission.EDIT)
def create(name: str) -> ResponseReturnValue:
    return _handle_form(profile_or_404(name), head=None, is_suggestion=False)


@blueprint.route("/collections/<name>/suggest", methods=["GET", "POST"])
@requires(Permission.READ)
def suggest_new(name: str) -> ResponseReturnValue:
    return _handle_form(profile_or_404(name), head=None, is_suggestion=True)


@blueprint.route("/records/<record_id>/edit", methods=["GET", "POST"])
@requires(Permission.EDIT)
def edit(record_id: str) -> ResponseReturnValue:
    """Edit a record. An amendment is changed by editing the record that it amends."""
    if subject_id := amended_id(record_id):
        return redirect(url_for("editing.edit", record_id=record_or_404(subject_id).id), 303)

    # A record that was withdrawn while its form was open leads to a conflict, not to an error page.
    head = record_or_404(record_id) if request.method == "POST" else live_record_or_404(record_id)
    return _handle_form(head.profile, head, is_suggestion=False)


@blueprint.route("/records/<record_id>/suggest", methods=["GET", "POST"])
@requires(Permission.READ)
def suggest(record_id: str) -> ResponseReturnValue:
    head = live_record_or_404(amended_id(record_id) or record_id)
    return _handle_form(head.profile, head, is_suggestion=True)


@blueprint.get("/sequence.json")
@requires(Permission.ANYONE)
def check_sequence() -> ResponseReturnValue:
    """Explain a byte sequence, or its mistake, to the form's script while it is being typed."""
    text = request.args.get("value", "")[:_MAX_SEQUENCE_LENGTH]
    translator = current_translator()
    try:
        parse_sequence(text)
    except SequenceError as error:
        return data_response("json", "sequence", {"error": translator.as_text(error.message)})
    return data_response("json", "sequence", {"html": readable(translator, text)})


def published(record_id: str, proposal_id: str | None) -> Response:
    """Redirect to the record that was changed or, if the change has to wait, to its proposal."""
    if proposal_id:
        url = url_for("desk.proposal", proposal_id=proposal_id)
    else:
        url = url_for("records.record", record_id=record_id, done="published")
    return make_response(redirect(url, 303))


def conflict_choices() -> dict[str, str]:
    """What the person has chosen for each conflict so far: a side, or a text of their own."""
    choices = {}
    for input_name, choice in request.form.items():
        if input_name.startswith(_CHOICE_PREFIX):
            name = input_name.removeprefix(_CHOICE_PREFIX)
            own_text = OWN_TEXT + clean_text(request.form.get(f"combined.{name}", ""))
            choices[name] = own_text if choice == "combined" else choice
    return choices


def _handle_form(
    profile: Profile, head: Record | None, *, is_suggestion: bool
) -> ResponseReturnValue:
    """Show the form, or take the step that the pressed button asks for."""
    _check_may_change(profile, head, is_suggestion=is_suggestion)
    edit = load_edit(profile, head, is_suggestion=is_suggestion)
    if request.method != "POST":
        return _render(edit)

    command = request.form.get("do", "preview")
    if command in ("preview", "publish"):
        return _submit(edit, is_confirmed=command == "publish")
    if command == "draft" and not is_suggestion:
        _save_draft(edit)
        if edit.proposal and edit.proposal.is_declined_draft:
            _withdraw_replaced(edit)
        return redirect(url_for("desk.desk", done="saved"), 303)
    if command == "discard" and not is_suggestion:
        proposals.discard_draft(current_node(), current_actor(), edit.record_id)
        _withdraw_replaced(edit)
        return redirect(url_for("desk.desk", done="saved"), 303)

    edit.form.change_rows(command)
    return _render(edit)


def _check_may_change(profile: Profile, head: Record | None, *, is_suggestion: bool) -> None:
    """Refuse before anything is typed. Even a mirror can forward an editor's change to a peer."""
    if is_suggestion:
        current_node().check_writable()
        return

    is_forwarded = head is not None and forwarding_peer(current_snapshot(), head)
    if not is_forwarded:
        current_node().check_writable()
    current_actor().require_editing(profile.name)


def _save_draft(edit: Edit) -> None:
    title = clean_text(request.form.get("f.name", "")) or edit.record_id
    form_data = MultiDict(edit.inputs).to_dict(flat=False)
    proposals.save_draft(
        current_node(), current_actor(), edit.record_id, edit.form.profile.name, title, form_data
    )


def _submit(edit: Edit, *, is_confirmed: bool) -> ResponseReturnValue:
    """Validate both forms and go on, or else show what stands in the way."""
    try:
        change = _validate_change(edit)
        if change:
            return _preview_or_publish(edit, change, is_confirmed=is_confirmed)
    except Refused as refusal:
        edit.form.errors[refusal.field] = refusal.message
        return _render(edit, status=status_of(refusal))
    except InvalidRecord as invalid:
        edit.form.errors |= invalid.problems
    except MergeConflict as conflict:
        return _render(edit, "editing/conflicts.html", 409, conflicts=conflict.conflicts)
    return _render(edit, status=400)


def _validate_change(edit: Edit) -> Change | None:
    """The change that the forms describe, or None if either of them has errors."""
    has_valid_reason = edit.reason_form.validate()
    content = edit.form.content()
    if content is None or not has_valid_reason:
        return None
    return Change(
        edit.record_id,
        edit.form.profile.name,
        content,
        base=edit.base_key,
        reason=edit.reason_form.reason.data,
        choices=conflict_choices(),
        companions=list(edit.form.companions.values()),
        confirms_captures=confirms_captures(),
    )


def _preview_or_publish(edit: Edit, change: Change, *, is_confirmed: bool) -> ResponseReturnValue:
    """Publish or suggest a change that is confirmed and changes something. Preview any other."""
    node = current_node()
    actor = current_actor()
    preview = edits.preview(node, current_snapshot(), actor, change)
    if not is_confirmed or not preview.differences:
        return _render(edit, "editing/preview.html", preview=preview)

    if edit.is_suggestion:
        return _suggest(edit, change)
    try:
        proposal_id = _publish(edit, change)
    except UnconfirmedCapture as refusal:
        return _render(edit, "editing/preview.html", 400, preview=preview, problem=refusal.message)
    proposals.discard_draft(node, actor, change.record_id)
    return published(change.record_id, proposal_id)


def _suggest(edit: Edit, change: Change) -> ResponseReturnValue:
    actor = current_actor()
    if not actor.id:
        actor = replace(actor, name=public_name(edit.reason_form.suggesters_name))
    change = replace(change, confirms_captures=False)  # that is for its reviewer to say
    suggestion_id = proposals.suggest(current_node(), actor, change, request.remote_addr or "")
    if not actor.id:
        remember_suggestion(suggestion_id)
    _withdraw_replaced(edit)
    return redirect(url_for("desk.proposal", proposal_id=suggestion_id), 303)


def _publish(edit: Edit, change: Change) -> str | None:
    """Publish the change, and return the id of a proposal whose page is to be shown next."""
    if edit.proposal and edit.alters_suggestion:
        acceptance = decisions.Acceptance(change.reason, altered=change)
        decisions.accept(current_node(), current_actor(), edit.proposal, "", {}, acceptance)
        return edit.proposal.id

    proposal_id = edits.publish(current_node(), current_actor(), change)
    _withdraw_replaced(edit)
    return proposal_id


def _withdraw_replaced(edit: Edit) -> None:
    """Withdraw the proposal that this edit revises, unless it was decided in the meantime."""
    if edit.proposal and is_mine(edit.proposal):
        with suppress(Refused):
            withdraw_mine(edit.proposal)


def _render(
    edit: Edit, template: str = "editing/form.html", status: int = 200, **context: object
) -> Response:
    return render_page(template, status, edit=edit, choices=conflict_choices(), **context)
