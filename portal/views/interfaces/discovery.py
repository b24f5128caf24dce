"""How programs find their way in: OpenSearch, OpenURL, the sitemap and the node's policies."""

import json
from dataclasses import asdict

from flask import Blueprint, Response, abort, redirect, request
from werkzeug.wrappers import Response as AnyResponse

from portal.exports.markup import DECLARATION, end, leaf, start
from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.network import membership
from portal.registry.policy import local_policy
from portal.registry.records.related import records_of
from portal.registry.records.resolver import resolve
from portal.search.criteria import read_criteria
from portal.store.record_lists import Scope, count, in_order_of_id
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, is_mirror
from portal.views.core.errors import HttpError
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute, address
from portal.views.interfaces.services import SERVICE_URI, item_services

blueprint = Blueprint("discovery", __name__)
blueprint.before_request(limit_requests)
SITEMAP_SIZE = 20_000
_SUGGESTED = 10
_SEARCHED_BY = {"rft.title": "name", "title": "name", "rft.format": "mime", "rft.subject": "genre"}


@blueprint.get("/opensearch.xml")
@requires(Permission.ANYONE)
def opensearch() -> Response:
    templates = {
        "text/html": "/search?q={searchTerms}&page={startPage?}",
        "application/json": "/search.json?q={searchTerms}&page={startPage?}",
        "application/atom+xml": "/search.atom?q={searchTerms}",
        "application/rss+xml": "/search.rss?q={searchTerms}",
        "application/x-suggestions+json": "/suggestions.json?q={searchTerms}",
    }
    parts = [
        DECLARATION,
        start("OpenSearchDescription", 0, xmlns="http://a9.com/-/spec/opensearch/1.1/"),
        leaf("ShortName", (current_node().settings.title or "GDFR")[:16], 1),
        leaf("Description", f"File formats at {current_node().title}", 1),
        leaf("InputEncoding", "UTF-8", 1),
        *(leaf("Url", "", 1, type=kind, template=absolute(to)) for kind, to in templates.items()),
        leaf("Query", "", 1, role="example", searchTerms="pdf"),
        end("OpenSearchDescription", 0),
    ]
    return Response(parts, mimetype="application/opensearchdescription+xml")


@blueprint.get("/suggestions.json")
@requires(Permission.READ)
def suggestions() -> Response:
    text, snapshot = request.args.get("q", ""), current_snapshot()
    criteria = read_criteria({"q": [text]}, profile_or_404(FORMATS.name), snapshot)
    hits = current_node().search.page(snapshot, criteria, 1).found.hits if criteria.text else ()
    found = list(records_of(snapshot, hits[:_SUGGESTED]))
    links = [absolute(f"/records/{one.id}") for one in found]
    said = [text, [one.title for one in found], [one.puid or "" for one in found], links]
    return Response(json.dumps(said), mimetype="application/x-suggestions+json")


@blueprint.get("/openurl")
@requires(Permission.READ)
def openurl() -> AnyResponse:
    """OpenURL 1.0 in key and value form, and 0.1's `id`. The first known identifier wins."""
    given = [
        one for name in ("rft_id", "rft.identifier", "id") for one in request.args.getlist(name)
    ]
    for identifier in filter(None, (one.strip() for one in given[:20])):
        found = resolve(current_node(), current_snapshot(), identifier)
        if len(found) > 1:
            return redirect(
                address("/search", puid=identifier, collection=found[0].collection), 303
            )
        if found:
            wanted = request.args.get("svc_id", "display").removeprefix(SERVICE_URI)
            paths = (one.path for one in item_services(found[0]) if one.name == wanted)
            return redirect(address(next(paths, None) or abort(404)), 303)
    if words := [
        (to, request.args[name]) for name, to in _SEARCHED_BY.items() if request.args.get(name)
    ]:
        return redirect(address("/search", words), 303)
    if not given:
        raise HttpError(400, Message(N_("Give an identifier as rft_id, or a name as rft.title.")))
    raise HttpError(404, Message(N_("This node holds no record %(id)s."), {"id": given[0][:200]}))


@blueprint.get("/sitemap.xml")
@requires(Permission.READ)
def sitemap() -> Response:
    """An index of pages, once one is not enough."""
    snapshot, page = current_snapshot(), request.args.get("page", 0, int)
    pages = -(-count(snapshot, Scope()) // SITEMAP_SIZE)
    if not 0 <= page <= pages:
        abort(404)
    if pages > 1 and not page:
        root, tag = "sitemapindex", "sitemap"
        entries = [
            leaf("loc", absolute("/sitemap.xml", [("page", n + 1)]), 2) for n in range(pages)
        ]
    else:
        root, tag = "urlset", "url"
        listed = in_order_of_id(snapshot, max(page - 1, 0) * SITEMAP_SIZE, SITEMAP_SIZE)
        entries = [
            leaf("loc", absolute(f"/records/{key}"), 2) + leaf("lastmod", time, 2)
            for key, time in listed
        ]
    inside = "".join(start(tag, 1) + one + end(tag, 1) for one in entries)
    opening = start(root, 0, xmlns="http://www.sitemaps.org/schemas/sitemap/0.9")
    return Response(DECLARATION + opening + inside + end(root, 0), mimetype="application/xml")


@blueprint.get("/robots.txt")
@requires(Permission.ANYONE)
def robots() -> Response:
    shut = "".join(f"Disallow: {address(path)}\n" for path in ("/search", "/sparql", "/pathways"))
    return Response(
        f"User-agent: *\n{shut}Sitemap: {absolute('/sitemap.xml')}\n", mimetype="text/plain"
    )


@blueprint.get("/policies.<any(json, xml):form>")
@requires(Permission.ANYONE)
def policies(form: str) -> Response:
    node, snapshot = current_node(), current_snapshot()
    policy = local_policy(snapshot.connection)
    said = {
        "node": node.name,
        "mode": "mirror" if is_mirror() else "source",
        "closed_collections": sorted(policy.closed),
        "changes_need_second_editor": policy.holds_changes,
        "takes_suggestions": not is_mirror(),
        **asdict(membership.maintenance_settings(snapshot.connection)),
        "requests_per_minute": node.settings.requests_per_minute,
        "largest_upload": MAX_BYTES,
        "contact": node.settings.contact_email or None,
        "preservation_policies": [one.id for one in snapshot.collection("policies") if one.content],
    }
    return data_response(form, "policies", said)
