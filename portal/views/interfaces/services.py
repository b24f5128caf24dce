"""GDFR's lists of services, and the profile and admin data of a collection."""

from collections.abc import Iterable

from flask import Blueprint, Response

from portal.exports import native
from portal.registry.interfaces.collections import summarise_collection
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot, is_mirror
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404, record_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format
from portal.views.core.urls import absolute_url
from portal.views.interfaces.contents import SOFTWARE, collection_admin_data
from portal.views.interfaces.service_lists import (
    WRITING_SERVICES,
    Service,
    collection_services,
    item_services,
    registry_services,
)

blueprint = Blueprint("services", __name__)


@blueprint.get("/services")
@blueprint.get("/services.<any(json, xml):form>")
@requires(Permission.ANYONE)
def registry(form: str = "") -> Response:
    return _services_response(form, registry_services())


@blueprint.get("/collections/<name>/services")
@blueprint.get("/collections/<name>/services.<any(json, xml):form>")
@requires(Permission.READ)
def collection(name: str, form: str = "") -> Response:
    profile = profile_or_404(name)
    title = current_translator().translate(profile.label)
    return _services_response(form, collection_services(profile.name), title)


@blueprint.get("/records/<record_id>/services")
@blueprint.get("/records/<record_id>/services.<any(json, xml):form>")
@requires(Permission.READ)
def item(record_id: str, form: str = "") -> Response:
    head = record_or_404(record_id)
    return _services_response(form, item_services(head), head.title)


@blueprint.get("/collections/<name>/profile.<any(json, xml):form>")
@requires(Permission.READ)
def profile(name: str, form: str) -> Response:
    return data_response(form, "profile", native.profile_data(profile_or_404(name)))


@blueprint.get("/collections/<name>/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def admin_data(name: str, form: str) -> Response:
    profile = profile_or_404(name)
    summary = summarise_collection(current_snapshot(), profile.name)
    content = {"collection": profile.name, "software": SOFTWARE, **collection_admin_data(summary)}
    return data_response(form, "admin-data", content)


def _services_response(suffix: str, services: Iterable[Service], subject: str = "") -> Response:
    """A list of services, in the format that the URL's suffix or else the Accept header names."""
    if is_mirror():
        services = [service for service in services if service.name not in WRITING_SERVICES]
    output_format = suffix or negotiate_format()
    if output_format == "html":
        return render_page("interfaces/services.html", services=services, subject=subject)

    translator = current_translator()
    descriptions = [
        {
            "uri": service.uri,
            "description": translator.translate(service.label),
            "url": absolute_url(service.url),
            "method": service.method,
            "media_type": service.media_type,
        }
        for service in services
    ]
    return data_response(output_format, "services", {"services": descriptions})
