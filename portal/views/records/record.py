"""A record: its page, its data and its reports."""

from flask import Blueprint, Response

from portal.exports import dublin_core, native, reports
from portal.exports.markup import DECLARATION
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, public_url
from portal.views.core.lookups import requested_version, require_content
from portal.views.core.page_cache import cached
from portal.views.core.rendering import render_page
from portal.views.core.responses import (
    RDF_FORMATS,
    data_response,
    download_response,
    negotiate_format,
)
from portal.views.interfaces.linked_data import record_as_rdf
from portal.views.records.record_page import RecordPage

blueprint = Blueprint("records", __name__, url_prefix="/records")
_TEMPLATES = {"formats": "format", "schemes": "scheme", "packages": "package"}


@blueprint.get("/<record_id>")
@blueprint.get("/<record_id>.<any(json, xml, ttl, jsonld, rdf):form>")
@requires(Permission.READ)
def record(record_id: str, form: str = "") -> Response:
    if (form := form or negotiate_format(*RDF_FORMATS)) == "html":
        return cached(lambda: _page(record_id))
    found = requested_version(record_id).record
    if form in RDF_FORMATS:
        return record_as_rdf(require_content(found), form)
    return data_response(form, "record", native.record_data(found), 200 if found.content else 410)


def _page(record_id: str) -> Response:
    chosen = requested_version(record_id)
    if not chosen.record.content:
        return render_page("records/deleted.html", 410, record=chosen.record)
    template = _TEMPLATES.get(chosen.record.collection, "record")
    return render_page(
        f"records/{template}.html", record=chosen.record, page=RecordPage(chosen, current_actor())
    )


@blueprint.get("/<record_id>/report.<any(xml, csv):form>")
@requires(Permission.READ)
def report(record_id: str, form: str) -> Response:
    chosen = requested_version(record_id)
    found, at = require_content(chosen.record), chosen.snapshot.at
    return download_response(
        form,
        found.puid or found.id,
        lambda snapshot: reports.report(form, snapshot.as_of(at), found.profile, [found]),
    )


@blueprint.get("/<record_id>/dc.xml")
@requires(Permission.READ)
def simple_dublin_core(record_id: str) -> Response:
    found = require_content(requested_version(record_id).record)
    return Response(
        DECLARATION + dublin_core.dublin_core(found, public_url()), mimetype="application/xml"
    )
