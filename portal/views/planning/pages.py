"""Preservation planning: the risk of one's holdings, pathways, gaps and our own assessments."""

from base64 import b64encode

from flask import Blueprint, Response, abort, request

from portal.exports.risk_profile import profile_csv
from portal.forms.planning import assessments as forms
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.planning import holdings
from portal.planning.policies import OrganisationPolicy, holders
from portal.planning.routes import RouteFinder
from portal.registry.editing import edits
from portal.registry.editing.links import resolve_link
from portal.registry.permissions import Refused
from portal.registry.planning import assessments
from portal.search.criteria import read_criteria
from portal.search.criteria_identity import MISSING
from portal.search.tokens import matching_option
from portal.sources.files import SourceError
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, typed, uploaded
from portal.views.core.lookups import live_record_or_404, profile_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response
from portal.views.core.urls import request_parameters
from portal.views.editing.record_form import published

blueprint = Blueprint("planning", __name__)
_LISTED_ON_A_PAGE = 1_000
_GAPS = ("signature", "mime", "documents", "assessment", "ext", "description")


@blueprint.route("/assess", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ, uploads=True, cross_site=True)
def assess() -> Response:
    profile_or_404(FORMATS.name)
    snapshot = current_snapshot()
    packages = {one.id: one for one in snapshot.collection("packages") if one.content}

    def act() -> Response:
        files, as_csv = uploaded(), typed("as") == "csv"
        if not files:
            raise Refused(N_("Choose a file."), "report")
        limit_uploads()
        (name, stream), package = files[0], packages.get(typed("package"))
        most = holdings.MOST_LISTED if as_csv else _LISTED_ON_A_PAGE
        try:
            profile = holdings.assess(snapshot, stream, name, package, most)
        except SourceError as error:
            raise Refused(error.message.text, "report", **error.message.values) from None
        if as_csv:
            return download_response("csv", "risk-profile", lambda _: profile_csv(profile))
        sheet = b64encode("".join(profile_csv(profile)).encode()).decode()
        labels = {"LEVELS": holdings.LEVELS, "CONCERNS": holdings.CONCERNS}
        return render_page("planning/profile.html", 200, profile=profile, sheet=sheet, **labels)

    return handle(forms.assess_form(packages.values()), act, request.args, "planning/assess.html")


@blueprint.get("/pathways")
@requires(Permission.READ)
def pathways() -> Response:
    profile_or_404("pathways")
    snapshot, errors = current_snapshot(), dict[str, Message]()
    candidates: dict[str, list[Record]] = {}

    def named(name: str) -> Record | None:
        if not (text := " ".join(request.args.get(name, "").split())[:500]):
            return None
        meaning = resolve_link(current_node(), snapshot, text, FORMATS.name)
        found = next(iter(snapshot.living([meaning.record_id or ""]).values()), None)
        if found is None and meaning.candidates:
            candidates[name] = list(meaning.candidates)
        elif found is None:
            errors[name] = Message(N_("No record is called “%(name)s”."), {"name": text[:80]})
        return found

    source, target = named("from"), named("to")
    organisation = request.args.get("organisation", current_actor().organisation)
    role = matching_option(request.args.get("role", ""), terms.PATHWAY_ROLES) or ""
    finder = RouteFinder(snapshot, OrganisationPolicy(snapshot, organisation), role)
    is_clear = source and not (errors or candidates)
    policies = (one for one in snapshot.collection("policies") if one.content)
    return render_page(
        "planning/pathways.html",
        400 if errors else 200,
        inputs={one.name: one for one in forms.ROUTE},
        errors=errors,
        candidates=candidates,
        others=request_parameters,
        source=source if is_clear else None,
        target=target,
        routes=finder.routes(source, target) if source and is_clear else [],
        finder=finder,
        organisation=organisation,
        organisations=sorted({[*holders(snapshot, one)][-1] for one in policies} - {snapshot.node}),
    )


@blueprint.get("/gaps")
@requires(Permission.READ)
def gaps() -> Response:
    def total(**parameters: list[str]) -> int:
        criteria = read_criteria({"deprecated": ["no"], **parameters}, profile, current_snapshot())
        return current_node().search.count(current_snapshot(), criteria)

    profile = profile_or_404(FORMATS.name)
    found = [(name, MISSING[name], total(missing=[name])) for name in _GAPS]
    return render_page("planning/gaps.html", gaps=found, total=total())


@blueprint.route("/records/<record_id>/assess", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def own_assessment(record_id: str) -> Response:
    node, actor, subject = current_node(), current_actor(), live_record_or_404(record_id)
    if subject.collection != FORMATS.name:
        abort(404)
    actor.require_editing("assessments")
    earlier = assessments.own_assessment(current_snapshot(), actor, subject)
    numbered = list(enumerate(terms.SUSTAINABILITY_FACTORS))

    def act() -> Response:
        factors = [
            {"name": name, "level": typed(f"level{n}"), "value": typed(f"value{n}")}
            for n, name in numbered
        ]
        said = {"factors": factors, "level": typed("level"), "action": typed("action")}
        change = assessments.assessment(node, actor, subject, earlier, said, typed("reason"))
        return published(subject.id, edits.publish(node, actor, change))

    held = earlier.content if earlier else {}
    factors = {one["name"]: one for one in held.get("factors", ())}
    initial = {name: held.get(name, "") for name in ("level", "action")}
    for number, name in numbered:
        initial |= {f"{key}{number}": value for key, value in factors.get(name, {}).items()}
    return handle(forms.OWN_ASSESSMENT, act, initial, subject=subject.title)
