"""The Sources page: the publishers' releases, fetched when asked or on a schedule."""

from flask import Blueprint, Response, abort, request

from portal.forms.planning import SCHEDULE
from portal.registry import import_jobs, runs
from portal.registry.releases import held_release
from portal.store.listing import Scope, count
from portal.sync import updating
from portal.views.access import Permission, needs
from portal.views.context import current_actor, current_node, current_snapshot
from portal.views.forms import SHOW_AND_SUBMIT, handle, see, typed, typed_number

blueprint = Blueprint("admin_sources", __name__, url_prefix="/admin/sources")


@blueprint.route("", methods=SHOW_AND_SUBMIT)
@needs(Permission.ADMINISTER)
def sources() -> Response:
    node, snapshot = current_node(), current_snapshot()

    def act() -> Response:
        days = {one: typed_number(one, 0, 366) if typed(one) else 0 for one in updating.SOURCES}
        updating.set_schedule(node, current_actor(), days)
        return see("/admin/sources", done="saved")

    planned = updating.schedule(node)
    listed = [
        (name, label, updating.address_of(node, name), count(snapshot, Scope(namespace=name)))
        for name, label in updating.SOURCES.items()
    ]
    return handle(
        SCHEDULE,
        act,
        {name: str(one["days"]) for name, one in planned.items()},
        "admin/sources.html",
        sources=listed,
        planned=planned,
        release=held_release(snapshot),
        runs=runs.recent_runs(node, 10, kind=runs.UPDATE),
        KINDS=runs.KINDS,
    )


@blueprint.post("/check")
@needs(Permission.ADMINISTER)
def check() -> Response:
    if (publisher := request.form.get("publisher", "")) not in updating.SOURCES:
        abort(400)
    return see(f"/import/{import_jobs.order(current_node(), current_actor(), publisher).id}")
