"""After a restore: fetching our own later versions back from peers before writing any more."""

from portal.registry.events import log_event
from portal.registry.network import peers, succession
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import origins
from portal.store.state import REJOINING, read_state, write_state
from portal.sync import audits, files, trust
from portal.sync.client import connect
from portal.sync.contact import follow_recoveries, handshake
from portal.sync.ingest import NOBODY


def awaited_peers(node: Node) -> list[str]:
    """Return the names of the peers that have not answered since the restore."""
    with node.store.local() as connection:
        return read_state(connection, REJOINING) or []


def rejoin(node: Node) -> list[str]:
    """Recover what the awaited peers have of ours, and return the names of those still awaited."""
    awaited_names = awaited_peers(node)
    if not awaited_names:
        return []

    peers_by_name = {peer.name: peer for peer in peers.list_peers(node)}
    peers_to_ask = [peers_by_name[name] for name in awaited_names if name in peers_by_name]
    reached_peers = [peer for peer in peers_to_ask if _recover_namespaces(node, peer)]

    finished_names = set()
    if reached_peers:
        report = audits.audit(
            node,
            repair=True,
            also_asks=[peer for peer in reached_peers if peer.state == peers.APPLYING],
        )
        for peer in reached_peers:
            if peer.name in report.polled_peers and _recover_files(node, peer):
                finished_names.add(peer.name)

    with node.store.local() as connection:
        # Read again, because an administrator may have stopped the wait meanwhile.
        awaited_names = read_state(connection, REJOINING) or []
        remaining_names = [
            name for name in awaited_names if name in peers_by_name and name not in finished_names
        ]
        write_state(connection, REJOINING, remaining_names)
    return remaining_names


def stop_waiting(node: Node, actor: Actor) -> None:
    """Let the node write again without an answer from every peer.

    If an awaited peer does have later versions, the next audit shows them as disputes.
    """
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        write_state(connection, REJOINING, [])
        log_event(connection, "network", actor.name, "stopped waiting for peers after a restore")


def _recover_namespaces(node: Node, peer: peers.Peer) -> bool:
    """Learn from a peer which namespaces we began, and return whether that worked.

    A namespace that we first wrote in after the backup is known only to the peer.
    """
    if peer.state == peers.PAUSED:
        return False
    try:
        with connect(node, peer) as client:
            description = handshake(client)
            with node.store.writing(NOBODY) as transaction:
                our_namespaces = origins.known_namespaces(transaction.connection)
                for namespace, offer in description.namespaces.items():
                    if offer.origin == node.fingerprint and namespace not in our_namespaces:
                        trust.pin_origin(transaction, description, namespace)
                trust.learn_charters(transaction.connection, description)
            follow_recoveries(client, description)
        with node.store.writing(NOBODY) as transaction:
            succession.weigh_claims(transaction, {})
            # The audit that follows fetches all of a namespace that was moved to us meanwhile.
            offers = description.namespaces.items()
            ours = [name for name, offer in offers if offer.source == node.fingerprint]
            trust.update_source_nodes(transaction.connection, node.fingerprint, ours)
    except Refused as error:
        peers.update_columns(node, peer, problem=error.message.as_data())
        return False
    return True


def _recover_files(node: Node, peer: peers.Peer) -> bool:
    """Copy back the missing files of the namespaces that we write. Return whether that worked."""
    with node.store.local() as connection:
        namespaces = origins.known_namespaces(connection).values()
    own_namespaces = [
        namespace.name for namespace in namespaces if namespace.source == node.fingerprint
    ]
    try:
        with connect(node, peer) as client:
            files.copy_new_files(client, own_namespaces)
    except Refused:
        return False
    return True
