"""The general registry: its XML services, its submitters and their submissions."""

from collections.abc import Iterable

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue
from lxml import etree

from portal.auth import approvals
from portal.auth.accounts import list_accounts, public_name
from portal.exports.markup import DECLARATION, end, leaf, start
from portal.forms.submissions.submitters import ApplicationForm
from portal.protocols import registry_schema
from portal.protocols.registry_queries import NotHeld, QueryHandler
from portal.protocols.registry_submissions import submit
from portal.registry.permissions import Forbidden, Refused
from portal.registry.planning.saved_holdings import organisations_with_holdings
from portal.registry.submissions import submitters
from portal.registry.submissions.registration import organisation_urn
from portal.search.cql import Diagnostic
from portal.search.criteria import InvalidSearch
from portal.sources.files import SourceError
from portal.sources.parsers import decode, parse_xml
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot, public_url
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.login import bearer_token
from portal.views.core.rate_limits import limit_requests
from portal.views.core.rendering import render_page

blueprint = Blueprint("registry_services", __name__)

MAX_BYTES = 10_000_000
_TOKEN_NEEDED = "A submission needs an API token"


@blueprint.get("/registry")
@requires(Permission.ANYONE)
def page() -> ResponseReturnValue:
    node = current_node()
    actor = current_actor()
    applications = []
    submissions = []
    if actor.id:
        before = request.args.get("before", "")
        applications = submitters.find_applications(node, account=actor.id)
        submissions = submitters.find_submissions(node, actor, before if before.isalnum() else "~")
    return render_page(
        "submissions/services.html",
        urn=organisation_urn(actor.owner_key(node.name)),
        applications=applications,
        submissions=submissions,
        status_labels=submitters.STATES,
    )


@blueprint.post("/registry")
@requires(Permission.READ, cross_site=True)
def services() -> ResponseReturnValue:
    """Answer an XML request. A submission without a token gets 401, even if it is malformed."""
    limit_requests()
    request.max_content_length = MAX_BYTES
    body = request.get_data()
    try:
        root = parse_xml(decode(body, "request", warn=lambda _: None), "request")
    except SourceError as error:
        if b"<Submission" in body and bearer_token() is None:
            return _error_response(401, _TOKEN_NEEDED)
        return _faults_response(400, [(error.line or 1, str(error))])

    if _is_submission(root) and bearer_token() is None:
        return _error_response(401, _TOKEN_NEEDED)
    if root.tag not in registry_schema.SERVICES:
        return _faults_response(400, [(1, f"There is no service {root.tag!s}")])
    if faults := registry_schema.schema_errors(root):
        return _faults_response(400, faults)
    return _answer(root)


def _is_submission(root: etree._Element) -> bool:
    return str(root.tag).endswith("Submission")


def _answer(root: etree._Element) -> Response:
    node = current_node()
    actor = current_actor()
    try:
        reader = QueryHandler(node, current_snapshot(), actor, public_url())
        answer = submit(node, actor, root) if _is_submission(root) else reader.answer(root)
    except NotHeld as error:
        return _error_response(404, str(error))
    except Forbidden as error:
        return _error_response(403, str(error))
    except (Refused, Diagnostic, InvalidSearch) as error:
        return _error_response(400, str(error))
    return _xml_response(answer)


def _xml_response(text: str, status: int = 200) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return Response(DECLARATION + text, status, headers, "application/xml")


def _error_response(status: int, text: str) -> Response:
    return _faults_response(status, [(None, text)])


def _faults_response(status: int, faults: Iterable[tuple[int | None, str]]) -> Response:
    """A RegistryError. Each fault is the number of a line, if it has one, and a text."""
    errors = "".join(leaf("Error", text, 1, line=line) for line, text in faults)
    return _xml_response(start("RegistryError", 0) + errors + end("RegistryError", 0), status)


@blueprint.route("/registry/apply", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN)
def apply() -> ResponseReturnValue:
    form = ApplicationForm(current_actor())
    if form.validate_on_submit():
        with errors_shown_on(form):
            submitters.apply(current_node(), current_actor(), form.organisation())
            return redirect(url_for("registry_services.page", done="applied"), 303)
    return render_form(form)


@blueprint.get("/admin/submitters")
@requires(Permission.ADMINISTER)
def applications() -> ResponseReturnValue:
    node = current_node()
    accounts = list_accounts(node)
    all_applications = submitters.find_applications(node)
    holders = organisations_with_holdings(node, current_actor())
    return render_page(
        "submissions/submitters.html",
        applications=all_applications,
        accounts={account.id: account for account in accounts},
        known_organisations={account.organisation for account in accounts},
        reaching_holdings={
            application.id
            for application in all_applications
            if public_name(application.organisation["name"]) in holders
        },
        status_labels=submitters.STATES,
    )


@blueprint.post("/admin/submitters")
@requires(Permission.ADMINISTER)
def decide() -> ResponseReturnValue:
    """Approve or decline the application whose id is the value of the pressed button."""
    node = current_node()
    approves = bool(request.form.get("approve"))
    application_id = request.form.get("approve" if approves else "decline", "")
    by_id = {application.id: application for application in submitters.find_applications(node)}
    application = by_id.get(application_id) or abort(404)
    approvals.decide(node, current_actor(), application, approves=approves)
    return redirect(url_for("registry_services.applications", done="saved"), 303)
