"""The pages on which an editor decides on another node's amendment."""

from contextlib import suppress
from dataclasses import replace

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.amendments.decisions import ConflictForm, DecideForm
from portal.registry.amendments import deciding, offers
from portal.registry.amendments.deciding import Choice
from portal.registry.amendments.offers import Offer
from portal.registry.editing.changes import StaleEdit
from portal.registry.permissions import Forbidden, Refused
from portal.registry.signatures.effects import Effect
from portal.views.amendments.shown import ShownOffer
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import confirms_captures, errors_shown_on, render_form
from portal.views.core.lookups import record_or_404
from portal.views.editing.record_form import published

blueprint = Blueprint("amendments", __name__, url_prefix="/records/<record_id>")


@blueprint.route("/decide", methods=["GET", "POST"])
@requires(Permission.EDIT)
def decide(record_id: str) -> ResponseReturnValue:
    """Accept some or all of an amendment, or decline it."""
    offer = _offer_or_404(record_id)
    action = request.form.get("do", deciding.ACCEPT)
    if action not in (deciding.ACCEPT, deciding.DECLINE, deciding.KEEP):
        abort(400)

    form = DecideForm(offer, action)
    choice = Choice(action, form.fields.data)
    if form.validate_on_submit():
        with errors_shown_on(form):
            return _carry_out(offer, choice, form)
    return _render(form, "amendments/decide.html", offer, choice)


@blueprint.route("/decide/<name>", methods=["GET", "POST"])
@requires(Permission.EDIT)
def settle(record_id: str, name: str) -> ResponseReturnValue:
    """Decide between an amendment's change to a field and what lies beneath it."""
    offer = _offer_or_404(record_id)
    conflict = next((item for item in offer.conflicts if item.field.name == name), None)
    if conflict is None:
        abort(404)

    form = ConflictForm(offer)
    choice = Choice(deciding.PREVAIL, [name])
    if form.validate_on_submit():
        choice = Choice(form.keep.data, [name])
        with errors_shown_on(form):
            return _carry_out(offer, choice, form)
    return _render(form, "amendments/conflict.html", offer, choice, conflict=conflict)


def _offer_or_404(record_id: str) -> Offer:
    offer = offers.peers_offer(current_snapshot(), record_or_404(record_id).id) or abort(404)
    if not deciding.may_decide(current_snapshot(), current_actor(), offer):
        raise Forbidden
    return offer


def _carry_out(
    offer: Offer, choice: Choice, form: DecideForm | ConflictForm
) -> ResponseReturnValue:
    choice = replace(
        choice, seen=form.seen.data, reason=form.reason.data, confirms_captures=confirms_captures()
    )
    if proposal_id := deciding.decide(current_node(), current_actor(), offer.amendment.id, choice):
        return published(offer.subject.id, proposal_id)
    return redirect(url_for("records.record", record_id=offer.subject.id, done="saved"), 303)


def _render(
    form: DecideForm | ConflictForm, template: str, offer: Offer, choice: Choice, **context: object
) -> ResponseReturnValue:
    """Show the amendment as it is now, with what the choice would do to other formats."""
    snapshot = current_snapshot()
    effects: list[Effect] = []
    with suppress(Refused):
        decision = deciding.decision_for(offer, choice)
        effects = deciding.effects_of_decision(current_node(), snapshot, offer, decision)

    seen = deciding.seen_as(offer)
    if request.method == "POST" and form.seen.data != seen and not form.form_errors:
        form.form_errors.append(StaleEdit().message)
    form.seen.data = seen
    shown = ShownOffer(snapshot, current_actor(), offer)
    return render_form(form, template, shown=shown, effects=effects, **context)
