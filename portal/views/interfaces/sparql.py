"""The SPARQL endpoint, and its page."""

import json
from typing import Any

from flask import Blueprint, Flask, Response, current_app, request

from portal.forms.interfaces.sparql import EXAMPLES, SparqlForm
from portal.graph import vocabulary
from portal.model.messages import N_, Message
from portal.registry.interfaces.sparql import (
    GRAPH_TYPES,
    TABLE_TYPES,
    Busy,
    SparqlEndpoint,
    SparqlQuery,
)
from portal.registry.permissions import Refused
from portal.views.core.access import Permission, requires
from portal.views.core.context import public_url
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.rate_limits import limit_requests

blueprint = Blueprint("sparql", __name__)
blueprint.before_request(limit_requests)

_MAX_ROWS_SHOWN = 500
_TABLE_TYPES_BY_NAME = dict(zip(("json", "xml", "csv", "tsv"), TABLE_TYPES, strict=True))
_TABLE_TYPE_ALIASES = {
    "application/json": _TABLE_TYPES_BY_NAME["json"],
    "application/xml": _TABLE_TYPES_BY_NAME["xml"],
}


def init_app(app: Flask) -> None:
    app.extensions["graph"] = SparqlEndpoint(app.extensions["node"])


@blueprint.route("/sparql", methods=["GET", "POST"])
@requires(Permission.READ, cross_site=True)
def query() -> Response:
    """Answer a query by the SPARQL 1.1 protocol, or on a page if a browser sent it."""
    text = _query_text()
    _reject_unsupported_requests()
    if _wants_page() or (not text and request.method != "POST"):
        return _render_query_page(text)

    graph_type = request.accept_mimetypes.best_match(GRAPH_TYPES, GRAPH_TYPES[0])
    try:
        media_type, results = _run(SparqlQuery(text, _table_type(), graph_type))
    except Busy as refusal:
        raise HttpError(503, refusal.message) from None
    except Refused as refusal:
        raise HttpError(400, refusal.message) from None
    return Response(results, headers={"Vary": "Accept"}, mimetype=media_type)


def _query_text() -> str:
    if request.mimetype == "application/sparql-query":
        return request.get_data(as_text=True)
    return request.values.get("query", "")


def _reject_unsupported_requests() -> None:
    if "update" in request.values or request.mimetype == "application/sparql-update":
        raise HttpError(403, Message(N_("The SPARQL endpoint is read-only.")))
    if request.values.get("default-graph-uri") or request.values.get("named-graph-uri"):
        raise HttpError(400, Message(N_("There is only the default graph.")))


def _wants_page() -> bool:
    # HTML comes last, so that a client which accepts anything gets data.
    media_types = [*TABLE_TYPES, *_TABLE_TYPE_ALIASES, *GRAPH_TYPES, "text/html"]
    prefers_html = request.accept_mimetypes.best_match(media_types) == "text/html"
    return prefers_html and "as" not in request.values


def _table_type() -> str:
    """The media type for a table of results, by the `as` parameter or else by the Accept header."""
    if media_type := _TABLE_TYPES_BY_NAME.get(request.values.get("as", "")):
        return media_type
    media_types = [*TABLE_TYPES, *_TABLE_TYPE_ALIASES]
    best_match = request.accept_mimetypes.best_match(media_types, TABLE_TYPES[0])
    return _TABLE_TYPE_ALIASES.get(best_match, best_match)


def _run(sparql: SparqlQuery) -> tuple[str, bytes]:
    endpoint: SparqlEndpoint = current_app.extensions["graph"]
    return endpoint.execute(sparql, public_url())


def _render_query_page(text: str) -> Response:
    form = SparqlForm(text)
    answer = {}
    if text and form.validate():
        with errors_shown_on(form):
            answer = _answer_for_page(text)
    return render_form(
        form,
        "interfaces/sparql.html",
        answer=answer,
        max_rows=_MAX_ROWS_SHOWN,
        examples=EXAMPLES,
        prefixes=vocabulary.prefixes(public_url()),
    )


def _answer_for_page(text: str) -> dict[str, Any]:
    """Run a query. Return SPARQL's JSON results or, if it makes a graph, Turtle under `graph`."""
    media_type, results = _run(SparqlQuery(text))
    if media_type in GRAPH_TYPES:
        return {"graph": results.decode()}
    answer: dict[str, Any] = json.loads(results)
    return answer
