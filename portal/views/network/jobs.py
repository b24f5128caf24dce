"""The page of the node's periodic jobs and their recent runs."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from portal.registry import runs
from portal.registry.importing import import_jobs
from portal.sync.scheduler import JOBS
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node
from portal.views.core.rendering import render_page

blueprint = Blueprint("admin_jobs", __name__, url_prefix="/admin/jobs")


@blueprint.get("")
@requires(Permission.ADMINISTER)
def jobs() -> ResponseReturnValue:
    node = current_node()
    return render_page(
        "network/jobs.html",
        jobs=JOBS,
        busy_import_count=sum(job.is_busy for job in import_jobs.find_jobs(node)),
        runs=runs.recent_runs(node),
        run_kinds=runs.KINDS,
    )
