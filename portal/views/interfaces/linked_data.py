"""Records and our own terms as RDF, and the SPARQL endpoint with its page."""

import io
import json
from typing import Any

from flask import Blueprint, Flask, Response, current_app, request

from portal.forms.core.inputs import Input
from portal.graph import vocabulary
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.model.vocabularies import ASSOCIATION_ROLES, RELATIONSHIP_TYPES
from portal.registry.interfaces.sparql import (
    GRAPH_TYPES,
    TABLE_TYPES,
    Busy,
    SparqlEndpoint,
    SparqlQuery,
)
from portal.registry.permissions import Refused
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot, public_url
from portal.views.core.errors import HttpError
from portal.views.core.rate_limits import limit_requests
from portal.views.core.rendering import render_page
from portal.views.core.responses import MEDIA_TYPES, RDF_FORMATS, negotiate_format

blueprint = Blueprint("linked_data", __name__)
blueprint.before_request(limit_requests)
ROWS_SHOWN = 500
QUERY = Input("query", N_("Query"), N_("The prefixes listed here need no declaring"), "lines")
EXAMPLES = {
    N_("Formats with the extension .tif"): """SELECT ?format ?name ?puid WHERE {
  ?format gdfr:extension "tif" ; rdfs:label ?name ; gdfr:puid ?puid .
} ORDER BY ?name""",
    N_("Formats at high risk, and what to do"): """SELECT ?format ?name ?plan WHERE {
  ?assessment gdfr:level "High" ; gdfr:subjects ?format ; gdfr:plan ?plan .
  ?format rdfs:label ?name .
} ORDER BY ?name""",
    N_("The organisations with the most formats"): """SELECT ?name (COUNT(?format) AS ?formats)
WHERE {
  ?format a dcterms:FileFormat ; gdfr:developers/rdfs:label ?name .
} GROUP BY ?name ORDER BY DESC(?formats) LIMIT 20""",
    N_("Links to Wikidata and the Library of Congress"): """SELECT ?puid ?elsewhere WHERE {
  ?format gdfr:puid ?puid .
  { ?format skos:closeMatch ?elsewhere }
  UNION { [] gdfr:subjects ?format ; rdfs:seeAlso ?elsewhere }
} LIMIT 100""",
}
_FORMS = {"json": 0, "xml": 1, "csv": 2, "tsv": 3}
_OTHER_NAMES = {"application/json": TABLE_TYPES[0], "application/xml": TABLE_TYPES[1]}


def init_app(app: Flask) -> None:
    app.extensions["graph"] = SparqlEndpoint(app.extensions["node"])


def record_as_rdf(record: Record, form: str) -> Response:
    from portal.graph.triples import Describer

    return _rdf(Describer(public_url()).triples(record), form)


def _rdf(triples: Any, form: str) -> Response:
    from portal.graph.triples import write

    write(triples, form, public_url(), file := io.BytesIO())
    return Response(file.getvalue(), headers={"Vary": "Accept"}, mimetype=MEDIA_TYPES[form])


@blueprint.get("/terms")
@blueprint.get("/terms.<any(ttl, jsonld, rdf):form>")
@requires(Permission.ANYONE)
def terms(form: str = "") -> Response:
    relations = (*RELATIONSHIP_TYPES, *ASSOCIATION_ROLES)
    found = vocabulary.own_terms(current_snapshot().profiles.values(), relations)
    if (form := form or negotiate_format(*RDF_FORMATS)) not in RDF_FORMATS:
        return render_page("interfaces/terms.html", found=found, vocabulary=vocabulary)
    from portal.graph.triples import Describer

    return _rdf(Describer(public_url()).terms(found), form)


@blueprint.route("/sparql", methods=("GET", "POST"))
@requires(Permission.READ, cross_site=True)
def sparql() -> Response:
    is_body = request.mimetype == "application/sparql-query"
    query = request.get_data(as_text=True) if is_body else request.values.get("query", "")
    offers = [*TABLE_TYPES, *_OTHER_NAMES, *GRAPH_TYPES, "text/html"]
    is_page = (
        request.accept_mimetypes.best_match(offers) == "text/html" and "as" not in request.values
    )
    if "update" in request.values or request.mimetype == "application/sparql-update":
        raise HttpError(403, Message(N_("The SPARQL endpoint is read-only.")))
    if any(map(request.values.get, ("default-graph-uri", "named-graph-uri"))):
        raise HttpError(400, Message(N_("There is only the default graph.")))
    if is_page or not (query or request.method == "POST"):
        return _page(query)
    best = request.accept_mimetypes.best_match([*TABLE_TYPES, *_OTHER_NAMES], TABLE_TYPES[0])
    chosen = _FORMS.get(request.values.get("as", ""))
    question = SparqlQuery(
        query,
        _OTHER_NAMES.get(best, best) if chosen is None else TABLE_TYPES[chosen],
        request.accept_mimetypes.best_match(GRAPH_TYPES, GRAPH_TYPES[0]),
    )
    try:
        kind, results = _ask(question)
    except Refused as refused:
        raise HttpError(503 if isinstance(refused, Busy) else 400, refused.message) from None
    return Response(results, headers={"Vary": "Accept"}, mimetype=kind)


def _ask(question: SparqlQuery) -> tuple[str, bytes]:
    graph: SparqlEndpoint = current_app.extensions["graph"]
    return graph.ask(question, public_url())


def _page(query: str) -> Response:
    errors, found, status = {}, None, 200
    try:
        if query:
            kind, results = _ask(SparqlQuery(query))
            found = json.loads(results) if kind in TABLE_TYPES else {"graph": results.decode()}
    except Refused as refused:
        errors, status = {"query": refused.message}, 503 if isinstance(refused, Busy) else 400
    return render_page(
        "interfaces/sparql.html",
        status,
        query=query,
        found=found,
        errors=errors,
        input=QUERY,
        examples=EXAMPLES,
        prefixes=vocabulary.prefixes(public_url()),
        most=ROWS_SHOWN,
    )
