"""A format's links to other sources: as a page, as data, and deciding on one."""

from flask import Blueprint, Response, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.forms.crosswalk.decisions import LinkDecisionForm
from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.fields import Content
from portal.model.versions import Record
from portal.registry.crosswalk import decisions
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.lookups import live_record_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response
from portal.views.editing.record_form import published

blueprint = Blueprint("links", __name__, url_prefix="/records/<record_id>")


@blueprint.get("/links")
@blueprint.get("/links.<any(json):form>")
@requires(Permission.READ)
def links(record_id: str, form: str = "") -> Response:
    format_ = _format_or_404(record_id)
    crosswalk = current_snapshot().crosswalks([format_.id]).get(format_.id, EMPTY)
    if form:
        return data_response(form, "links", _as_data(format_, crosswalk))
    may_decide = current_actor().may_edit("link_decisions")
    return render_page(
        "crosswalk/links.html", record=format_, crosswalk=crosswalk, may_decide=may_decide
    )


@blueprint.route("/links/<entry_id>", methods=["GET", "POST"])
@requires(Permission.EDIT)
def decide(record_id: str, entry_id: str) -> ResponseReturnValue:
    format_ = _format_or_404(record_id)
    current_actor().require_editing("link_decisions")
    link = decisions.inferred_link(current_snapshot(), format_.id, entry_id) or abort(404)

    form = LinkDecisionForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            proposal_id = decisions.decide(
                current_node(),
                current_actor(),
                format_,
                entry_id,
                form.verdict.data,
                form.reason.data,
            )
            if proposal_id:
                return published(format_.id, proposal_id)
            return redirect(url_for(".links", record_id=format_.id, done="saved"), 303)
    entry = live_record_or_404(entry_id)
    return render_form(form, "crosswalk/decide.html", record=format_, entry=entry, link=link)


def _format_or_404(record_id: str) -> Record:
    record = live_record_or_404(record_id)
    if record.collection != "formats":
        abort(404)
    return record


def _as_data(format_: Record, crosswalk: Crosswalk) -> Content:
    return {
        "format": format_.id,
        "links": [
            link._asdict() | {"is_inferred": link.is_inferred} for link in crosswalk.all_links
        ],
        "programs": [program._asdict() for program in crosswalk.programs],
        "iana": crosswalk.registrations,
    }
