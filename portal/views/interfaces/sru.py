"""SRU's base addresses: `/sru` for formats, and `/sru/<collection>`."""

from flask import Blueprint, Response, request

from portal.protocols import sru_markup, sru_update
from portal.protocols.sru import Sru
from portal.registry.permissions import VISITOR
from portal.search.cql import Diagnostic
from portal.views.core.access import Permission, requires
from portal.views.core.context import (
    current_actor,
    current_node,
    current_snapshot,
    public_url,
)
from portal.views.core.login import bearer_token
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_requests

blueprint = Blueprint("sru", __name__)
blueprint.before_request(limit_requests)


@blueprint.route("/sru", methods=("GET", "POST"), strict_slashes=False)
@blueprint.route("/sru/<name>", methods=("GET", "POST"))
@requires(Permission.READ, cross_site=True)
def sru(name: str = "") -> Response:
    node, snapshot, profile = current_node(), current_snapshot(), profile_or_404(name or "formats")
    database = Sru(
        node, snapshot, profile, public_url(), f"/sru/{profile.name}" if name else "/sru"
    )
    if request.method != "POST" or request.form:
        return _xml(database.answer(request.values.to_dict()))
    try:
        posted = sru_markup.read_posted(request.get_data())
    except Diagnostic as unreadable:
        return _xml(database.answer({}, unreadable), 400)
    if posted.operation != "update":
        return _xml(database.answer(posted.parameters), is_soap=posted.is_soap)
    # A cookie proves nothing here, since another site could have sent the request.
    actor = VISITOR if bearer_token() is None else current_actor()
    answer = sru_update.update(node, snapshot, actor, profile, posted.request)
    response = _xml(answer, 200 if actor.id else 401, is_soap=posted.is_soap)
    response.headers.update({} if actor.id else {"WWW-Authenticate": "Bearer"})
    return response


def _xml(answer: str, status: int = 200, *, is_soap: bool = False) -> Response:
    return Response(sru_markup.document(answer, is_soap=is_soap), status, mimetype="text/xml")
