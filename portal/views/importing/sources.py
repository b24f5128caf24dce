"""The Sources page: the publishers' releases, fetched when asked or on a schedule."""

from typing import NamedTuple

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.importing.sources import ScheduleForm
from portal.registry import runs
from portal.registry.importing import import_jobs
from portal.registry.importing.releases import held_release
from portal.registry.records.counts import count_records
from portal.sync import source_updates
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form

blueprint = Blueprint("admin_sources", __name__, url_prefix="/admin/sources")

_MAX_RUNS_SHOWN = 10


class _Publisher(NamedTuple):
    name: str
    label: str
    url: str
    record_count: int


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
        publishers=_list_publishers(),
        schedule=schedule,
        release=held_release(current_snapshot()),
        runs=runs.recent_runs(node, _MAX_RUNS_SHOWN, kind=runs.UPDATE),
        run_kinds=runs.KINDS,
    )


@blueprint.post("/check")
@requires(Permission.ADMINISTER)
def check() -> ResponseReturnValue:
    """Start a job that fetches a publisher's release and shows what it would change."""
    publisher = request.form.get("publisher", "")
    if publisher not in source_updates.SOURCES:
        abort(400)
    job = import_jobs.queue_download(current_node(), current_actor(), publisher)
    return redirect(url_for("importing.job", job_id=job.id), 303)


def _list_publishers() -> list[_Publisher]:
    return [
        _Publisher(
            name,
            label,
            url=source_updates.release_url(current_node(), name),
            record_count=count_records(current_snapshot(), namespace=name),
        )
        for name, label in source_updates.SOURCES.items()
    ]
