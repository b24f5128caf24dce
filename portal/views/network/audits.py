"""The pages of audits, and of the chains that are in quarantine."""

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.registry import runs
from portal.registry.network import quarantine
from portal.registry.network.shared_puids import find_shared_puids
from portal.sync import audits
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response

blueprint = Blueprint("admin_audits", __name__, url_prefix="/admin")

_MAX_RUNS_SHOWN = 10


@blueprint.get("/audit")
@requires(Permission.ADMINISTER)
def audit() -> ResponseReturnValue:
    node = current_node()
    return render_page(
        "network/audit.html",
        chains=quarantine.find_quarantined(node),
        shared_puids=find_shared_puids(current_snapshot()),
        node_name=node.name,
        runs=runs.recent_runs(node, _MAX_RUNS_SHOWN, kind=runs.AUDIT),
        kind_labels=quarantine.KINDS,
    )


@blueprint.post("/audit")
@requires(Permission.ADMINISTER)
def run_command() -> ResponseReturnValue:
    """Discard the refused chains or ask for an audit, as the pressed button says."""
    if request.form.get("do") == "discard":
        quarantine.discard_refused(current_node(), current_actor())
        return redirect(url_for("admin_audits.audit", done="saved"), 303)
    audits.request_audit(current_node())
    return redirect(url_for("admin_audits.audit", done="asked"), 303)


@blueprint.get("/quarantine/<hex:entry_id>")
@requires(Permission.ADMINISTER)
def quarantined(entry_id: str) -> ResponseReturnValue:
    """Show a chain in quarantine beside the stored one or, with `download`, send it as JSON."""
    node = current_node()
    chain = _chain_or_404(entry_id)
    if "download" in request.args:
        return data_response("json", "chain", quarantine.export_chain(node, chain))
    return render_page(
        "network/quarantined.html",
        chain=chain,
        comparison=quarantine.compare_with_stored(node, current_snapshot(), chain),
        kind_labels=quarantine.KINDS,
    )


@blueprint.post("/quarantine/<hex:entry_id>")
@requires(Permission.ADMINISTER)
def decide(entry_id: str) -> ResponseReturnValue:
    chain = _chain_or_404(entry_id)
    take_it = request.form.get("do") == "take"
    quarantine.decide(current_node(), current_actor(), chain, take_it=take_it)
    return redirect(url_for("admin_audits.audit", done="saved"), 303)


def _chain_or_404(chain_id: str) -> quarantine.QuarantinedChain:
    (chain,) = quarantine.find_quarantined(current_node(), id=chain_id) or abort(404)
    return chain
