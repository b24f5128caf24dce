"""How programs find their way in: OpenSearch, OpenURL, the sitemap and the node's policies."""

import json
import math
from dataclasses import asdict

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.exports import discovery
from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.interfaces import sitemaps
from portal.registry.network import membership
from portal.registry.policy import local_policy
from portal.registry.records.counts import count_records
from portal.registry.records.related import records_of
from portal.registry.records.resolver import resolve
from portal.search.criteria import read_criteria
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, is_mirror, node_mode
from portal.views.core.errors import HttpError
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute_url, with_query
from portal.views.interfaces.service_lists import SERVICE_URI, item_services

blueprint = Blueprint("discovery", __name__)
blueprint.before_request(limit_requests)

SITEMAP_SIZE = 20_000
_MAX_SUGGESTIONS = 10
_MAX_OPENURL_IDENTIFIERS = 20
_OPENURL_IDENTIFIER_KEYS = ("rft_id", "rft.identifier", "id")
_SEARCH_PARAMETERS_BY_OPENURL_KEY = {
    "rft.title": "name",
    "title": "name",
    "rft.format": "mime",
    "rft.subject": "genre",
}
_ENDPOINTS_CLOSED_TO_ROBOTS = ("search.results", "sparql.query", "planning.pathways")


@blueprint.get("/opensearch.xml")
@requires(Permission.ANYONE)
def opensearch() -> Response:
    # These are added after `url_for`, which would escape their braces.
    query = "?q={searchTerms}"
    paged_query = query + "&page={startPage?}"
    urls = {
        "text/html": url_for("search.results") + paged_query,
        "application/json": url_for("search.results_data") + paged_query,
        "application/atom+xml": url_for("feeds.search", form="atom") + query,
        "application/rss+xml": url_for("feeds.search", form="rss") + query,
        "application/x-suggestions+json": url_for("discovery.suggestions") + query,
    }
    templates = {media_type: absolute_url(url) for media_type, url in urls.items()}

    node = current_node()
    xml = discovery.opensearch_description(node.settings.title or "GDFR", node.title, templates)
    return Response(xml, mimetype="application/opensearchdescription+xml")


@blueprint.get("/suggestions.json")
@requires(Permission.READ)
def suggestions() -> Response:
    """Suggest formats for a browser's search box, as OpenSearch Suggestions lays them out."""
    text = request.args.get("q", "")
    snapshot = current_snapshot()
    criteria = read_criteria({"q": [text]}, profile_or_404(FORMATS.name), snapshot)
    hits = current_node().search.page(snapshot, criteria, 1).page.hits if criteria.text else ()
    records = list(records_of(snapshot, hits[:_MAX_SUGGESTIONS]))

    titles = [record.title for record in records]
    puids = [record.puid or "" for record in records]
    urls = [_public_record_url(record.id) for record in records]
    body = json.dumps([text, titles, puids, urls])
    return Response(body, mimetype="application/x-suggestions+json")


@blueprint.get("/openurl")
@requires(Permission.READ)
def openurl() -> ResponseReturnValue:
    """Resolve OpenURL 1.0 in key and value form, and 0.1's `id`.

    The first known identifier wins. If there is none, the other keys become a search.
    """
    identifiers = [value for key in _OPENURL_IDENTIFIER_KEYS for value in request.args.getlist(key)]
    url = _url_of_first_known(identifiers) or _url_of_openurl_search()
    if url:
        return redirect(url, 303)
    if not identifiers:
        raise HttpError(400, Message(N_("Give an identifier as rft_id, or a name as rft.title.")))
    text = N_("This node holds no record %(id)s.")
    raise HttpError(404, Message(text, {"id": identifiers[0][:200]}))


@blueprint.get("/sitemap.xml")
@requires(Permission.READ)
def sitemap() -> Response:
    """List the records' pages. If one sitemap cannot hold them, list numbered sitemaps instead."""
    snapshot = current_snapshot()
    page = request.args.get("page", 0, int)
    page_count = math.ceil(count_records(snapshot) / SITEMAP_SIZE)
    if not 0 <= page <= page_count:
        abort(404)

    if page == 0 and page_count > 1:
        urls = (url_for("discovery.sitemap", page=number) for number in range(1, page_count + 1))
        xml = discovery.sitemap_index(absolute_url(url) for url in urls)
    else:
        records = sitemaps.list_records(snapshot, max(page, 1), SITEMAP_SIZE)
        xml = discovery.sitemap(
            (_public_record_url(record_id), time) for record_id, time in records
        )
    return Response(xml, mimetype="application/xml")


@blueprint.get("/robots.txt")
@requires(Permission.ANYONE)
def robots() -> Response:
    lines = ["User-agent: *"]
    lines += [f"Disallow: {url_for(endpoint)}" for endpoint in _ENDPOINTS_CLOSED_TO_ROBOTS]
    lines.append(f"Sitemap: {absolute_url(url_for('discovery.sitemap'))}")
    return Response("\n".join(lines) + "\n", mimetype="text/plain")


@blueprint.get("/policies.<any(json, xml):form>")
@requires(Permission.ANYONE)
def policies(form: str) -> Response:
    node = current_node()
    snapshot = current_snapshot()
    policy = local_policy(snapshot)
    preservation_policies = snapshot.collection("policies")
    content = {
        "node": node.name,
        "mode": node_mode(),
        "closed_collections": sorted(policy.closed),
        "changes_need_second_editor": policy.holds_changes,
        "takes_suggestions": not is_mirror(),
        **asdict(membership.maintenance_settings_in(snapshot)),
        "requests_per_minute": node.settings.requests_per_minute,
        "largest_upload": MAX_BYTES,
        "contact": node.settings.contact_email or None,
        "preservation_policies": [record.id for record in preservation_policies if record.content],
    }
    return data_response(form, "policies", content)


def _public_record_url(record_id: str) -> str:
    return absolute_url(url_for("records.record", record_id=record_id))


def _url_of_first_known(identifiers: list[str]) -> str | None:
    """Where the first known identifier leads: to its record, or to a search if it names several."""
    for text in identifiers[:_MAX_OPENURL_IDENTIFIERS]:
        identifier = text.strip()
        records = resolve(current_node(), current_snapshot(), identifier) if identifier else []
        if len(records) > 1:
            parameters = {"puid": identifier, "collection": records[0].collection}
            return with_query(url_for("search.results"), parameters.items())
        if records:
            return _url_of_requested_service(records[0])
    return None


def _url_of_requested_service(record: Record) -> str:
    """The URL of the record's service that `svc_id` names. An unknown one ends with 404."""
    name = request.args.get("svc_id", "display").removeprefix(SERVICE_URI)
    urls = [service.url for service in item_services(record) if service.name == name]
    if not urls:
        abort(404)
    return urls[0]


def _url_of_openurl_search() -> str | None:
    """The search for what the OpenURL's keys describe, if they describe anything."""
    parameters = [
        (name, request.args[key])
        for key, name in _SEARCH_PARAMETERS_BY_OPENURL_KEY.items()
        if request.args.get(key)
    ]
    return with_query(url_for("search.results"), parameters) if parameters else None
