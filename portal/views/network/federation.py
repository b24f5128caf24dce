"""The addresses that other nodes and harvesters call."""

import json
from collections.abc import Callable
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, request

from portal.exports import schemas
from portal.model.messages import N_, Message
from portal.protocols.oai import Repository
from portal.protocols.registry_schema import registry_schema
from portal.sync import descriptions, handlers, tokens
from portal.views.core.access import Permission, requires
from portal.views.core.context import (
    current_node,
    current_peer,
    current_snapshot,
    node_call,
    node_token,
    public_url,
)
from portal.views.core.errors import HttpError
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

blueprint = Blueprint("federation", __name__)
blueprint.before_request(limit_requests)
SCHEMAS: dict[str, Callable[[], str]] = {
    "chain": schemas.chain_schema,
    "pronom": schemas.pronom_schema,
    "registry": registry_schema,
    "native": lambda: schemas.native_schema(current_snapshot().profiles.values()),
}


@blueprint.route("/oai", methods=("GET", "POST"))
@requires(Permission.READ, cross_site=True)
def oai() -> Response:
    node, snapshot = current_node(), current_snapshot()
    email = node.settings.contact_email or f"postmaster@{urlsplit(public_url()).hostname}.invalid"
    given = (request.form if request.method == "POST" else request.args).to_dict(flat=False)
    answer = Repository(snapshot, node.title, public_url(), email).answer(given)
    return Response(answer, mimetype="text/xml")


@blueprint.get("/schemas/<name>.xsd")
@requires(Permission.ANYONE)
def schema(name: str) -> Response:
    return Response((SCHEMAS.get(name) or abort(404))(), mimetype="application/xml")


@blueprint.post("/sync/<question>")
@requires(Permission.READ, cross_site=True)
def sync(question: str) -> Response:
    node, token = current_node(), node_token()
    if question not in handlers.QUESTIONS:
        abort(404)
    try:
        said = dict(json.loads(request.get_data()))
        if token:
            handlers.hear_charter(node, token, said)
        where = (public_url(), request.remote_addr or "", token, node_call())
        answer = handlers.PeerRequest(node, current_snapshot(), current_peer(), *where).answer(
            question, said
        )
    except (ValueError, TypeError, RecursionError) as error:
        cause = " ".join(str(error).split())[:300]
        raise HttpError(
            400, Message(N_("The request is malformed: %(cause)s"), {"cause": cause})
        ) from None
    body = json.dumps(answer).encode()
    headers = {tokens.ANSWER_HEADER: tokens.sign_answer(node, token, body)}
    return Response(body, headers=headers, mimetype="application/json")


@blueprint.get("/node.json")
@requires(Permission.ANYONE)
def describe() -> Response:
    description = descriptions.describe(current_node(), current_snapshot(), public_url())
    return data_response("json", "node", description)
