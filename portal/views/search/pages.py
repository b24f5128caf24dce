"""Results, collection lists, their reports, and the advanced form."""

from collections.abc import Iterable, Iterator, Mapping

from flask import Blueprint, Response, request

from portal.exports import admin_data, native, reports
from portal.forms.search.advanced import AdvancedSearchForm
from portal.model.definitions import DEFINITIONS
from portal.model.fields import Content
from portal.model.messages import N_, Message
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.planning.risks import rating_levels
from portal.registry.records.related import records_of
from portal.search.criteria import Criteria, InvalidSearch, read_criteria
from portal.search.engine import PAGE_SIZE, Results
from portal.search.facets import RISK_FACET
from portal.store.snapshot import Snapshot
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, read_revision_once
from portal.views.core.errors import HttpError
from portal.views.core.forms import render_form
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, download_response
from portal.views.core.urls import request_parameters
from portal.views.crosswalk.search_offer import offered_urls, search_offer
from portal.views.search.class_facets import class_facets, offered_classes
from portal.views.search.markup import facet_html, rows_html
from portal.views.search.results import ResultsPage, describe_criteria

blueprint = Blueprint("search", __name__)


@blueprint.get("/search")
@requires(Permission.READ)
def results() -> Response:
    read_revision_once()
    return _render_results(_requested_profile(), is_list=False)


@blueprint.get("/collections/<name>")
@requires(Permission.READ)
def collection(name: str) -> Response:
    read_revision_once()
    return _render_results(profile_or_404(name), is_list=True)


@blueprint.get("/search/advanced")
@requires(Permission.READ)
def advanced() -> Response:
    return _render_advanced_form(_requested_profile(), {})


@blueprint.get("/search.json")
@requires(Permission.READ)
def results_data() -> Response:
    snapshot = current_snapshot()
    criteria = valid_criteria()
    results = current_node().search.page(snapshot, criteria, page_number(), or_closest=True)
    records = list(records_of(snapshot, results.page.hits))
    levels = rating_levels(snapshot.as_of(criteria.at), records)

    content = results_content(results, records)
    for summary, record in zip(content["results"], records, strict=True):
        summary["level"] = levels.get(record.key)
    content["levels"] = results.page.counts.get(RISK_FACET.field)
    content["partial"] = results.is_partial
    content["lookups"] = offered_urls(criteria, results)
    return data_response("json", "results", content)


def results_content(results: Results, records: Iterable[Record]) -> Content:
    """A page of results as data, as far as the API gives it too."""
    counts = results.page.counts
    return {
        "total": results.page.total,
        "page": page_number(),
        "page_size": PAGE_SIZE,
        "results": [native.summary_data(record) for record in records],
        "facets": {field: counts[field] for field in counts if field != RISK_FACET.field},
        "suggestion": results.suggestion,
        "not_found": results.not_found,
        "up_to_date": results.is_current,
    }


@blueprint.get("/search.<any(xml, csv):form>")
@requires(Permission.READ)
def results_report(form: str) -> Response:
    criteria = valid_criteria()
    engine = current_node().search
    description = describe_criteria(current_snapshot(), criteria, current_translator())

    def write(snapshot: Snapshot) -> Iterator[str]:
        records = records_of(snapshot, engine.scan(snapshot, criteria))
        past_snapshot = snapshot.as_of(criteria.at)
        return reports.report(form, past_snapshot, criteria.profile, records, description)

    return download_response(form, criteria.profile.name, write)


@blueprint.get("/search/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def results_with_admin_data(form: str) -> Response:
    """Every result, with who wrote it and why, and all that is needed to check its signature."""
    criteria = valid_criteria()
    engine = current_node().search
    description = describe_criteria(current_snapshot(), criteria, current_translator())
    export = admin_data.export_json if form == "json" else admin_data.export_xml

    def write(snapshot: Snapshot) -> Iterator[str]:
        return export(snapshot, records_of(snapshot, engine.scan(snapshot, criteria)), description)

    return download_response(form, f"{criteria.profile.name}-admin-data", write)


def valid_criteria() -> Criteria:
    """The search in this request's parameters. A wrong one ends the request with 400."""
    try:
        return _read_criteria(_requested_profile())
    except InvalidSearch as invalid:
        name, message = next(iter(invalid.errors.items()))
        first_error = Message(N_("%(label)s: %(value)s"), {"label": name, "value": message})
        raise HttpError(400, first_error) from None


def page_number() -> int:
    """The `page` parameter, or 1 if it is missing or is no number."""
    text = request.args.get("page", "").strip()
    return max(int(text), 1) if text.isdecimal() and len(text) < 10 else 1


def _requested_profile() -> Profile:
    return profile_or_404(request.args.get("collection", "").strip() or "formats")


def _read_criteria(profile: Profile) -> Criteria:
    return read_criteria(request.args.to_dict(flat=False), profile, current_snapshot())


def _render_results(profile: Profile, *, is_list: bool) -> Response:
    try:
        criteria = _read_criteria(profile)
    except InvalidSearch as invalid:
        return _render_advanced_form(profile, invalid.errors)

    snapshot = current_snapshot()
    number = page_number()
    classes = offered_classes(snapshot, criteria)
    subsets = [offered.query for offered in classes]
    hits = current_node().search.page(snapshot, criteria, number, or_closest=True, subsets=subsets)
    page = ResultsPage(snapshot, criteria, hits, number, is_list=is_list)
    is_counted = hits.page.total and not hits.is_partial
    schemes = class_facets(classes, hits.page.subset_totals) if is_counted else []
    offer = search_offer(criteria, hits)
    lists_collections = is_list and profile.name == DEFINITIONS
    return render_page(
        "search/collections.html" if lists_collections else "search/results.html",
        page=page,
        schemes=schemes,
        offer=offer,
        rows_html=rows_html,
        facet_html=facet_html,
    )


def _render_advanced_form(profile: Profile, errors: Mapping[str, Message]) -> Response:
    form = AdvancedSearchForm(request.args, profile, current_snapshot())
    for name, message in errors.items():
        form.add_error(name, message)

    field_names = [field.name for field in form]
    other_parameters = request_parameters("collection", "page", "lang", *field_names, *errors)
    return render_form(
        form, "search/advanced.html", profile=profile, other_parameters=other_parameters
    )
