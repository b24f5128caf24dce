"""Records and our own terms as RDF.

`portal.graph.triples` is imported only on use: its engine is large, and most workers never need it.
"""

import io
from typing import Any

from flask import Blueprint, Response

from portal.graph import vocabulary
from portal.model.versions import Record
from portal.model.vocabularies import ASSOCIATION_ROLES, RELATIONSHIP_TYPES
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot, public_url
from portal.views.core.rate_limits import limit_requests
from portal.views.core.rendering import render_page
from portal.views.core.responses import MEDIA_TYPES, RDF_FORMATS, negotiate_format

blueprint = Blueprint("linked_data", __name__)
blueprint.before_request(limit_requests)


@blueprint.get("/terms")
@blueprint.get("/terms.<any(ttl, jsonld, rdf):form>")
@requires(Permission.ANYONE)
def terms(form: str = "") -> Response:
    """Describe the classes and properties that the linked data uses."""
    relations = (*RELATIONSHIP_TYPES, *ASSOCIATION_ROLES)
    own_terms = vocabulary.own_terms(current_snapshot().profiles.values(), relations)
    output_format = form or negotiate_format(*RDF_FORMATS)
    if output_format in RDF_FORMATS:
        from portal.graph.triples import Describer

        return _rdf_response(Describer(public_url()).terms(own_terms), output_format)

    borrowed_terms = [*vocabulary.BORROWED_CLASSES.items(), *vocabulary.BORROWED_FIELDS.items()]
    return render_page("interfaces/terms.html", own_terms=own_terms, borrowed_terms=borrowed_terms)


def record_as_rdf(record: Record, output_format: str) -> Response:
    from portal.graph.triples import Describer

    return _rdf_response(Describer(public_url()).triples(record), output_format)


def _rdf_response(triples: Any, output_format: str) -> Response:
    from portal.graph.triples import write

    body = io.BytesIO()
    write(triples, output_format, public_url(), body)
    return Response(body.getvalue(), 200, {"Vary": "Accept"}, MEDIA_TYPES[output_format])
