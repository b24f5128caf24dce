"""The settings pages of each peer."""

from collections.abc import Iterable
from dataclasses import asdict

from flask import Blueprint, Response, abort, request

from portal.forms.network import peers as forms
from portal.registry import runs
from portal.registry.network import peers
from portal.registry.network.peers import Peer, Terms
from portal.registry.permissions import Refused
from portal.registry.policy import local_policy
from portal.sync import peer_setup
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, public_url
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed, typed_number
from portal.views.core.rendering import render_page

blueprint = Blueprint("admin_peers", __name__, url_prefix="/admin/peers")


@blueprint.route("/new", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def new() -> Response:
    """Both steps are POSTs, so that no link can make the node call an address."""
    if "fingerprint" not in request.form:
        return handle(forms.FIND_PEER, lambda: _confirmation(show=True), request.args)
    try:
        return _confirmation(show=False)
    except Refused:
        return handle(forms.FIND_PEER, lambda: _confirmation(show=True))


def _confirmation(*, show: bool) -> Response:
    found, said = peer_setup.fetch_description(typed("url"))

    def act() -> Response:
        node, actor = current_node(), current_actor()
        peer = peer_setup.add_peer(node, actor, found.url, typed("fingerprint"), _typed_terms())
        return see(f"/admin/peers/{peer.fingerprint}", done="saved")

    form = forms.terms_form(
        current_snapshot().profiles, said.namespaces, _closed(), forms.FINGERPRINT
    )
    shown = {"subject": " · ".join(dict.fromkeys((found.label, found.name))), "url": found.url}
    return handle(form, None if show else act, _as_typed(Terms()), "network/terms.html", **shown)


@blueprint.route("/<fingerprint>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def peer(fingerprint: str) -> Response:
    node, actor, found = current_node(), current_actor(), _found(fingerprint)
    if request.method != "POST":
        history = runs.recent_runs(node, kind=runs.SYNC, peer=found.name)
        return render_page(
            "network/peer.html", peer=found, runs=history, STATES=peers.STATES, EDITS=peers.EDITS
        )
    command = typed("do")
    if command == "apply":
        peer_setup.apply_to(node, actor, found, public_url())
    elif command in ("pause", "resume"):
        peers.set_paused(node, actor, found, paused=command == "pause")
    else:
        peers.ask_for_sync(node, found)
    done = {"apply": "applied", "sync": "asked"}.get(command, "saved")
    return see(f"/admin/peers/{fingerprint}", done=done)


@blueprint.route("/<fingerprint>/terms", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def terms(fingerprint: str) -> Response:
    found = _found(fingerprint)
    is_applying = found.state == peers.APPLYING

    def act() -> Response:
        if is_applying:
            peer_setup.add_peer(
                current_node(), current_actor(), found.url, typed("fingerprint"), _typed_terms()
            )
        else:
            peer_setup.set_terms(current_node(), current_actor(), found, _typed_terms())
        return see(f"/admin/peers/{fingerprint}", done="saved")

    offered = {*found.offers.get("namespaces", ()), *found.terms.namespaces}
    form = forms.terms_form(
        current_snapshot().profiles, offered, _closed(), *[forms.FINGERPRINT] * is_applying
    )
    return handle(
        form, act, _as_typed(found.terms), "network/terms.html", subject=found.label, url=found.url
    )


@blueprint.route("/<fingerprint>/remove", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def remove(fingerprint: str) -> Response:
    found = _found(fingerprint)

    def act() -> Response:
        peer_setup.remove_peer(current_node(), current_actor(), found)
        return see("/admin/network", done="saved")

    return handle(forms.REMOVE_PEER, act, subject=found.label)


def _found(fingerprint: str) -> Peer:
    known = peers.list_peers(current_node())
    return next((one for one in known if one.fingerprint == fingerprint), None) or abort(404)


def _closed() -> Iterable[str]:
    return local_policy(current_snapshot().connection).closed


def _as_typed(chosen: Terms) -> dict[str, object]:
    return {
        name: "yes" * value if isinstance(value, bool) else value
        for name, value in asdict(chosen).items()
    } | {"minutes": str(chosen.minutes)}


def _typed_terms() -> Terms:
    lists = {name: request.form.getlist(name) for name in ("namespaces", "collections", "granted")}
    return Terms(
        "takes" in request.form,
        lists["namespaces"],
        lists["collections"],
        typed("listed"),
        peer_setup.search_in(typed("search")),
        typed_number("minutes", 1, peers.MAX_MINUTES),
        lists["granted"],
        "restricted_files" in request.form,
        typed("edits"),
    )
