"""A record: its page, its data and its reports."""

from flask import Blueprint, Response

from portal.exports import dublin_core, native, reports
from portal.exports.markup import DECLARATION
from portal.views.access import Permission, needs
from portal.views.choosing import chosen_version, with_content
from portal.views.context import current_actor, public_url
from portal.views.linked_data import record_as_rdf
from portal.views.page_cache import cached
from portal.views.record_page import RecordPage
from portal.views.rendering import render
from portal.views.responses import RDF_FORMS, data, download, negotiated

blueprint = Blueprint("records", __name__, url_prefix="/records")
_TEMPLATES = {"formats": "format", "schemes": "scheme", "packages": "package"}


@blueprint.get("/<record_id>")
@blueprint.get("/<record_id>.<any(json, xml, ttl, jsonld, rdf):form>")
@needs(Permission.READ)
def record(record_id: str, form: str = "") -> Response:
    if (form := form or negotiated(*RDF_FORMS)) == "html":
        return cached(lambda: _page(record_id))
    found = chosen_version(record_id).record
    if form in RDF_FORMS:
        return record_as_rdf(with_content(found), form)
    return data(form, "record", native.record_data(found), 200 if found.content else 410)


def _page(record_id: str) -> Response:
    chosen = chosen_version(record_id)
    if not chosen.record.content:
        return render("records/deleted.html", 410, record=chosen.record)
    template = _TEMPLATES.get(chosen.record.collection, "record")
    return render(
        f"records/{template}.html", record=chosen.record, page=RecordPage(chosen, current_actor())
    )


@blueprint.get("/<record_id>/report.<any(xml, csv):form>")
@needs(Permission.READ)
def report(record_id: str, form: str) -> Response:
    chosen = chosen_version(record_id)
    found, at = with_content(chosen.record), chosen.snapshot.at
    return download(
        form,
        found.puid or found.id,
        lambda snapshot: reports.report(form, snapshot.as_of(at), found.profile, [found]),
    )


@blueprint.get("/<record_id>/dc.xml")
@needs(Permission.READ)
def simple_dublin_core(record_id: str) -> Response:
    found = with_content(chosen_version(record_id).record)
    return Response(
        DECLARATION + dublin_core.dublin_core(found, public_url()), mimetype="application/xml"
    )
