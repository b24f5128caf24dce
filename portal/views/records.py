"""A record: its page, its data and its reports."""

from flask import Blueprint, Response

from portal.exports import native, reports
from portal.model.wording import N_, Message
from portal.views.access import Permission, needs
from portal.views.choosing import chosen_version
from portal.views.errors import Problem
from portal.views.page_cache import cached
from portal.views.record_page import RecordPage
from portal.views.rendering import render
from portal.views.responses import data, download, negotiated

blueprint = Blueprint("records", __name__, url_prefix="/records")


@blueprint.get("/<record_id>")
@blueprint.get("/<record_id>.<any(json, xml):form>")
@needs(Permission.READ)
def record(record_id: str, form: str = "") -> Response:
    if (form := form or negotiated()) == "html":
        return cached(lambda: _page(record_id))
    found = chosen_version(record_id).record
    return data(form, "record", native.record_data(found), 410 if found.deleted else 200)


def _page(record_id: str) -> Response:
    chosen = chosen_version(record_id)
    if chosen.record.deleted:
        return render("records/deleted.html", 410, record=chosen.record)
    template = "format" if chosen.record.collection == "formats" else "record"
    return render(f"records/{template}.html", record=chosen.record, page=RecordPage(chosen))


@blueprint.get("/<record_id>/report.<any(xml, csv):form>")
@needs(Permission.READ)
def report(record_id: str, form: str) -> Response:
    chosen = chosen_version(record_id)
    found, at = chosen.record, chosen.snapshot.at
    if found.deleted:
        raise Problem(410, Message(N_("This record has been deleted.")))
    return download(
        form,
        found.puid or found.id,
        lambda snapshot: reports.report(form, snapshot.as_of(at), found.profile, [found]),
    )
