"""PRONOM's own paths, and the resolver."""

from flask import Blueprint, Response, redirect
from werkzeug.wrappers import Response as AnyResponse

from portal.exports.native import summary_data
from portal.model.identifiers import namespace_of, parse_puid, pronom_id
from portal.model.wording import N_, Message
from portal.registry.network import holdings
from portal.registry.resolving import resolve
from portal.views import records
from portal.views.access import Permission, needs
from portal.views.addresses import address, own_parameters
from portal.views.context import current_node, current_snapshot, public_url
from portal.views.errors import Problem
from portal.views.rendering import render
from portal.views.responses import data, negotiated

blueprint = Blueprint("identifiers", __name__)


@blueprint.get("/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@blueprint.get("/<pronom:_pronom>/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@needs(Permission.READ)
def pronom_path(kind: str, number: str, _pronom: str = "") -> Response:
    digits, _, suffix = number.partition(".")
    record_id = pronom_id(parse_puid(f"{kind}/{digits}") or "")
    return records.report(record_id, suffix.lower()) if suffix else records.record(record_id)


@blueprint.get("/resolve/<path:identifier>", merge_slashes=False)
@needs(Permission.READ)
def resolver(identifier: str) -> AnyResponse:
    found = resolve(current_node(), current_snapshot(), identifier)
    if not found:
        message = Message(N_("This node holds no record %(id)s."), {"id": identifier[:200]})
        raise Problem(404, message)
    if (form := negotiated()) != "html":
        held = holdings(current_node(), current_snapshot().connection)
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
        return data(form, "resolution", {"identifier": identifier, "records": entries})
    if len(found) == 1:
        return redirect(address(f"/records/{found[0].id}", own_parameters()), 303)
    return render("resolve.html", identifier=identifier, records=found)
