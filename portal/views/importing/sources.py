"""The Sources page: the publishers' releases, fetched when asked or on a schedule."""

from flask import Blueprint, Response, abort, request

from portal.forms.importing.sources import SCHEDULE
from portal.registry import runs
from portal.registry.importing import import_jobs
from portal.registry.importing.releases import held_release
from portal.store.record_lists import Scope, count
from portal.sync import source_updates
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed, typed_number

blueprint = Blueprint("admin_sources", __name__, url_prefix="/admin/sources")


@blueprint.route("", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def sources() -> Response:
    node, snapshot = current_node(), current_snapshot()

    def act() -> Response:
        days = {
            one: typed_number(one, 0, 366) if typed(one) else 0 for one in source_updates.SOURCES
        }
        source_updates.set_schedule(node, current_actor(), days)
        return see("/admin/sources", done="saved")

    planned = source_updates.schedule(node)
    listed = [
        (name, label, source_updates.address_of(node, name), count(snapshot, Scope(namespace=name)))
        for name, label in source_updates.SOURCES.items()
    ]
    return handle(
        SCHEDULE,
        act,
        {name: str(one["days"]) for name, one in planned.items()},
        "importing/sources.html",
        sources=listed,
        planned=planned,
        release=held_release(snapshot),
        runs=runs.recent_runs(node, 10, kind=runs.UPDATE),
        KINDS=runs.KINDS,
    )


@blueprint.post("/check")
@requires(Permission.ADMINISTER)
def check() -> Response:
    if (publisher := request.form.get("publisher", "")) not in source_updates.SOURCES:
        abort(400)
    return see(f"/import/{import_jobs.order(current_node(), current_actor(), publisher).id}")
