"""Preservation planning: the risk of one's holdings, pathways, gaps and our own assessments."""

from flask import Blueprint, Response, abort, request

from portal.exports.file_list import file_list_csv
from portal.exports.risk_profile import profile_csv
from portal.forms.planning.assessments import AssessmentForm
from portal.forms.planning.holdings import HoldingsForm
from portal.forms.planning.routes import RouteForm
from portal.model.collections import FORMATS
from portal.model.record_types.assessments import BANDS
from portal.planning import holdings
from portal.planning.policies import OrganisationPolicy
from portal.planning.risks import doubtful_links
from portal.planning.routes import RouteFinder
from portal.planning.summaries import summaries
from portal.registry.crosswalk.disagreements import list_disagreements
from portal.registry.crosswalk.missing_work import unrecorded_extensions
from portal.registry.editing import edits
from portal.registry.importing.releases import held_release
from portal.registry.permissions import Refused
from portal.registry.planning import assessments
from portal.registry.planning.gaps import count_formats, list_gaps
from portal.sources.files import SourceError
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form, uploaded_files
from portal.views.core.lookups import live_record_or_404, profile_or_404
from portal.views.core.page_cache import cached_page
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response
from portal.views.crosswalk.lookup_page import HELPERS
from portal.views.editing.record_form import published
from portal.views.planning import profile_page

blueprint = Blueprint("planning", __name__)


@blueprint.route("/assess", methods=["GET", "POST"])
@requires(Permission.READ, uploads=True, cross_site=True)
def assess() -> Response:
    """Make a risk profile from an uploaded report. A link may preselect the form's options."""
    profile_or_404(FORMATS.name)
    preselected = None if request.method == "POST" else request.args
    form = HoldingsForm(current_snapshot().collection("packages"), preselected)
    form.report.data = uploaded_files() or form.passed_on_report  # it may have any name
    if form.validate_on_submit():
        with errors_shown_on(form):
            limit_uploads()
            return _result(form.result.data, _read_risk_profile(form))
    return render_form(form, "planning/assess.html")


@blueprint.get("/pathways")
@requires(Permission.READ)
def pathways() -> Response:
    """Find the migration routes from a format, once it is clear which formats are meant."""
    profile_or_404("pathways")
    snapshot = current_snapshot()
    form = RouteForm(request.args, current_node(), snapshot, current_actor().organisation)
    is_clear = form.validate() and not form.ambiguous_fields
    source = form.source.record if is_clear else None

    policy = OrganisationPolicy(snapshot, form.organisation.data)
    finder = RouteFinder(snapshot, policy, form.role.selected or "")
    routes = finder.routes(source, form.target.record) if source else []
    summary = summaries(snapshot, [source.id])[source.id] if source and not routes else None
    return render_form(
        form, "planning/pathways.html", source=source, routes=routes, finder=finder, summary=summary
    )


@blueprint.get("/risk")
@requires(Permission.ANYONE)
def risk_scale() -> Response:
    return render_page("planning/risk_scale.html", bands=BANDS)


@blueprint.get("/gaps")
@requires(Permission.READ)
def gaps() -> Response:
    profile_or_404(FORMATS.name)
    # The page's counts come from the index, so it is kept only once that has caught up.
    is_settled = current_node().index.is_current(current_snapshot().end_of_log(), 0)
    return cached_page(_render_gaps, reads_everything=True) if is_settled else _render_gaps()


def _render_gaps() -> Response:
    profile = profile_or_404(FORMATS.name)
    return render_page(
        "planning/gaps.html",
        gaps=list_gaps(current_node(), current_snapshot(), profile),
        total=count_formats(current_node(), current_snapshot(), profile),
        release=held_release(current_snapshot()),
        doubtful_links=doubtful_links(current_snapshot()),
        unrecorded=unrecorded_extensions(current_snapshot()),
        disagreements=list_disagreements(current_snapshot()),
        lookups=HELPERS,
    )


@blueprint.route("/records/<record_id>/assess", methods=["GET", "POST"])
@requires(Permission.EDIT)
def own_assessment(record_id: str) -> Response:
    """Make or change the assessment of a format by the editor's organisation."""
    node = current_node()
    actor = current_actor()
    subject = live_record_or_404(record_id)
    if subject.collection != FORMATS.name:
        abort(404)
    actor.require_editing("assessments")

    earlier = assessments.own_assessment(current_snapshot(), actor, subject)
    form = AssessmentForm(earlier)
    if form.validate_on_submit():
        with errors_shown_on(form):
            change = assessments.assessment_change(
                node, actor, subject, earlier, form.content(), form.reason.data
            )
            return published(subject.id, edits.publish(node, actor, change))
    return render_form(form, subject=subject.title)


def _read_risk_profile(form: HoldingsForm) -> holdings.RiskProfile:
    report = form.report.data[0]
    result = form.result.data
    try:
        return holdings.assess(
            current_snapshot(),
            report.stream,
            report.name,
            form.chosen_package,
            holdings.MAX_LISTED if result == "csv" else profile_page.MOST_LISTED,
            keeps_files=result not in ("csv", "html"),
        )
    except SourceError as error:
        raise Refused(error.message.text, "report", **error.message.values) from None


def _result(shape: str | None, profile: holdings.RiskProfile) -> Response:
    if shape == "csv":
        return download_response("csv", "risk-profile", lambda _: profile_csv(profile))
    if shape == "files":
        return download_response("csv", "files", lambda _: file_list_csv(profile))
    if shape == "html":
        headers = {"Content-Disposition": 'attachment; filename="risk-profile.html"'}
        return Response(profile_page.standalone_profile(profile), headers=headers)
    return profile_page.render_profile(profile)
