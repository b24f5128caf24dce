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
    """Reading a `closed` collection needs sign-in. `holds_changes` waits for a second editor."""

    closed: frozenset[str] = frozenset()
    holds_changes: bool = False


def local_policy(connection: Connection) -> LocalPolicy:
    stored = read_state(connection, POLICY)
    return (
        LocalPolicy(frozenset(stored["closed"]), stored["holds_changes"])
        if stored
        else LocalPolicy()
    )


def set_policy(node: Node, actor: Actor, policy: LocalPolicy) -> None:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        write_policy(connection, actor.name, policy)


def write_policy(connection: Connection, who: str, policy: LocalPolicy) -> None:
    stored = {"closed": sorted(policy.closed), "holds_changes": policy.holds_changes}
    write_state(connection, POLICY, stored)
    log_event(connection, "policy", who, " ".join(f"{k}={v}" for k, v in stored.items()))


def as_seen_by_peer(snapshot: Snapshot, peer: Peer) -> Snapshot:
    return snapshot.hiding(local_policy(snapshot.connection).closed - set(peer.terms.granted))


def as_seen_by(snapshot: Snapshot, actor: Actor) -> Snapshot:
    """All output is made from this, so that none can show what the actor may not read."""
    return snapshot if actor.id else snapshot.hiding(local_policy(snapshot.connection).closed)
