"""The API's documentation: the reference page, and the OpenAPI document."""

from flask import Blueprint, Response, request, url_for

from portal import __version__
from portal.views.api import files, planning, records
from portal.views.api.openapi import openapi_document
from portal.views.api.operations import OPERATIONS, URL_PREFIX
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, public_url
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute_url

__all__ = ["blueprint", "files", "planning", "records"]  # importing them declares their operations

blueprint = Blueprint("api_reference", __name__)


@blueprint.get(f"{URL_PREFIX}/")
@requires(Permission.ANYONE)
def reference() -> Response:
    """List the operations, those on records first. A program is pointed to the OpenAPI document."""
    media_type = request.accept_mimetypes.best_match(("text/html", "application/json"))
    if media_type == "application/json":
        openapi_url = absolute_url(url_for("api_reference.openapi"))
        return data_response("json", "api", {"version": __version__, "openapi": openapi_url})

    on_records = {
        operation_id: operation
        for operation_id, operation in OPERATIONS.items()
        if operation.path.startswith("/records")
    }
    return render_page("api/reference.html", operations=on_records | OPERATIONS)


@blueprint.get("/openapi.json")
@requires(Permission.ANYONE)
def openapi() -> Response:
    profiles = current_snapshot().profiles.values()
    document = openapi_document(current_node().title, public_url(), profiles)
    return data_response("json", "openapi", document)
