"""The node's local policy on reading and on review."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection

from portal.model.definitions import DEFINITIONS, collection_of
from portal.registry.events import log_event
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor
from portal.store.reading.dependencies import Revision
from portal.store.snapshot import Snapshot
from portal.store.state import POLICY, read_state, write_state


@dataclass(frozen=True)
class LocalPolicy:
    """An administrator's choices about who may read and how changes are reviewed.

    Reading a `closed` collection needs sign-in. With `holds_changes`, a change waits for a second
    editor. `closed_records` follows from the takedowns, and is not set with the rest.
    """

    closed: frozenset[str] = frozenset()
    holds_changes: bool = False
    closed_records: frozenset[str] = field(default=frozenset(), compare=False)


def local_policy(snapshot: Snapshot) -> LocalPolicy:
    return _policy_from(snapshot.local_value(POLICY))


def read_policy(connection: Connection) -> LocalPolicy:
    return _policy_from(read_state(connection, POLICY))


def closes_anything(revision: Revision) -> bool:
    policy = _policy_from(revision.value_of(POLICY))
    return bool(policy.closed or policy.closed_records)


def _policy_from(data: Any) -> LocalPolicy:
    if not data:
        return LocalPolicy()
    return LocalPolicy(
        frozenset(data["closed"]), data["holds_changes"], frozenset(data.get("closed_records", ()))
    )


def set_policy(node: Node, actor: Actor, policy: LocalPolicy) -> None:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        write_policy(connection, actor.name, policy)


def write_policy(connection: Connection, actor_name: str, policy: LocalPolicy) -> None:
    """Store the policy and log the event, in an open transaction. Permission is not checked."""
    data = {"closed": sorted(policy.closed), "holds_changes": policy.holds_changes}
    write_state(connection, POLICY, (read_state(connection, POLICY) or {}) | data)
    detail = " ".join(f"{name}={value}" for name, value in data.items())
    log_event(connection, "policy", actor_name, detail)


def write_closed_records(connection: Connection, record_ids: Iterable[str]) -> None:
    data = read_state(connection, POLICY) or {"closed": [], "holds_changes": False}
    write_state(connection, POLICY, data | {"closed_records": sorted(record_ids)})


def _hiding_closed(snapshot: Snapshot, granted: Collection[str] = ()) -> Snapshot:
    """Hide the closed records, and the closed collections with the records that define them."""
    policy = local_policy(snapshot)
    closed = policy.closed.difference(granted)
    definition_ids = [
        definition.id
        for definition in (snapshot.collection(DEFINITIONS) if closed else ())
        if definition.published and collection_of(definition.id, definition.published) in closed
    ]
    return snapshot.hiding(closed.union(definition_ids, policy.closed_records))


def as_seen_by_peer(snapshot: Snapshot, peer: Peer) -> Snapshot:
    """Return the snapshot without the closed collections that the peer has not been granted."""
    return _hiding_closed(snapshot, peer.terms.granted)


def as_seen_by(snapshot: Snapshot, actor: Actor) -> Snapshot:
    """Return the snapshot without the collections that the actor may not read.

    All output is made from such a snapshot, so that none of it can show a closed collection.
    """
    if actor.id:
        return snapshot
    return _hiding_closed(snapshot)
