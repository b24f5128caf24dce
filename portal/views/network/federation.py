"""The addresses that other nodes and harvesters call."""

import json
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, request

from portal.exports import schemas
from portal.model.messages import N_, Message
from portal.protocols.oai import Repository
from portal.protocols.registry_schema import registry_schema
from portal.registry.network.peers import CROSSWALK
from portal.store.snapshot import Snapshot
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


@blueprint.route("/oai", methods=["GET", "POST"])
@requires(Permission.READ, cross_site=True)
def oai() -> Response:
    node = current_node()
    email = node.settings.contact_email or f"postmaster@{urlsplit(public_url()).hostname}.invalid"
    repository = Repository(_offered_snapshot(), node.title, public_url(), email)
    parameters = request.form if request.method == "POST" else request.args
    return Response(repository.answer(parameters.to_dict(flat=False)), mimetype="text/xml")


@blueprint.get("/schemas/<name>.xsd")
@requires(Permission.ANYONE)
def schema(name: str) -> Response:
    if name not in SCHEMAS:
        abort(404)
    return Response(SCHEMAS[name](), mimetype="application/xml")


@blueprint.post("/sync/<question>")
@requires(Permission.READ, cross_site=True)
def sync(question: str) -> Response:
    """Answer another node's question, and sign the answer."""
    if question not in handlers.QUESTIONS:
        abort(404)
    try:
        answer = _answer(question, payload=dict(json.loads(request.get_data())))
    except (ValueError, TypeError, RecursionError) as error:
        cause = " ".join(str(error).split())[:300]
        message = Message(N_("The request is malformed: %(cause)s"), {"cause": cause})
        raise HttpError(400, message) from None

    body = json.dumps(answer).encode()
    headers = {tokens.ANSWER_HEADER: tokens.sign_answer(current_node(), node_token(), body)}
    return Response(body, headers=headers, mimetype="application/json")


@blueprint.get("/node.json")
@requires(Permission.ANYONE)
def describe() -> Response:
    description = descriptions.describe(current_node(), current_snapshot(), public_url())
    return data_response("json", "node", description)


def _offered_snapshot() -> Snapshot:
    """What the caller may read, less what its release would refuse. A harvester has no token."""
    snapshot = current_snapshot()
    token = node_token()
    if token and not tokens.claims_ability(token, CROSSWALK):
        return snapshot.for_first_release()
    return snapshot


def _answer(question: str, payload: dict[str, Any]) -> dict[str, Any]:
    node = current_node()
    token = node_token()
    if token:  # before `current_peer` checks the token, whose key may be new in this charter
        handlers.receive_charter(node, token, payload)
    peer_request = handlers.PeerRequest(
        node,
        _offered_snapshot(),
        current_peer(),
        url=public_url(),
        remote_address=request.remote_addr or "",
        token=token,
        call=node_call(),
    )
    return peer_request.answer(question, payload)
