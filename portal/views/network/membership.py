"""The network: its public page, and the settings pages of the node, its audits and its jobs."""

from flask import Blueprint, Response, abort, request

from portal.forms.network import peers as forms
from portal.registry import runs
from portal.registry.importing import import_jobs
from portal.registry.network import membership, peers, quarantine
from portal.registry.records.history import compare
from portal.store.chains import chain_as_data, chain_of
from portal.sync import audits, recovery
from portal.sync.scheduler import JOBS
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, is_mirror
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed, typed_number
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response

blueprint = Blueprint("network", __name__)
_SETTINGS = "/admin/network"


def _standing() -> dict[str, object]:
    node = current_node()
    held = list(membership.namespace_statuses(node, current_snapshot().connection))
    return {
        "node": node,
        "holdings": held,
        "peers": peers.list_peers(node),
        "MODES": membership.MODES,
    }


@blueprint.get("/network")
@requires(Permission.READ)
def overview() -> Response:
    node = current_node()
    known = {node.fingerprint, *(one.fingerprint for one in peers.list_peers(node))}
    registered = (one for one in current_snapshot().collection("nodes") if one.content)
    others = {one.content["fingerprint"]: one for one in registered}
    discovered = [record for key, record in others.items() if key not in known]
    return render_page("network/overview.html", 200, **_standing(), discovered=discovered)


@blueprint.get(_SETTINGS)
@requires(Permission.ADMINISTER)
def settings() -> Response:
    node = current_node()
    return render_page(
        "network/settings.html",
        200,
        **_standing(),
        STATES=peers.STATES,
        awaited=recovery.awaited(node),
        charter=node.store.charter(),
        upkeep=membership.maintenance_settings(current_snapshot().connection),
        audits=runs.recent_runs(node, 1, kind=runs.AUDIT),
        quarantined=quarantine.counts(node),
    )


@blueprint.post(f"{_SETTINGS}/stop-waiting")
@requires(Permission.ADMINISTER)
def stop_waiting() -> Response:
    recovery.stop_waiting(current_node(), current_actor())
    return see(_SETTINGS, done="saved")


@blueprint.route(f"{_SETTINGS}/node", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def maintenance() -> Response:
    def act() -> Response:
        kept = typed_number("versions_kept", 1, 10**6) if typed("versions_kept") else 0
        chosen = membership.MaintenanceSettings(kept, typed_number("audit_days", 1, 365))
        membership.configure(current_node(), current_actor(), typed("mode"), chosen)
        return see(_SETTINGS, done="saved")

    held = membership.maintenance_settings(current_snapshot().connection)
    initial = {"versions_kept": str(held.versions_kept or ""), "audit_days": str(held.audit_days)}
    return handle(forms.UPKEEP, act, initial | {"mode": "mirror" if is_mirror() else "source"})


@blueprint.route(f"{_SETTINGS}/key", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def key() -> Response:
    def act() -> Response:
        if "revoked" not in request.form:
            abort(400)
        membership.change_key(current_node(), current_actor(), typed("revoked"))
        return see(_SETTINGS, done="saved")

    charter = current_node().store.charter()
    return handle(forms.key_form(one for one in charter.keys if one not in charter.revoked), act)


@blueprint.route(f"{_SETTINGS}/namespaces/<namespace>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def namespace(namespace: str) -> Response:
    node, actor = current_node(), current_actor()
    held = membership.namespace_statuses(node, current_snapshot().connection)
    holding = next((one for one in held if one.name == namespace), None) or abort(404)

    def act() -> Response:
        if holding.is_ours:
            membership.move_namespace(node, actor, namespace, peers.peer_named(node, typed("peer")))
        else:
            membership.reclaim_namespace(node, actor, namespace)
        return see(_SETTINGS, done="saved")

    moving = forms.move_form(peers.list_peers(node, mode="source", state=peers.ACTIVE))
    return handle(moving if holding.is_ours else forms.RECLAIM, act, subject=namespace)


@blueprint.route("/admin/audit", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def audit() -> Response:
    node = current_node()
    if request.method != "POST":
        found = {
            "entries": quarantine.find_quarantined(node),
            "runs": runs.recent_runs(node, 10, kind=runs.AUDIT),
        }
        return render_page("network/audit.html", 200, **found, KINDS=quarantine.KINDS)
    if typed("do") == "discard":
        quarantine.discard_refused(node, current_actor())
        return see("/admin/audit", done="saved")
    audits.ask_for_audit(node)
    return see("/admin/audit", done="asked")


@blueprint.route("/admin/quarantine/<hex:entry_id>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def quarantined(entry_id: str) -> Response:
    node = current_node()
    entry = next(iter(quarantine.find_quarantined(node, id=entry_id)), None) or abort(404)
    if request.method == "POST":
        quarantine.decide(node, current_actor(), entry, take_it=typed("do") == "take")
        return see("/admin/audit", done="saved")
    theirs = quarantine.chain_in(node, entry)
    if "download" in request.args:
        return data_response(
            "json", "chain", {"id": entry.record_id, "chain": chain_as_data(theirs)}
        )
    snapshot = current_snapshot()
    chains = chain_of(snapshot.history(entry.record_id)), theirs
    held, offered = (quarantine.readable(snapshot, entry.record_id, one) for one in chains)
    is_comparable = held and offered and held[-1].collection == offered[-1].collection
    return render_page(
        "network/quarantined.html",
        entry=entry,
        chains=chains,
        readable={one.hash: one for one in (*held, *offered)},
        comparison=compare(snapshot, held[-1], offered[-1]) if is_comparable else None,
        KINDS=quarantine.KINDS,
    )


@blueprint.get("/admin/jobs")
@requires(Permission.ADMINISTER)
def jobs() -> Response:
    node = current_node()
    busy = [one for one in import_jobs.find_jobs(node) if one.is_busy]
    return render_page(
        "network/jobs.html", jobs=JOBS, busy=busy, runs=runs.recent_runs(node), KINDS=runs.KINDS
    )
