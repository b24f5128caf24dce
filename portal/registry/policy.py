"""The node's local policy on reading and on review."""

from dataclasses import dataclass

from sqlalchemy import Connection

from portal.registry.events import log_event
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor
from portal.store.snapshot import Snapshot
from portal.store.state import POLICY, read_state, write_state


@dataclass(frozen=True)
class LocalPolicy:
    """An administrator's choices about who may read and how changes are reviewed.

    Reading a `closed` collection needs sign-in. With `holds_changes`, a change waits for a second
    editor.
    """

    closed: frozenset[str] = frozenset()
    holds_changes: bool = False


def local_policy(snapshot: Snapshot) -> LocalPolicy:
    return read_policy(snapshot.connection)


def read_policy(connection: Connection) -> LocalPolicy:
    data = read_state(connection, POLICY)
    if not data:
        return LocalPolicy()
    return LocalPolicy(frozenset(data["closed"]), data["holds_changes"])


def set_policy(node: Node, actor: Actor, policy: LocalPolicy) -> None:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        write_policy(connection, actor.name, policy)


def write_policy(connection: Connection, actor_name: str, policy: LocalPolicy) -> None:
    """Store the policy and log the event, in an open transaction. Permission is not checked."""
    data = {"closed": sorted(policy.closed), "holds_changes": policy.holds_changes}
    write_state(connection, POLICY, data)
    detail = " ".join(f"{name}={value}" for name, value in data.items())
    log_event(connection, "policy", actor_name, detail)


def as_seen_by_peer(snapshot: Snapshot, peer: Peer) -> Snapshot:
    """Return the snapshot without the closed collections that the peer has not been granted."""
    return snapshot.hiding(local_policy(snapshot).closed - set(peer.terms.granted))


def as_seen_by(snapshot: Snapshot, actor: Actor) -> Snapshot:
    """Return the snapshot without the collections that the actor may not read.

    All output is made from such a snapshot, so that none of it can show a closed collection.
    """
    if actor.id:
        return snapshot
    return snapshot.hiding(local_policy(snapshot).closed)
