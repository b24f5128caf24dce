"""The node that a request is for, who is asking, and their view of the store."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from flask import Flask, current_app, g, request
from flask_login import current_user

from portal.auth.accounts import Account
from portal.operations.health import DamageWatch
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Actor
from portal.registry.policy import as_seen_by, as_seen_by_peer
from portal.store.snapshot import Snapshot
from portal.sync import tokens


def init_app(app: Flask, node: Node) -> None:
    app.extensions["node"] = node
    app.extensions["damage_watch"] = DamageWatch(node)
    app.teardown_appcontext(_close_snapshot)


def current_node() -> Node:
    node: Node = current_app.extensions["node"]
    return node


def damage_watch() -> DamageWatch:
    watch: DamageWatch = current_app.extensions["damage_watch"]
    return watch


def public_url() -> str:
    """The node's `url` setting, or else the address by which this request came."""
    return current_node().settings.url or request.url_root.rstrip("/")


def is_mirror() -> bool:
    return current_node().is_mirror_in(unfiltered_snapshot())


def node_mode() -> str:
    """The node's mode by its published name."""
    return "mirror" if is_mirror() else "source"


def current_account() -> Account | None:
    """The account of Flask-Login's current user, or None for a visitor."""
    account: Account | None = current_user.account
    return account


def current_actor() -> Actor:
    """Whom the use cases act for in this request."""
    actor: Actor = g.get("stand_in") or current_user.actor
    return actor


def authorization(scheme: str) -> str | None:
    """The credentials in the Authorization header, if it uses this scheme."""
    sent_scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    return credentials.strip() if sent_scheme.lower() == scheme.lower() else None


def node_token() -> str:
    """The token with which another node signed this request, if one did."""
    return authorization(tokens.SCHEME) or ""


def node_call() -> tokens.Call:
    """This request, as another node's token describes it."""
    target = request.path
    if request.query_string:
        target += "?" + request.query_string.decode("latin-1")
    return tokens.Call(request.method, target, request.get_data())


def current_peer() -> Peer | None:
    """The peer that has proved itself for this request. A token that fails ends the request."""
    if "peer" not in g:
        g.peer = None  # so that the error page does not check the token again
        if token := node_token():
            g.peer = tokens.proven_peer(current_node(), token, node_call())
    peer: Peer | None = g.peer
    return peer


def current_snapshot() -> Snapshot:
    """What the caller may read. It is opened on first use, and closed when the request ends."""
    snapshot: Snapshot | None = g.get("snapshot")
    if snapshot is None:
        everything = unfiltered_snapshot()
        if peer := current_peer():
            snapshot = as_seen_by_peer(everything, peer)
        else:
            snapshot = as_seen_by(everything, current_actor())
        g.snapshot = snapshot
    return snapshot


def unfiltered_snapshot() -> Snapshot:
    """The store with its closed collections too. Never make output from this."""
    snapshot: Snapshot | None = g.get("unfiltered_snapshot")
    if snapshot is None:
        resources = g.resources = ExitStack()
        snapshot = resources.enter_context(current_node().snapshot())
        g.unfiltered_snapshot = snapshot
    return snapshot


def read_revision_once() -> None:
    """Have one query serve this request with the policy, the mode and the end of the log."""
    snapshot = unfiltered_snapshot()
    g.unfiltered_snapshot = snapshot.with_revision()
    g.pop("snapshot", None)


@contextmanager
def reading_as(actor: Actor, snapshot: Snapshot, *, sees_all: bool) -> Iterator[None]:
    """Make these the current actor and snapshot for a while. `sees_all` opens what is closed."""
    before = (g.get("stand_in"), g.get("snapshot"), unfiltered_snapshot())
    seen = snapshot if sees_all else as_seen_by(snapshot, actor)
    g.stand_in, g.snapshot, g.unfiltered_snapshot = actor, seen, snapshot
    try:
        yield
    finally:
        g.stand_in, g.snapshot, g.unfiltered_snapshot = before


def _close_snapshot(_error: BaseException | None) -> None:
    if resources := g.pop("resources", None):
        resources.close()
