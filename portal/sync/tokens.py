"""How nodes authenticate each other: a signed token for each request, and a signed answer."""

import base64
import json
import secrets
import time
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy.exc import IntegrityError

from portal.model.messages import N_
from portal.model.versions import canonical, sha256
from portal.registry.network.peers import ABILITIES, APPLYING, Peer, find_peers
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import origins, tickets
from portal.store.charters import Charter
from portal.store.database import StoreError

SCHEME = "GDFR-Node"
ANSWER_HEADER = "GDFR-Answer"
CLOCK_SKEW_SECONDS = 120
"""How far the clocks of two nodes may differ."""


class InvalidToken(Refused):
    """A token or an assertion does not prove what it claims."""


class Call(NamedTuple):
    """An HTTP request to a node. `target` is the path within the node, with its query."""

    method: str
    target: str
    body: bytes

    def claims(self, sender: str, receiver: str) -> dict[str, Any]:
        """Return the claims that bind a token to this request between these two nodes."""
        return {
            "kind": "request",
            "from": sender,
            "to": receiver,
            "method": self.method,
            "target": self.target,
            "body": sha256(self.body),
        }


class _ParsedToken(NamedTuple):
    claims: dict[str, Any]
    payload: bytes
    signature: bytes


def token_for(node: Node, receiver: str, call: Call) -> str:
    """Sign a token that is good for one request to the node with the fingerprint `receiver`.

    A node whose only key has been revoked has no token, and asks as any visitor does.
    """
    key = node.store.newest_key
    if key.fingerprint in node.store.charter().revoked:
        return ""
    claims = call.claims(node.fingerprint, receiver)
    claims["time"] = int(time.time())
    claims["nonce"] = secrets.token_hex(16)
    claims["abilities"] = list(ABILITIES)
    payload = canonical(claims)
    signature = key.sign(payload)
    return f"{_encode(payload)}.{_encode(signature)}"


def claimed_sender(token: str) -> str:
    """Return the fingerprint that a token says it is from, which is not yet proof."""
    return str(_parse_token(token).claims.get("from"))


def claims_ability(token: str, ability: str) -> bool:
    """Tell whether a token's sender says that it has an ability."""
    abilities = _parse_token(token).claims.get("abilities")
    return isinstance(abilities, list) and ability in abilities


def is_timely(token: str) -> bool:
    """Tell whether the clock of a token's sender agrees with ours."""
    issued_at = _parse_token(token).claims.get("time")
    return isinstance(issued_at, int) and abs(issued_at - int(time.time())) <= CLOCK_SKEW_SECONDS


def check_token(node: Node, token: str, call: Call, sender: Charter) -> None:
    """Check that `sender` made the token for this request and use it up, or raise InvalidToken."""
    claims, payload, signature = _parse_token(token)
    if not sender.has_signed(payload, signature):
        raise InvalidToken(N_("The token is not signed by a good key of its sender."))

    expected_claims = call.claims(sender.fingerprint, node.fingerprint)
    if any(claims.get(name) != value for name, value in expected_claims.items()):
        raise InvalidToken(N_("The token was made for another node or another request."))

    if not is_timely(token):
        raise InvalidToken(N_("The token has expired, or the two nodes’ clocks differ."))

    _use_up(node, payload)


def _use_up(node: Node, payload: bytes) -> None:
    """Remember a token for longer than it is valid, and refuse it if it is already known."""
    lifetime = timedelta(seconds=2 * CLOCK_SKEW_SECONDS + 60)
    try:
        with node.store.local() as connection:
            tickets.issue(connection, "node-token", lifetime, secret=sha256(payload))
    except StoreError as error:
        if isinstance(error.__cause__, IntegrityError):
            raise InvalidToken(N_("The token has been used before.")) from None
        raise


def proven_peer(node: Node, token: str, call: Call) -> Peer | None:
    """Check a request's token, and return the peer that sent it.

    Returns None for a node that is not our peer, which is treated like any visitor.
    """
    sender = claimed_sender(token)
    with node.store.local() as connection:
        peers_by_fingerprint = {peer.fingerprint: peer for peer in find_peers(connection)}
        peer = peers_by_fingerprint.get(sender)
        if peer is None or peer.state == APPLYING:
            return None
        charter = origins.known_charters(connection)[sender]
    check_token(node, token, call, charter)
    return peer


def sign_answer(node: Node, token: str, body: bytes) -> str:
    """Return the signature that binds an answer's body to the token of its request."""
    return _encode(node.store.newest_key.sign(_answer_payload(token, body)))


def is_signed_answer(charter: Charter, token: str, body: bytes, signature: str) -> bool:
    """Return whether the charter's node signed this body as its answer to this token."""
    try:
        return charter.has_signed(_answer_payload(token, body), base64.urlsafe_b64decode(signature))
    except ValueError:
        return False


def _answer_payload(token: str, body: bytes) -> bytes:
    return canonical({"kind": "answer", "to": sha256(token.encode()), "body": sha256(body)})


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode()


def _parse_token(token: str) -> _ParsedToken:
    try:
        payload, signature = map(base64.urlsafe_b64decode, token.split("."))
        return _ParsedToken(dict(json.loads(payload)), payload, signature)
    except (ValueError, TypeError, RecursionError):
        raise InvalidToken(N_("The token cannot be read.")) from None
