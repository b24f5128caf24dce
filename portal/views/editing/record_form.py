"""The pages of the record form, for editors and for anyone who suggests a change.

A person fills in the form, previews the change and publishes it. Every step posts the whole form
to the same address, and the button named `do` says which step it is.
"""

from dataclasses import dataclass, replace

from flask import Blueprint, Response, make_response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from portal.auth.accounts import public_name
from portal.forms.core.base import status_of
from portal.forms.core.fields import clean_text
from portal.forms.editing.reason import ReasonForm
from portal.forms.editing.record import RecordForm
from portal.model.amendments import amended_id
from portal.model.merge import MergeConflict
from portal.model.profiles import InvalidRecord, Profile
from portal.model.sequences import SequenceError, parse_sequence
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.permissions import Refused
from portal.registry.review import proposals
from portal.registry.review.reviewers import forwarding_peer
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.locales import current_translator
from portal.views.core.lookups import (
    live_record_or_404,
    profile_or_404,
    record_or_404,
    version_or_404,
)
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response
from portal.views.core.sequence_markup import readable

blueprint = Blueprint("editing", __name__)

_MAX_SEQUENCE_LENGTH = 8000
_CHOICE_PREFIX = "choice."


@dataclass(frozen=True)
class _Edit:
    """An edit in progress. For a new record, `head` is None and `base_key` is empty."""

    head: Record | None
    record_id: str
    base_key: str
    form: RecordForm
    reason_form: ReasonForm
    is_suggestion: bool
    is_draft: bool

    @property
    def errors(self) -> list[object]:
        """The errors of both forms."""
        return [*self.form.errors.values(), *self.reason_form.errors.values()]

    @property
    def inputs(self) -> list[tuple[str, str]]:
        """The names and values that carry the edit to its next page, or into a draft."""
        return [
            ("record_id", self.record_id),
            ("base", self.base_key),
            *self.reason_form.data.items(),
            *self.form.pairs,
        ]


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
    """The side, `ours` or `theirs`, that the person has chosen for each conflict so far."""
    return {
        name.removeprefix(_CHOICE_PREFIX): side
        for name, side in request.form.items()
        if name.startswith(_CHOICE_PREFIX)
    }


def _handle_form(
    profile: Profile, head: Record | None, *, is_suggestion: bool
) -> ResponseReturnValue:
    """Show the form, or take the step that the pressed button asks for."""
    _check_may_change(profile, head, is_suggestion=is_suggestion)
    edit = _load_edit(profile, head, is_suggestion=is_suggestion)
    if request.method != "POST":
        return _render(edit)

    command = request.form.get("do", "preview")
    if command in ("preview", "publish"):
        return _submit(edit, is_confirmed=command == "publish")
    if command == "draft" and not is_suggestion:
        _save_draft(edit)
        return redirect(url_for("desk.desk", done="saved"), 303)
    if command == "discard" and not is_suggestion:
        proposals.discard_draft(current_node(), current_actor(), edit.record_id)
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


def _load_edit(profile: Profile, head: Record | None, *, is_suggestion: bool) -> _Edit:
    """Fill the forms from what was posted, or else from a saved draft, or else from the record."""
    node = current_node()
    form_data: MultiDict[str, str] = request.form
    if not form_data and not is_suggestion:
        form_data = _load_draft(head)

    record_id = form_data.get("record_id", "")
    base_key = form_data.get("base", "")
    base_content = {}
    if head:
        base = version_or_404(head.id, base_key or head.key)
        record_id = head.id
        base_key = base.key
        base_content = base.content
    elif not node.is_minted(record_id):
        record_id = node.new_id()
        base_key = ""

    form = RecordForm(node, current_snapshot(), profile, base_content)
    if form_data:
        form.read(form_data.to_dict(flat=False))
    is_draft = bool(form_data) and request.method == "GET"
    return _Edit(head, record_id, base_key, form, ReasonForm(form_data), is_suggestion, is_draft)


def _load_draft(head: Record | None) -> MultiDict[str, str]:
    """The editor's draft of this record, or of the new one that `?draft=` names. Often empty."""
    node = current_node()
    record_id = head.id if head else request.args.get("draft", "")
    if not head and not node.is_minted(record_id):
        return MultiDict()

    drafts = proposals.find_proposals(
        node, kind=proposals.DRAFT, account=current_actor().id, record_id=record_id
    )
    return MultiDict(drafts[0].data) if drafts else MultiDict()


def _save_draft(edit: _Edit) -> None:
    title = clean_text(request.form.get("f.name", "")) or edit.record_id
    form_data = MultiDict(edit.inputs).to_dict(flat=False)
    proposals.save_draft(
        current_node(), current_actor(), edit.record_id, edit.form.profile.name, title, form_data
    )


def _submit(edit: _Edit, *, is_confirmed: bool) -> ResponseReturnValue:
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


def _validate_change(edit: _Edit) -> Change | None:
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
    )


def _preview_or_publish(edit: _Edit, change: Change, *, is_confirmed: bool) -> ResponseReturnValue:
    """Publish or suggest a change that is confirmed and changes something. Preview any other."""
    node = current_node()
    actor = current_actor()
    preview = edits.preview(node, current_snapshot(), actor, change)
    if not is_confirmed or not preview.differences:
        return _render(edit, "editing/preview.html", preview=preview)

    if edit.is_suggestion:
        if not actor.id:
            actor = replace(actor, name=public_name(edit.reason_form.suggester.data))
        suggestion_id = proposals.suggest(node, actor, change, request.remote_addr or "")
        return redirect(url_for("desk.proposal", proposal_id=suggestion_id), 303)

    proposal_id = edits.publish(node, actor, change)
    proposals.discard_draft(node, actor, change.record_id)
    return published(change.record_id, proposal_id)


def _render(
    edit: _Edit, template: str = "editing/form.html", status: int = 200, **context: object
) -> Response:
    return render_page(template, status, edit=edit, choices=conflict_choices(), **context)
