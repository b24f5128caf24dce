"""What the node says about itself to programs."""

from flask import Blueprint, Response

from portal.sync import describing
from portal.views.access import Permission, needs
from portal.views.context import current_node, current_snapshot, public_url
from portal.views.responses import data

blueprint = Blueprint("status", __name__)


@blueprint.get("/node.json")
@needs(Permission.ANYONE)
def describe() -> Response:
    description = describing.describe(current_node(), current_snapshot(), public_url())
    return data("json", "node", description)
