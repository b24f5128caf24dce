"""The record form, for editors and for anyone who suggests: fill in, preview, publish."""

from dataclasses import dataclass, replace

from flask import Blueprint, Response, request

from portal.auth.accounts import shown_name
from portal.forms.editing.record import RecordForm
from portal.model.amendments import amended_id
from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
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
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, see, status_of, typed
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
_BESIDE_THE_RECORD = ("record_id", "base", "reason", "suggester")


@blueprint.route("/collections/<name>/new", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def create(name: str) -> Response:
    return _Sitting(profile_or_404(name), None, is_suggestion=False).answer()


@blueprint.route("/collections/<name>/suggest", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ)
def suggest_new(name: str) -> Response:
    return _Sitting(profile_or_404(name), None, is_suggestion=True).answer()


@blueprint.route("/records/<record_id>/edit", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def edit(record_id: str) -> Response:
    if subject := amended_id(record_id):
        return see(f"/records/{record_or_404(subject).id}/edit")
    head = record_or_404(record_id) if request.method == "POST" else live_record_or_404(record_id)
    return _Sitting(head.profile, head, is_suggestion=False).answer()


@blueprint.route("/records/<record_id>/suggest", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ)
def suggest(record_id: str) -> Response:
    head = live_record_or_404(amended_id(record_id) or record_id)
    return _Sitting(head.profile, head, is_suggestion=True).answer()


@blueprint.get("/sequence.json")
@requires(Permission.ANYONE)
def check_sequence() -> Response:
    text, translator = request.args.get("value", "")[:8000], current_translator()
    try:
        parse_sequence(text)
    except SequenceError as error:
        return data_response("json", "sequence", {"error": translator.say(error.message)})
    return data_response("json", "sequence", {"html": readable(translator, text)})


def chosen_sides() -> dict[str, str]:
    """How the person has settled conflicts so far."""
    named = request.form.items()
    return {
        name.removeprefix("choice."): side for name, side in named if name.startswith("choice.")
    }


@dataclass
class _Sitting:
    """One request's turn at the form."""

    profile: Profile
    head: Record | None
    is_suggestion: bool

    def answer(self) -> Response:
        node, actor = current_node(), current_actor()
        if self.is_suggestion or not (self.head and forwarding_peer(current_snapshot(), self.head)):
            node.check_writable()
        if not self.is_suggestion:
            actor.require_editing(self.profile.name)
        given = request.form.to_dict(flat=False) or self._draft()
        self.said = {name: given.get(name, [""])[0] for name in _BESIDE_THE_RECORD}
        base = None
        if self.head:
            base = version_or_404(self.head.id, self.said["base"] or self.head.key)
            self.said |= {"record_id": self.head.id, "base": base.key}
        elif not node.is_minted(self.said["record_id"]):
            self.said |= {"record_id": node.new_id(), "base": ""}
        self.form = RecordForm(node, current_snapshot(), self.profile, base.content if base else {})
        self.is_draft = bool(given) and request.method == "GET"
        if given:
            self.form.read(given)
        return (
            self._act(request.form.get("do", "preview"))
            if request.method == "POST"
            else self._page()
        )

    def _draft(self) -> dict[str, list[str]]:
        record_id = self.head.id if self.head else request.args.get("draft", "")
        if self.is_suggestion or not (self.head or current_node().is_minted(record_id)):
            return {}
        wanted = {"kind": proposals.DRAFT, "account": current_actor().id, "record_id": record_id}
        return next((dict(one.data) for one in proposals.find(current_node(), **wanted)), {})

    def _act(self, command: str) -> Response:
        if command in ("draft", "discard") and not self.is_suggestion:
            return self._keep_draft(is_wanted=command == "draft")
        if command not in ("preview", "publish"):
            self.form.change_rows(command)
            return self._page()
        try:
            return self._go_on(is_final=command == "publish")
        except Refused as refused:
            self.form.errors[refused.field] = refused.message
            return self._page(status=status_of(refused))
        except InvalidRecord as invalid:
            self.form.errors |= invalid.problems
        except MergeConflict as conflict:
            return self._page("editing/conflicts.html", 409, conflicts=conflict.conflicts)
        return self._page(status=400)

    def _go_on(self, *, is_final: bool) -> Response:
        node, actor, content = current_node(), current_actor(), self.form.content()
        if not (reason := typed("reason")):
            self.form.errors["reason"] = Message(N_("Give a reason for the change."))
        if self.form.errors:
            return self._page(status=400)
        change = Change(
            self.said["record_id"], self.profile.name, content, self.said["base"], reason
        )
        change = replace(
            change, choices=chosen_sides(), companions=list(self.form.companions.values())
        )
        preview = edits.preview(node, current_snapshot(), actor, change)
        if not (is_final and preview.differences):
            return self._page("editing/preview.html", preview=preview)
        if self.is_suggestion:
            author = actor if actor.id else replace(actor, name=shown_name(typed("suggester")))
            return see(
                f"/proposals/{proposals.suggest(node, author, change, request.remote_addr or '')}"
            )
        held = edits.publish(node, actor, change)
        proposals.discard_draft(node, actor, change.record_id)
        return published(change.record_id, held)

    def _keep_draft(self, *, is_wanted: bool) -> Response:
        node, actor, record_id = current_node(), current_actor(), self.said["record_id"]
        if not is_wanted:
            proposals.discard_draft(node, actor, record_id)
            return see("/desk", done="saved")
        kept: dict[str, list[str]] = {}
        for name, value in (*self.said.items(), *self.form.pairs):
            kept.setdefault(name, []).append(value)
        proposals.save_draft(
            node, actor, record_id, self.profile.name, typed("f.name") or record_id, kept
        )
        return see("/desk", done="saved")

    def _page(
        self, template: str = "editing/form.html", status: int = 200, **values: object
    ) -> Response:
        return render_page(
            template, status, sitting=self, form=self.form, choices=chosen_sides(), **values
        )


def published(record_id: str, held: str | None) -> Response:
    return see(f"/proposals/{held}") if held else see(f"/records/{record_id}", done="published")
