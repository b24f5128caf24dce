"""This node's place in the network: its mode, its namespaces, and who copies them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from portal.model import dates
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.messages import N_, P_, Message
from portal.model.versions import Record
from portal.registry.events import log_event
from portal.registry.network.clock import IN_THE_FUTURE, stalled_heads
from portal.registry.network.peers import (
    APPLYING,
    RECOMMENDED_MIRRORS,
    Peer,
    find_peers,
    notify_again,
    update_peer,
)
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import key_rotation, origins
from portal.store.receiver import Receiver
from portal.store.snapshot import Snapshot
from portal.store.state import MODE, read_state, write_state

MODES = {"source": P_("kind of node", "Source"), "mirror": P_("kind of node", "Mirror")}
_RECENTLY = timedelta(days=7)
"""A peer's copy of a namespace is counted only if the peer has been seen within this time."""


@dataclass(frozen=True)
class MaintenanceSettings:
    """How many versions of a record keep their content, and the days between audits.

    `versions_kept` applies only to collections that are neither built in nor shared. 0 means all.
    """

    versions_kept: int = 0
    audit_days: int = 7


def maintenance_settings(connection: Connection) -> MaintenanceSettings:
    data = read_state(connection, "upkeep") or {}
    return MaintenanceSettings(**data)


def maintenance_settings_in(snapshot: Snapshot) -> MaintenanceSettings:
    return maintenance_settings(snapshot.connection)


def configure(node: Node, actor: Actor, mode: str, maintenance: MaintenanceSettings) -> None:
    """Store the node's mode and its maintenance settings."""
    actor.require(ADMINISTRATOR)
    if mode not in MODES:
        raise Refused(N_("Choose one of the listed options."), "mode")
    with node.store.local() as connection:
        write_state(connection, MODE, mode)
        write_state(connection, "upkeep", asdict(maintenance))
        log_event(connection, "network", actor.name, f"mode={mode} {asdict(maintenance)}")


class NamespaceStatus(NamedTuple):
    """A namespace that this node has, with the fingerprint, name and URL of its source node.

    The counts of copies are meaningful only if the namespace is ours.
    """

    name: str
    source: str
    source_name: str
    url: str
    is_ours: bool
    mirrors: int  # peers that copy all of it
    partial_mirrors: int  # peers that copy a part of it
    recommended_mirrors: int  # how many whole copies it should have
    predecessor: str = ""  # the name of the node that is gone, if the source continues its work


def namespace_statuses(node: Node, snapshot: Snapshot) -> Iterator[NamespaceStatus]:
    connection = snapshot.connection
    peers = _approved_peers(connection)
    recent_peers = [peer for peer in peers if peer.seen_at >= dates.after(-_RECENTLY)]
    charters = origins.known_charters(connection)
    urls = node_urls(connection)
    predecessors = {
        (succession.namespace, succession.successor): charters[succession.predecessor].name
        for succession in origins.followed_successions(connection)
    }

    for name, _, source_node in origins.known_namespaces(connection).values():
        is_whole_copy = [peer.holds[name] for peer in recent_peers if name in peer.holds]
        yield NamespaceStatus(
            name,
            source=source_node,
            source_name=charters[source_node].name if source_node in charters else source_node,
            url=urls.get(source_node, ""),
            is_ours=source_node == node.fingerprint,
            mirrors=is_whole_copy.count(True),
            partial_mirrors=is_whole_copy.count(False),
            recommended_mirrors=min(RECOMMENDED_MIRRORS, len(peers)),
            predecessor=predecessors.get((name, source_node), ""),
        )


def node_urls(connection: Connection) -> dict[str, str]:
    """Return the URL of each known node, by fingerprint.

    A URL that our administrator gave wins over one that a peer reported.
    """
    peers = _approved_peers(connection)
    reported_urls: dict[str, str] = {}
    for peer in peers:
        reported_urls.update(peer.offers.get("addresses", {}))
    return reported_urls | {peer.fingerprint: peer.url for peer in peers}


def other_registered_nodes(node: Node, snapshot: Snapshot) -> list[Record]:
    """Return a record for each node in `nodes` that is neither this one nor one of its peers."""
    known = {node.fingerprint, *(peer.fingerprint for peer in find_peers(snapshot.connection))}
    records = {
        record.content["fingerprint"]: record
        for record in snapshot.collection("nodes")
        if record.content
    }
    return [record for fingerprint, record in records.items() if fingerprint not in known]


def keeper_of(snapshot: Snapshot, record_id: str) -> str:
    """Return the name of the node that has taken over another node's record, or "" if none has."""
    namespace = namespace_of(record_id)
    keeper = namespace if namespace in PUBLISHERS else snapshot.source_node_of(namespace)
    return "" if keeper == namespace else keeper


def source_peer(snapshot: Snapshot, namespace: str) -> Peer | None:
    """Return the source node of a namespace, if it is one of our peers."""
    known_namespace = origins.known_namespaces(snapshot.connection).get(namespace)
    if known_namespace is None:
        return None
    peers = _approved_peers(snapshot.connection, fingerprint=known_namespace.source)
    return peers[0] if peers else None


def move_namespace(node: Node, actor: Actor, name: str, peer: Peer) -> None:
    """Make a peer the source node of a namespace. A node that gives away its own is a mirror."""
    actor.require(ADMINISTRATOR)
    if peer.mode != "source" or not peer.holds.get(name):
        text = N_("“%(peer)s” must first be a source that copies all of “%(name)s”.")
        raise Refused(text, "peer", peer=peer.name, name=name)

    with node.store.reading() as snapshot:
        for head in stalled_heads(snapshot, node.fingerprint):
            if namespace_of(head.id) == name:
                problem = Message(IN_THE_FUTURE)
                raise Refused(N_("%(label)s: %(value)s"), label=head.id, value=problem)

    key_rotation.move_namespace(node.store, actor.as_submitter(node.title), name, peer.fingerprint)
    with node.store.local() as connection:
        if name == node.name:
            write_state(connection, MODE, "mirror")
        # We go on copying it from its new source, or our own mirrors would stand still.
        update_peer(connection, peer, terms=asdict(peer.terms.also_taking(name)))
        notify_again(connection)
        log_event(connection, "network", actor.name, f"{name} moved to {peer.name}")


def reclaim_namespace(node: Node, actor: Actor, name: str) -> None:
    """Let this node import a publisher's records itself again, after taking them from a peer."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        connection = transaction.connection
        if name not in PUBLISHERS:
            raise Refused(N_("Only a publisher’s namespace can be taken back."))
        if any(name in peer.terms.namespaces for peer in find_peers(connection)):
            raise Refused(N_("First stop taking “%(name)s” from every peer."), name=name)
        Receiver(transaction).hand_over(name, node.fingerprint)
        notify_again(connection)
        log_event(connection, "network", actor.name, f"{name} taken back")
    node.update_followers()


def _approved_peers(connection: Connection, **filters: str) -> list[Peer]:
    return [peer for peer in find_peers(connection, **filters) if peer.state != APPLYING]
