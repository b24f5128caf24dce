"""PRONOM's own paths, and the resolver."""

from flask import Blueprint, Response, redirect
from werkzeug.wrappers import Response as AnyResponse

from portal.exports.native import summary_data
from portal.model.identifiers import namespace_of, parse_puid, pronom_id
from portal.model.messages import N_, Message
from portal.registry.network.membership import namespace_statuses
from portal.registry.records.resolver import resolve
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, public_url
from portal.views.core.errors import HttpError
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format
from portal.views.core.urls import address, request_parameters
from portal.views.records import record

blueprint = Blueprint("identifiers", __name__)


@blueprint.get("/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@blueprint.get("/<pronom:_pronom>/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@requires(Permission.READ)
def pronom_path(kind: str, number: str, _pronom: str = "") -> Response:
    digits, _, suffix = number.partition(".")
    record_id = pronom_id(parse_puid(f"{kind}/{digits}") or "")
    return record.report(record_id, suffix.lower()) if suffix else record.record(record_id)


@blueprint.get("/resolve/<path:identifier>", merge_slashes=False)
@requires(Permission.READ)
def resolver(identifier: str) -> AnyResponse:
    found = resolve(current_node(), current_snapshot(), identifier)
    if not found:
        message = Message(N_("This node holds no record %(id)s."), {"id": identifier[:200]})
        raise HttpError(404, message)
    if (form := negotiate_format()) != "html":
        held = namespace_statuses(current_node(), current_snapshot().connection)
        sources = {
            one.name: {
                "name": one.source_name,
                "url": public_url() if one.is_ours else one.url,
                "fingerprint": one.source,
            }
            for one in held
        }
        entries = [
            summary_data(one) | {"source": sources[namespace_of(one.id)]}
            for one in found
            if not one.deleted
        ]
        return data_response(form, "resolution", {"identifier": identifier, "records": entries})
    if len(found) == 1:
        return redirect(address(f"/records/{found[0].id}", request_parameters()), 303)
    return render_page("records/resolve.html", identifier=identifier, records=found)
