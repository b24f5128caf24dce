"""The settings pages of each peer."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.network.peers import (
    ApprovePeerForm,
    PeerUrlForm,
    RegisteredPeerForm,
    RemovePeerForm,
    TermsForm,
)
from portal.model.messages import N_
from portal.registry import runs
from portal.registry.network import peers, recoveries, registrations
from portal.registry.network.peers import Peer
from portal.registry.permissions import Refused
from portal.registry.policy import local_policy
from portal.sync import peer_setup
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, public_url
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.lookups import record_or_404
from portal.views.core.rendering import render_page

blueprint = Blueprint("admin_peers", __name__, url_prefix="/admin/peers")

_TERMS_TEMPLATE = "network/terms.html"
_NOTICES = {"apply": "applied", "sync": "asked"}


@blueprint.route("/new", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def new() -> ResponseReturnValue:
    """Ask for a node's address, and then for its fingerprint and the terms.

    Both steps are POSTs, so that no link can make the node call an address.
    """
    form = PeerUrlForm(url=request.args.get("url"))
    if form.validate_on_submit():
        with errors_shown_on(form):
            peer, description = peer_setup.fetch_description(form.url.data)
            peer_setup.check_is_another_node(current_node(), peer)
            peer = replace(peer, offers=description.without_charters)
            return _confirm_new_peer(peer, description.namespaces)
    return render_form(form)


def _confirm_new_peer(peer: Peer, namespaces: Iterable[str]) -> ResponseReturnValue:
    form = _terms_form(ApprovePeerForm, peer, namespaces)
    if "fingerprint" not in request.form:
        form.process(obj=peer.terms)  # the POST was the first step's, so show the defaults
    elif form.validate():
        with errors_shown_on(form):
            return _redirect_to(_save_terms(form, peer), done="saved")
    subject = peer.name if peer.label == peer.name else f"{peer.label} · {peer.name}"
    return render_form(form, _TERMS_TEMPLATE, subject=subject, url=peer.url)


@blueprint.route("/registered/<record_id>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def add_registered(record_id: str) -> ResponseReturnValue:
    """Show what a registration says of a node, and add the node when that is confirmed."""
    node = current_node()
    registration = registrations.registration_named(current_snapshot(), record_or_404(record_id).id)
    form = RegisteredPeerForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            if request.form.get("version") != registration.record.hash:
                raise Refused(N_("The registration has changed. Check it again."))
            peer = peer_setup.add_registered_peer(node, current_actor(), registration)
            if form.applies.data:
                with suppress(Refused):  # it is a peer now, and its page offers to apply again
                    peer_setup.apply_to(node, current_actor(), peer, public_url())
                    return _redirect_to(peer, done="applied")
            return _redirect_to(peer, done="saved")
    return render_form(
        form,
        "network/registered.html",
        subject=registration.record.title,
        registration=registration,
    )


@blueprint.get("/<fingerprint>")
@requires(Permission.ADMINISTER)
def peer(fingerprint: str) -> ResponseReturnValue:
    peer = _peer_or_404(fingerprint)
    return render_page(
        "network/peer.html",
        peer=peer,
        runs=runs.recent_runs(current_node(), kind=runs.SYNC, peer=peer.name),
        recovery_key=recoveries.confirmed_key(current_snapshot(), peer.fingerprint),
        state_labels=peers.STATES,
        edit_labels=peers.EDITS,
    )


@blueprint.post("/<fingerprint>")
@requires(Permission.ADMINISTER)
def run_command(fingerprint: str) -> ResponseReturnValue:
    """Apply to a peer, pause it, resume it or sync with it, as the pressed button says."""
    node = current_node()
    peer = _peer_or_404(fingerprint)
    command = request.form.get("do", "")
    if command == "apply":
        peer_setup.apply_to(node, current_actor(), peer, public_url())
    elif command in ("pause", "resume"):
        peers.set_paused(node, current_actor(), peer, paused=command == "pause")
    else:
        peers.request_sync(node, peer)
    return _redirect_to(peer, done=_NOTICES.get(command, "saved"))


@blueprint.route("/<fingerprint>/terms", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def terms(fingerprint: str) -> ResponseReturnValue:
    """Change the terms with a peer, or approve one that has applied."""
    peer = _peer_or_404(fingerprint)
    form_class = ApprovePeerForm if peer.state == peers.APPLYING else TermsForm
    form = _terms_form(form_class, peer, peer.offers.get("namespaces", ()))
    if form.validate_on_submit():
        with errors_shown_on(form):
            _save_terms(form, peer)
            return _redirect_to(peer, done="saved")
    return render_form(form, _TERMS_TEMPLATE, subject=peer.label, url=peer.url)


@blueprint.route("/<fingerprint>/remove", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def remove(fingerprint: str) -> ResponseReturnValue:
    peer = _peer_or_404(fingerprint)
    form = RemovePeerForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            peer_setup.remove_peer(current_node(), current_actor(), peer)
            return redirect(url_for("network.settings", done="saved"), 303)
    return render_form(form, subject=peer.label)


def _peer_or_404(fingerprint: str) -> Peer:
    peers_by_fingerprint = {peer.fingerprint: peer for peer in peers.list_peers(current_node())}
    return peers_by_fingerprint.get(fingerprint) or abort(404)


def _terms_form(form_class: type[TermsForm], peer: Peer, namespaces: Iterable[str]) -> TermsForm:
    closed_collections = local_policy(current_snapshot()).closed
    profiles = current_snapshot().profiles
    return form_class(current_node(), peer, namespaces, profiles, closed_collections)


def _save_terms(form: TermsForm, peer: Peer) -> Peer:
    node = current_node()
    actor = current_actor()
    if isinstance(form, ApprovePeerForm):
        return peer_setup.add_peer(node, actor, peer.url, form.fingerprint.data, form.terms())
    return peer_setup.set_terms(node, actor, peer, form.terms())


def _redirect_to(peer: Peer, done: str) -> ResponseReturnValue:
    return redirect(url_for("admin_peers.peer", fingerprint=peer.fingerprint, done=done), 303)
