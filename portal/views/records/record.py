"""A record: its page, its data and its reports."""

from collections.abc import Iterator
from functools import partial

from flask import Blueprint, Response

from portal.exports import dublin_core, native, reports
from portal.exports.markup import DECLARATION
from portal.model.versions import Record
from portal.registry.records.controls import RecordControls, record_controls
from portal.registry.records.copies import is_taken_down
from portal.store.snapshot import Snapshot
from portal.views.core.access import Permission, requires
from portal.views.core.context import (
    current_actor,
    current_node,
    current_snapshot,
    public_url,
)
from portal.views.core.lookups import live_record_or_404, requested_version, require_content
from portal.views.core.page_cache import cached_data, cached_page
from portal.views.core.rendering import render_page, render_text
from portal.views.core.responses import (
    RDF_FORMATS,
    data_response,
    download_response,
    negotiate_format,
)
from portal.views.interfaces.linked_data import record_as_rdf
from portal.views.records.record_page import RecordPage

blueprint = Blueprint("records", __name__, url_prefix="/records")

_TEMPLATES = {
    "formats": "records/format.html",
    "entries": "crosswalk/entry.html",
    "amendments": "amendments/amendment.html",
    "schemes": "records/scheme.html",
    "packages": "records/package.html",
}


@blueprint.get("/<record_id>")
@blueprint.get("/<record_id>.<any(json, xml, ttl, jsonld, rdf):form>")
@requires(Permission.READ)
def record(record_id: str, form: str = "") -> Response:
    output_format = form or negotiate_format(*RDF_FORMATS)
    if output_format == "html":
        return cached_page(partial(_render_record, record_id), partial(_render_controls, record_id))
    if output_format in RDF_FORMATS:
        return record_as_rdf(require_content(requested_version(record_id).record), output_format)

    def render() -> Response:
        state = requested_version(record_id).record
        status = 200 if state.content else 410
        return data_response(output_format, "record", native.record_data(state), status)

    return cached_data(output_format, render)


@blueprint.get("/<record_id>/report.<any(xml, csv):form>")
@requires(Permission.READ)
def report(record_id: str, form: str) -> Response:
    requested = requested_version(record_id)
    state = require_content(requested.record)
    at = requested.snapshot.at

    def write(snapshot: Snapshot) -> Iterator[str]:
        return reports.report(form, snapshot.as_of(at), state.profile, [state])

    return download_response(form, state.puid or state.id, write)


@blueprint.get("/<record_id>/dc.xml")
@requires(Permission.READ)
def simple_dublin_core(record_id: str) -> Response:
    state = require_content(requested_version(record_id).record)
    xml = DECLARATION + dublin_core.dublin_core(state, public_url())
    return Response(xml, mimetype="application/xml")


def _controls_of(record: Record) -> RecordControls:
    return record_controls(current_node(), current_snapshot(), record, current_actor())


def _render_controls(record_id: str) -> dict[str, str]:
    head = live_record_or_404(record_id)
    text = render_text("records/controls.html", record=head, controls=_controls_of(head))
    return {"controls": text}


def _render_record(record_id: str) -> Response:
    requested = requested_version(record_id)
    state = requested.record
    if not state.content:
        return render_page(
            "records/deleted.html",
            410,
            record=state,
            is_taken_down=is_taken_down(requested.snapshot, state.id),
        )
    template = _TEMPLATES.get(state.collection, "records/record.html")
    actor = current_actor()
    page = RecordPage(requested, actor)
    controls = _controls_of(state) if actor.id and not page.is_past else None
    return render_page(template, record=state, page=page, controls=controls)
