"""The node that a request is for, who is asking, and their view of the store."""

from contextlib import ExitStack

from flask import Flask, abort, current_app, g, request

from portal.auth import sessions
from portal.auth.accounts import Account
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import VISITOR, Actor
from portal.registry.policy import as_seen_by, as_seen_by_peer
from portal.registry.rate_limits import RateLimit
from portal.store.snapshot import Snapshot
from portal.sync import tokens


def install(app: Flask, node: Node) -> None:
    app.extensions["node"] = node
    app.teardown_appcontext(_release)


def current_node() -> Node:
    node: Node = current_app.extensions["node"]
    return node


def public_url() -> str:
    """The node's `url` setting, or else the address by which this request came."""
    return current_node().settings.url or request.url_root.rstrip("/")


def session_cookie() -> str:
    """Browsers share cookies between ports, so the name is the node's own."""
    return f"session-{current_node().name}"


def bearer_token() -> str | None:
    """Some SRU clients can only send a token as the password of Basic authentication."""
    basic = request.authorization if _credentials("Basic") else None
    password = (basic and basic.password) or ""
    return password if password.startswith(sessions.TOKEN_START) else _credentials("Bearer")


def _credentials(wanted: str) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == wanted.lower() else None


def current_account() -> Account | None:
    state = g.__dict__
    if "account" not in state:
        state["account"] = None
        if (token := bearer_token()) is not None:
            state["account"] = _account_of(sessions.TOKEN, token) or abort(401)
        elif secret := request.cookies.get(session_cookie()):
            state["account"] = _account_of(sessions.SESSION, secret)
    account: Account | None = state["account"]
    return account


def current_actor() -> Actor:
    account = current_account()
    return account.actor if account else VISITOR


def current_snapshot() -> Snapshot:
    """What the actor may read. Opened on first use, and closed when the request ends."""
    snapshot: Snapshot | None = g.get("snapshot")
    if snapshot is None:
        whole, peer = unfiltered_snapshot(), current_peer()
        g.snapshot = snapshot = (
            as_seen_by_peer(whole, peer) if peer else as_seen_by(whole, current_actor())
        )
    return snapshot


def node_token() -> str:
    return _credentials(tokens.SCHEME) or ""


def node_call() -> tokens.Call:
    query = request.query_string.decode("latin-1")
    return tokens.Call(request.method, request.path + (query and f"?{query}"), request.get_data())


def current_peer() -> Peer | None:
    """The peer that has proved itself for this request. A token that fails ends the request."""
    if "peer" not in g:
        g.peer, token = None, node_token()
        g.peer = tokens.proven_peer(current_node(), token, node_call()) if token else None
    peer: Peer | None = g.peer
    return peer


def is_mirror() -> bool:
    return current_node().is_mirror_by(unfiltered_snapshot().connection)


def spend(limit: RateLimit) -> None:
    """Count this request against a visitor's limit. Someone who is signed in has none."""
    if not current_account():
        limit.spend(current_node(), request.remote_addr or "")


def _account_of(kind: str, secret: str) -> Account | None:
    return sessions.account_of(unfiltered_snapshot().connection, kind, secret)


def unfiltered_snapshot() -> Snapshot:
    """With closed collections too: never for output."""
    whole: Snapshot | None = g.get("whole")
    if whole is None:
        stack = g.resources = ExitStack()
        whole = g.whole = stack.enter_context(current_node().store.reading())
    return whole


def _release(_error: BaseException | None) -> None:
    if resources := g.pop("resources", None):
        resources.close()
