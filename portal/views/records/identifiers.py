"""PRONOM's own paths, such as `/fmt/44`, and the resolver for any identifier."""

from collections.abc import Iterable
from urllib.parse import quote

from flask import Blueprint, Response, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.exports.native import summary_data
from portal.model.fields import Content
from portal.model.identifiers import namespace_of, parse_puid, pronom_id
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.network.membership import namespace_statuses
from portal.registry.records.resolver import resolve, source_to_ask
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, public_url
from portal.views.core.errors import HttpError
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format
from portal.views.core.urls import request_parameters, with_query
from portal.views.records.record import record, report

blueprint = Blueprint("identifiers", __name__)


@blueprint.get("/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@blueprint.get("/<pronom:_pronom>/<puid_type:kind>/<puid_number:number>", strict_slashes=False)
@requires(Permission.READ)
def pronom_path(kind: str, number: str, _pronom: str = "") -> Response:
    """A record's page or, after `.xml` or `.csv`, its report."""
    digits, _, suffix = number.partition(".")
    record_id = pronom_id(parse_puid(f"{kind}/{digits}") or "")
    return report(record_id, suffix.lower()) if suffix else record(record_id)


@blueprint.get("/resolve/<path:identifier>", merge_slashes=False)
@requires(Permission.READ)
def resolver(identifier: str) -> ResponseReturnValue:
    matches = resolve(current_node(), current_snapshot(), identifier)
    if not matches:
        return _redirect_to_source(identifier)

    output_format = negotiate_format()
    if output_format != "html":
        content = {"identifier": identifier, "records": _summaries(matches)}
        return data_response(output_format, "resolution", content)
    if len(matches) == 1:
        url = url_for("records.record", record_id=matches[0].id)
        return redirect(with_query(url, request_parameters()), 303)
    return render_page("records/resolve.html", identifier=identifier, records=matches)


def _redirect_to_source(identifier: str) -> ResponseReturnValue:
    """Send the caller to the resolver of the namespace's source, or end with 404."""
    source = source_to_ask(current_node(), current_snapshot(), identifier)
    if source is None or source.url in (public_url(), request.url_root.rstrip("/")):
        message = Message(N_("This node holds no record %(id)s."), {"id": identifier[:200]})
        raise HttpError(404, message)

    url = with_query(f"{source.url}/resolve/{quote(identifier, '/:')}", request_parameters())
    output_format = negotiate_format()
    if output_format == "html":
        return redirect(url, 303)
    content = {"identifier": identifier, "records": [], "source": source._asdict()}
    response = data_response(output_format, "resolution", content, 303)
    response.headers["Location"] = url
    return response


def _summaries(matches: Iterable[Record]) -> list[Content]:
    """A summary of each record that is not deleted, with the node that writes it."""
    source_nodes = {
        namespace.name: {
            "name": namespace.source_name,
            "url": public_url() if namespace.is_ours else namespace.url,
            "fingerprint": namespace.source,
        }
        for namespace in namespace_statuses(current_node(), current_snapshot())
    }
    return [
        summary_data(match) | {"source": source_nodes[namespace_of(match.id)]}
        for match in matches
        if not match.deleted
    ]
