"""GDFR's processes, as XML and JSON."""

from collections.abc import Iterable

from flask import Blueprint, Response, abort

from portal.registry.interfaces.processes import Process, all_processes, has_processes, processes_of
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.lookups import live_record_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

blueprint = Blueprint("processes", __name__)
blueprint.before_request(limit_requests)


@blueprint.get("/processes.<any(json, xml):form>")
@requires(Permission.READ)
def registry(form: str) -> Response:
    return _processes_response(form, all_processes(current_snapshot()))


@blueprint.get("/records/<record_id>/processes.<any(json, xml):form>")
@requires(Permission.READ)
def item(record_id: str, form: str) -> Response:
    record = live_record_or_404(record_id)
    if not has_processes(record):
        abort(404)
    return _processes_response(form, processes_of(current_snapshot(), record))


def _processes_response(form: str, processes: Iterable[Process]) -> Response:
    content = {"processes": [process._asdict() for process in processes]}
    return data_response(form, "processes", content)
