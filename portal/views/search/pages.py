"""Results, collection lists, their reports, and the advanced forms."""

from collections.abc import Iterator, Mapping

from flask import Blueprint, Response, request

from portal.exports import native, reports
from portal.forms.search.advanced import advanced_form
from portal.model.messages import N_, Message
from portal.model.profiles import Profile
from portal.registry.records.related import records_of
from portal.search.criteria import Criteria, InvalidSearch, read_criteria
from portal.search.engine import PAGE_SIZE
from portal.store.snapshot import Snapshot
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, download_response
from portal.views.core.urls import request_parameters
from portal.views.search.class_facets import class_facets
from portal.views.search.results import ResultsPage, describe_criteria

blueprint = Blueprint("search", __name__)


@blueprint.get("/search")
@requires(Permission.READ)
def results() -> Response:
    return _results_page(_profile(), "/search")


@blueprint.get("/collections/<name>")
@requires(Permission.READ)
def collection(name: str) -> Response:
    return _results_page(profile_or_404(name), f"/collections/{name}")


@blueprint.get("/search/advanced")
@requires(Permission.READ)
def advanced() -> Response:
    return _form_page(_profile(), {})


@blueprint.get("/search.json")
@requires(Permission.READ)
def results_data() -> Response:
    snapshot, number = current_snapshot(), page_number()
    outcome = current_node().search.page(snapshot, valid_criteria(), number)
    answer = {
        "total": outcome.found.total,
        "page": number,
        "page_size": PAGE_SIZE,
        "results": [native.summary_data(one) for one in records_of(snapshot, outcome.found.hits)],
        "facets": outcome.found.counts,
        "suggestion": outcome.suggestion,
        "not_found": outcome.not_found,
        "up_to_date": outcome.is_current,
    }
    return data_response("json", "results", answer)


@blueprint.get("/search.<any(xml, csv):form>")
@requires(Permission.READ)
def results_report(form: str) -> Response:
    criteria, engine = valid_criteria(), current_node().search
    said = describe_criteria(current_snapshot(), criteria, current_translator())

    def write(snapshot: Snapshot) -> Iterator[str]:
        found = records_of(snapshot, engine.scan(snapshot, criteria))
        return reports.report(form, snapshot.as_of(criteria.at), criteria.profile, found, said)

    return download_response(form, criteria.profile.name, write)


def _results_page(profile: Profile, path: str) -> Response:
    try:
        criteria = _criteria(profile)
    except InvalidSearch as invalid:
        return _form_page(profile, invalid.errors)
    snapshot, number = current_snapshot(), page_number()
    outcome = current_node().search.page(snapshot, criteria, number)
    schemes = list(class_facets(current_node().search, snapshot, criteria))
    page = ResultsPage(snapshot, path, criteria, outcome, number)
    return render_page("search/results.html", page=page, schemes=schemes)


def _form_page(profile: Profile, errors: Mapping[str, Message]) -> Response:
    sections = advanced_form(profile, current_snapshot())
    inputs = {one.name: one for section in sections for one in section.inputs}
    return render_page(
        "search/advanced.html",
        400 if errors else 200,
        profile=profile,
        sections=sections,
        inputs=inputs,
        errors=errors,
        carried=request_parameters("collection", "page", "lang", *inputs, *errors),
    )


def _profile() -> Profile:
    return profile_or_404(request.args.get("collection", "").strip() or "formats")


def _criteria(profile: Profile) -> Criteria:
    return read_criteria(request.args.to_dict(flat=False), profile, current_snapshot())


def valid_criteria() -> Criteria:
    try:
        return _criteria(_profile())
    except InvalidSearch as invalid:
        name, message = next(iter(invalid.errors.items()))
        raise HttpError(
            400, Message(N_("%(label)s: %(value)s"), {"label": name, "value": message})
        ) from None


def page_number() -> int:
    text = request.args.get("page", "").strip()
    return max(int(text), 1) if text.isdecimal() and len(text) < 10 else 1
