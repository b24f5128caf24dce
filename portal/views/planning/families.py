"""A family's page: the versions of one thing, with their risks and dates."""

from flask import Blueprint, Response, abort

from portal.model.collections import FORMATS
from portal.planning.families import load_family
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page

blueprint = Blueprint("families", __name__, url_prefix="/families")


@blueprint.get("/<key>")
@requires(Permission.READ)
def family(key: str) -> Response:
    profile_or_404(FORMATS.name)
    snapshot = current_snapshot()
    family = (key.isprintable() and load_family(snapshot, key.lower())) or abort(404)
    return render_page("planning/family.html", family=family, ratings=family.ratings(snapshot))
