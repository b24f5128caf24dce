"""The node that a request is for, and its view of the store."""

from contextlib import ExitStack

from flask import Flask, current_app, g

from portal.registry.node import Node
from portal.store.snapshot import Snapshot


def install(app: Flask, node: Node) -> None:
    app.extensions["node"] = node
    app.teardown_appcontext(_release)


def current_node() -> Node:
    node: Node = current_app.extensions["node"]
    return node


def current_snapshot() -> Snapshot:
    """Opened on first use, and closed when the request ends."""
    snapshot: Snapshot | None = g.get("snapshot")
    if snapshot is None:
        stack = g.resources = ExitStack()
        snapshot = g.snapshot = stack.enter_context(current_node().store.reading())
    return snapshot


def _release(_error: BaseException | None) -> None:
    g.pop("snapshot", None)
    if resources := g.pop("resources", None):
        resources.close()
