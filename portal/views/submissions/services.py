"""The general registry: its XML services, its submitters and their submissions."""

from flask import Blueprint, Response, abort, request

from portal.auth import approvals
from portal.auth.accounts import list_accounts
from portal.errors import PortalError
from portal.exports.markup import DECLARATION, end, leaf, start
from portal.forms.submissions.entries import APPLICATION
from portal.protocols import registry_schema
from portal.protocols.registry_queries import NotHeld, Reader
from portal.protocols.registry_submissions import submit
from portal.registry.permissions import Forbidden, Refused
from portal.registry.submissions import submitters
from portal.registry.submissions.registration import organisation_urn
from portal.search.cql import Diagnostic
from portal.search.criteria import InvalidSearch
from portal.sources.files import SourceError
from portal.sources.parsers import decode, parse_xml
from portal.views.core.access import Permission, requires
from portal.views.core.context import (
    current_actor,
    current_node,
    current_snapshot,
    public_url,
)
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.core.login import bearer_token
from portal.views.core.rate_limits import limit_requests
from portal.views.core.rendering import render_page

blueprint = Blueprint("registry_services", __name__)
MAX_BYTES = 10_000_000


@blueprint.get("/registry")
@requires(Permission.ANYONE)
def page() -> Response:
    node, actor = current_node(), current_actor()
    before = request.args.get("before", "")
    return render_page(
        "submissions/services.html",
        urn=organisation_urn(actor.owner_key(node.name)),
        applications=submitters.find_applications(node, account=actor.id) if actor.id else [],
        submissions=submitters.find_submissions(node, actor, before if before.isalnum() else "~")
        if actor.id
        else [],
        STATES=submitters.STATES,
    )


@blueprint.post("/registry")
@requires(Permission.READ, cross_site=True)
def services() -> Response:
    limit_requests()
    request.max_content_length = MAX_BYTES
    body, root, node, actor = request.get_data(), None, current_node(), current_actor()
    try:
        root = parse_xml(decode(body, "request", lambda _: None), "request")
        faults = (
            []
            if root.tag in registry_schema.SERVICES
            else [(1, f"There is no service {root.tag!s}")]
        )
    except SourceError as error:
        faults = [(error.line or 1, str(error))]
    is_submission = b"<Submission" in body if root is None else str(root.tag).endswith("Submission")
    if is_submission and bearer_token() is None:
        return _error(401, [(None, "A submission needs an API token")])
    if root is None or (faults := faults or registry_schema.faults_in(root)):
        return _error(400, list(faults))
    try:
        reader = Reader(node, current_snapshot(), actor, public_url())
        return _xml(submit(node, actor, root) if is_submission else reader.answer(root))
    except (Refused, Diagnostic, InvalidSearch) as error:
        return _error(_status(error), [(None, str(error))])


def _status(error: PortalError) -> int:
    return 404 if isinstance(error, NotHeld) else 403 if isinstance(error, Forbidden) else 400


def _xml(text: str, status: int = 200) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return Response(DECLARATION + text, status, headers, "application/xml")


def _error(status: int, faults: list[tuple[int | None, str]]) -> Response:
    said = "".join(leaf("Error", text, 1, line=line) for line, text in faults)
    return _xml(start("RegistryError", 0) + said + end("RegistryError", 0), status)


@blueprint.route("/registry/apply", methods=SHOW_AND_SUBMIT)
@requires(Permission.SIGNED_IN)
def apply() -> Response:
    def act() -> Response:
        contact = {"name": typed("contact") or current_actor().name, "email": typed("email")}
        said = {name: typed(name) for name in ("name", "address", "telephone")}
        submitters.apply(current_node(), current_actor(), said | {"contacts": [contact]})
        return see("/registry", done="applied")

    return handle(APPLICATION, act, {"name": current_actor().organisation})


@blueprint.route("/admin/submitters", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def applications() -> Response:
    node = current_node()
    found = {one.id: one for one in submitters.find_applications(node)}
    if request.method == "POST":
        chosen = found.get(typed("approve") or typed("decline")) or abort(404)
        approvals.decide(node, current_actor(), chosen, approves=bool(typed("approve")))
        return see("/admin/submitters", done="saved")
    accounts = {one.id: one for one in list_accounts(node)}
    return render_page(
        "submissions/submitters.html",
        applications=found.values(),
        accounts=accounts,
        taken={one.organisation for one in accounts.values()},
        STATES=submitters.STATES,
    )
