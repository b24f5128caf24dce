"""An administrator's choices on a bad day: alarms, recovery keys, succession and shared PUIDs."""

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.network.survival import AdoptNamespaceForm, ConfirmRecoveryKeyForm, SuccessorsForm
from portal.registry.network import accounting, key_changes, peers, recoveries, succession
from portal.registry.network.shared_puids import give_new_puid
from portal.sync import successors
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node
from portal.views.core.forms import errors_shown_on, render_form

blueprint = Blueprint("survival", __name__, url_prefix="/admin/network")


@blueprint.post("/alarm")
@requires(Permission.ADMINISTER)
def end_alarm() -> ResponseReturnValue:
    """Adopt or disown what peers have in our name, as the pressed button says."""
    choice = request.form.get("do")
    if choice not in ("adopt", "disown"):
        abort(400)
    accounting.decide(current_node(), current_actor(), adopts=choice == "adopt")
    return _redirect_to_settings()


@blueprint.route("/recovery-keys/<node_name>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def confirm_recovery_key(node_name: str) -> ResponseReturnValue:
    form = ConfirmRecoveryKeyForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            recoveries.confirm(current_node(), current_actor(), node_name, form.fingerprint.data)
            return _redirect_to_settings()
    return render_form(form, subject=node_name)


@blueprint.route("/successors", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def name_successors() -> ResponseReturnValue:
    node = current_node()
    charter = key_changes.own_charter(node)
    named = [successor.fingerprint for successor in charter.successors]
    form = SuccessorsForm(named, charter.silence_days, peers.list_peers(node, state=peers.ACTIVE))
    if form.validate_on_submit():
        with errors_shown_on(form):
            succession.name_successors(node, current_actor(), form.successors(), form.days.number)
            return _redirect_to_settings()
    return render_form(form)


@blueprint.route("/namespaces/<namespace>/adopt", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def adopt(namespace: str) -> ResponseReturnValue:
    form = AdoptNamespaceForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            successors.adopt(current_node(), current_actor(), namespace)
            return _redirect_to_settings()
    return render_form(form, subject=namespace)


@blueprint.post("/namespaces/<namespace>/claims")
@requires(Permission.ADMINISTER)
def decide_claim(namespace: str) -> ResponseReturnValue:
    """Follow the node that the pressed button names or, if it names none, refuse all claims."""
    if claimant := request.form.get("follow"):
        succession.follow(current_node(), current_actor(), namespace, claimant)
    else:
        succession.keep(current_node(), current_actor(), namespace)
    return _redirect_to_settings()


@blueprint.post("/new-puid")
@requires(Permission.ADMINISTER)
def new_puid() -> ResponseReturnValue:
    record_id = request.form.get("record", "")
    give_new_puid(current_node(), current_actor(), record_id)
    return redirect(url_for("records.record", record_id=record_id, done="saved"), 303)


def _redirect_to_settings() -> ResponseReturnValue:
    return redirect(url_for("network.settings", done="saved"), 303)
