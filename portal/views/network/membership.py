"""This node in the network: its public page, and the settings of its mode, keys and namespaces."""

from flask import Blueprint, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.forms.network.membership import (
    ChangeKeyForm,
    MaintenanceForm,
    MoveNamespaceForm,
    ReclaimNamespaceForm,
)
from portal.model.identifiers import BUILT_IN, OTHER_REGISTRIES, PRONOM
from portal.model.messages import N_
from portal.registry import runs
from portal.registry.network import (
    accounting,
    key_changes,
    membership,
    peers,
    quarantine,
    recoveries,
    succession,
)
from portal.search.facets import PUBLISHER
from portal.sync import recovery
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, is_mirror
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.rendering import render_page

blueprint = Blueprint("network", __name__)

_SECONDARY = {BUILT_IN, *OTHER_REGISTRIES}
_PUBLISHER_NAMES = {**PUBLISHER.labels, BUILT_IN: N_("The portal’s own classification schemes")}


@blueprint.get("/network")
@requires(Permission.READ)
def overview() -> ResponseReturnValue:
    node = current_node()
    snapshot = current_snapshot()
    return render_page(
        "network/overview.html",
        node=node,
        namespaces=sorted(
            membership.namespace_statuses(node, snapshot),
            key=lambda namespace: (namespace.name != PRONOM, namespace.name in _SECONDARY),
        ),
        peers=peers.list_peers(node),
        charter=key_changes.own_charter(node),
        other_nodes=membership.other_registered_nodes(node, snapshot),
        mode_labels=membership.MODES,
        publisher_names=_PUBLISHER_NAMES,
    )


@blueprint.get("/admin/network")
@requires(Permission.ADMINISTER)
def settings() -> ResponseReturnValue:
    node = current_node()
    snapshot = current_snapshot()
    return render_page(
        "network/settings.html",
        namespaces=list(membership.namespace_statuses(node, snapshot)),
        peers=peers.list_peers(node),
        awaited_peers=recovery.awaited_peers(node),
        halts=node.halts(),
        has_alarm=accounting.has_alarm(snapshot),
        claims=succession.undecided_claims(snapshot),
        unconfirmed_keys=recoveries.unconfirmed_keys(snapshot),
        charter=key_changes.own_charter(node),
        keys=key_changes.key_statuses(node),
        maintenance=membership.maintenance_settings_in(snapshot),
        audits=runs.recent_runs(node, 1, kind=runs.AUDIT),
        quarantine_counts=quarantine.count_by_kind(node),
        mode_labels=membership.MODES,
        state_labels=peers.STATES,
    )


@blueprint.post("/admin/network/stop-waiting")
@requires(Permission.ADMINISTER)
def stop_waiting() -> ResponseReturnValue:
    recovery.stop_waiting(current_node(), current_actor())
    return _redirect_to_settings()


@blueprint.route("/admin/network/node", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def maintenance() -> ResponseReturnValue:
    stored_settings = membership.maintenance_settings_in(current_snapshot())
    form = MaintenanceForm(stored_settings, is_mirror=is_mirror())
    if form.validate_on_submit():
        with errors_shown_on(form):
            membership.configure(current_node(), current_actor(), form.mode.data, form.settings())
            return _redirect_to_settings()
    return render_form(form)


@blueprint.route("/admin/network/key", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def change_key() -> ResponseReturnValue:
    form = ChangeKeyForm(
        key_changes.key_statuses(current_node()),
        has_adopted=bool(key_changes.count_adopted(current_snapshot())),
    )
    if form.validate_on_submit():
        with errors_shown_on(form):
            adopted = form.data.get("adopted") or ""
            key_changes.change_key(current_node(), current_actor(), form.revoked.data, adopted)
            return _redirect_to_settings()
    return render_form(form)


@blueprint.route("/admin/network/namespaces/<namespace>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def change_source(namespace: str) -> ResponseReturnValue:
    """Give one of our namespaces to a peer, or take back a publisher's."""
    statuses = membership.namespace_statuses(current_node(), current_snapshot())
    status = {status.name: status for status in statuses}.get(namespace) or abort(404)
    return _move(namespace) if status.is_ours else _reclaim(namespace)


def _move(namespace: str) -> ResponseReturnValue:
    node = current_node()
    form = MoveNamespaceForm(peers.list_peers(node, mode="source", state=peers.ACTIVE))
    if form.validate_on_submit():
        with errors_shown_on(form):
            peer = peers.peer_named(node, form.peer.data)
            membership.move_namespace(node, current_actor(), namespace, peer)
            return _redirect_to_settings()
    return render_form(form, subject=namespace)


def _reclaim(namespace: str) -> ResponseReturnValue:
    form = ReclaimNamespaceForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            membership.reclaim_namespace(current_node(), current_actor(), namespace)
            return _redirect_to_settings()
    return render_form(form, subject=namespace)


def _redirect_to_settings() -> ResponseReturnValue:
    return redirect(url_for("network.settings", done="saved"), 303)
