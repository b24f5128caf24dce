"""How nodes prove themselves: a signed token that is good for one request, or for its answer."""

import base64
import json
import secrets
import time
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy.exc import IntegrityError

from portal.model.messages import N_
from portal.model.versions import canonical, sha256
from portal.registry.network.peers import APPLYING, Peer, find_peers
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import origins, tickets
from portal.store.charters import Charter
from portal.store.database import StoreError

SCHEME = "GDFR-Node"
ANSWER_HEADER = "GDFR-Answer"
SECONDS_OF_SLACK = 120


class InvalidToken(Refused):
    pass


class Call(NamedTuple):
    """`target` is the path within the node, with its query."""

    method: str
    target: str
    body: bytes

    def claims(self, sender: str, receiver: str) -> dict[str, Any]:
        bound = {"method": self.method, "target": self.target, "body": sha256(self.body)}
        return {"kind": "request", "from": sender, "to": receiver, **bound}


def token_for(node: Node, receiver: str, call: Call) -> str:
    fresh = {"time": int(time.time()), "nonce": secrets.token_hex(16)}
    payload = canonical(call.claims(node.fingerprint, receiver) | fresh)
    return f"{_encoded(payload)}.{_encoded(node.store.key.sign(payload))}"


def sender_of(token: str) -> str:
    """Who the token says that it is from, which is not yet proof."""
    return str(_opened(token)[0].get("from"))


def check_token(node: Node, token: str, call: Call, sender: Charter) -> None:
    """Spend the token, or raise NotProven."""
    said, payload, signature = _opened(token)
    if not sender.has_signed(payload, signature):
        raise InvalidToken(N_("The token is not signed by a good key of its sender."))
    if any(said.get(k) != v for k, v in call.claims(sender.fingerprint, node.fingerprint).items()):
        raise InvalidToken(N_("The token was made for another node or another request."))
    if (
        not isinstance(made := said.get("time"), int)
        or abs(made - int(time.time())) > SECONDS_OF_SLACK
    ):
        raise InvalidToken(N_("The token has expired, or the two nodes’ clocks differ."))
    lifetime = timedelta(seconds=2 * SECONDS_OF_SLACK + 60)
    try:
        with node.store.local() as connection:
            tickets.issue(connection, "node-token", lifetime, secret=sha256(payload))
    except StoreError as error:
        if isinstance(error.__cause__, IntegrityError):
            raise InvalidToken(N_("The token has been used before.")) from None
        raise


def proven_peer(node: Node, token: str, call: Call) -> Peer | None:
    """The peer that sent this. None for a node that is not our peer, which is like any visitor."""
    sender = sender_of(token)
    with node.store.local() as connection:
        peer = next((one for one in find_peers(connection) if one.fingerprint == sender), None)
        if peer is None or peer.state == APPLYING:
            return None
        charter = origins.known_charters(connection)[sender]
    check_token(node, token, call, charter)
    return peer


def sign_answer(node: Node, token: str, body: bytes) -> str:
    return _encoded(node.store.key.sign(_answer(token, body)))


def is_answer_of(charter: Charter, token: str, body: bytes, signature: str) -> bool:
    try:
        return charter.has_signed(_answer(token, body), base64.urlsafe_b64decode(signature))
    except ValueError:
        return False


def _answer(token: str, body: bytes) -> bytes:
    return canonical({"kind": "answer", "to": sha256(token.encode()), "body": sha256(body)})


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode()


def _opened(token: str) -> tuple[dict[str, Any], bytes, bytes]:
    try:
        payload, signature = map(base64.urlsafe_b64decode, token.split("."))
        return dict(json.loads(payload)), payload, signature
    except (ValueError, TypeError, RecursionError):
        raise InvalidToken(N_("The token cannot be read.")) from None
