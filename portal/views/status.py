"""What the node says about itself to programs."""

from flask import Blueprint, Response

from portal import __version__
from portal.views.access import Permission, needs
from portal.views.context import current_node, current_snapshot, public_url
from portal.views.responses import data

blueprint = Blueprint("status", __name__)


@blueprint.get("/node.json")
@needs(Permission.ANYONE)
def describe() -> Response:
    node = current_node()
    description = {
        "name": node.name,
        "title": node.title,
        "url": public_url(),
        "mode": node.settings.mode,
        "fingerprint": node.fingerprint,
        "key": node.store.key.certificate,
        "software": f"gdfr-portal {__version__}",
    }
    return data("json", "node", description)


@blueprint.get("/healthz")
@needs(Permission.ANYONE)
def health() -> Response:
    """Healthy means that the store answers: record pages need nothing else."""
    return data("json", "health", {"status": "ok", "log": current_snapshot().end_of_log().position})
