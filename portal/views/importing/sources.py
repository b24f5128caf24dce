"""The Sources page: the publishers' releases, fetched when asked or on a schedule."""

from typing import Any, NamedTuple

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.importing.sources import FetchForm, ScheduleForm
from portal.model.crosswalk.registries import BY_NAME, Registry, namespace_of_source
from portal.model.versions import Record
from portal.registry import runs
from portal.registry.importing import import_jobs
from portal.registry.importing.releases import held_release, is_ours_to_import
from portal.registry.records.counts import count_live_records
from portal.sync import source_updates
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form

blueprint = Blueprint("admin_sources", __name__, url_prefix="/admin/sources")

_MAX_RUNS_SHOWN = 10


class _Publisher(NamedTuple):
    """`supplier` is the name of the other node from which its records come, if they do."""

    name: str
    label: str
    url: str
    record_count: int
    registry: Registry | None
    release: Record | None
    supplier: str


@blueprint.route("", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def sources() -> ResponseReturnValue:
    node = current_node()
    schedule = source_updates.schedule(node)
    form = ScheduleForm(data={name: plan["days"] for name, plan in schedule.items()})
    if form.validate_on_submit():
        with errors_shown_on(form):
            source_updates.set_schedule(node, current_actor(), form.days_by_publisher)
            return redirect(url_for("admin_sources.sources", done="saved"), 303)

    return render_form(
        form,
        "importing/sources.html",
        publishers=[_publisher(name) for name in source_updates.ALL_SOURCES],
        schedule=schedule,
        runs=runs.recent_runs(node, _MAX_RUNS_SHOWN, kind=runs.UPDATE),
        run_kinds=runs.KINDS,
        **update_context(),
    )


@blueprint.post("/check")
@requires(Permission.ADMINISTER)
def check() -> ResponseReturnValue:
    """Start a job that fetches a publisher's release and shows what it would change."""
    publisher = request.form.get("publisher", "")
    if publisher not in source_updates.ALL_SOURCES:
        abort(400)
    job = import_jobs.queue_download(current_node(), current_actor(), publisher)
    return redirect(url_for("importing.job", job_id=job.id), 303)


@blueprint.post("/fetch")
@requires(Permission.ADMINISTER)
def fetch() -> ResponseReturnValue:
    """Take up the offer to fetch and import every publisher's current release."""
    source_updates.request_updates(current_node(), current_actor(), weekly=FetchForm().weekly.data)
    return redirect(url_for("admin_sources.sources"), 303)


def update_context() -> dict[str, Any]:
    """Return what the template `importing/updates.html` needs."""
    snapshot = current_snapshot()
    return {
        "updates": source_updates.update_status(current_node(), snapshot),
        "release": held_release(snapshot),
        "fetch_form": FetchForm(),
    }


def _publisher(name: str) -> _Publisher:
    snapshot = current_snapshot()
    namespace = namespace_of_source(name)
    registry = BY_NAME.get(name)
    is_ours = is_ours_to_import(snapshot, namespace)
    return _Publisher(
        name,
        source_updates.ALL_SOURCES[name],
        url=source_updates.release_url(current_node(), name),
        record_count=count_live_records(snapshot, namespace),
        registry=registry,
        release=snapshot.record(registry.release_id) if registry else None,
        supplier="" if is_ours else snapshot.source_node_of(namespace),
    )
