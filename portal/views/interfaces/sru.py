"""SRU's base addresses: `/sru` for formats, and `/sru/<collection>`."""

from flask import Blueprint, Response, request, url_for

from portal.model.collections import FORMATS
from portal.model.profiles import Profile
from portal.protocols import sru_markup, sru_update
from portal.protocols.sru import Sru
from portal.registry.permissions import VISITOR
from portal.search.cql import Diagnostic
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, public_url
from portal.views.core.login import bearer_token
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.urls import local_path

blueprint = Blueprint("sru", __name__)
blueprint.before_request(limit_requests)


@blueprint.route("/sru", methods=["GET", "POST"], strict_slashes=False)
@blueprint.route("/sru/<name>", methods=["GET", "POST"])
@requires(Permission.READ, cross_site=True)
def sru(name: str = "") -> Response:
    """Answer a request that comes as parameters, or as XML with or without a SOAP envelope."""
    profile = profile_or_404(name or FORMATS.name)
    path = local_path(url_for("sru.sru", name=profile.name if name else None))
    database = Sru(current_node(), current_snapshot(), profile, public_url(), path)
    if request.method != "POST" or request.form:
        return _xml_response(database.answer(request.values.to_dict()))

    try:
        posted = sru_markup.read_posted(request.get_data())
    except Diagnostic as diagnostic:
        return _xml_response(database.answer({}, diagnostic), 400)
    if posted.operation == "update":
        return _update_record(profile, posted)
    return _xml_response(database.answer(posted.parameters), is_soap=posted.is_soap)


def _update_record(profile: Profile, posted: sru_markup.PostedRequest) -> Response:
    # A cookie proves nothing here, since another site could have sent the request.
    actor = VISITOR if bearer_token() is None else current_actor()
    xml = sru_update.update(current_node(), current_snapshot(), actor, profile, posted.request)
    response = _xml_response(xml, is_soap=posted.is_soap)
    if not actor.id:
        response.status_code = 401
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _xml_response(xml: str, status: int = 200, *, is_soap: bool = False) -> Response:
    return Response(sru_markup.document(xml, is_soap=is_soap), status, mimetype="text/xml")
