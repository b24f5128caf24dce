"""After a restore: taking our own later versions back from peers before writing any more."""

from portal.registry.events import log_event
from portal.registry.network import peers
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import origins
from portal.store.state import REJOINING, read_state, write_state
from portal.sync import audits, files, harvest, trust
from portal.sync.client import calling
from portal.sync.ingest import NOBODY


def awaited(node: Node) -> list[str]:
    """The peers that have not been heard since the restore."""
    with node.store.local() as connection:
        return read_state(connection, REJOINING) or []


def rejoin(node: Node) -> list[str]:
    """Hear every peer that answers, and give those that are still awaited."""
    if not (waiting := awaited(node)):
        return []
    known = {one.name: one for one in peers.list_peers(node)}
    reached = [known[name] for name in waiting if name in known and _meet(node, known[name])]
    heard = audits.audit(node, repair=True).heard if reached else []
    done = {one.name for one in reached if one.name in heard and _copy_files(node, one)}
    with node.store.local() as connection:
        still = read_state(connection, REJOINING) or []
        write_state(
            connection, REJOINING, left := [n for n in still if n in known and n not in done]
        )
    return left


def stop_waiting(node: Node, actor: Actor) -> None:
    """If an awaited peer does hold later versions, the next audit shows them as disputes."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        write_state(connection, REJOINING, [])
        log_event(connection, "network", actor.name, "stopped waiting for peers after a restore")


def _meet(node: Node, peer: peers.Peer) -> bool:
    """A namespace that we first wrote in after the backup is known only to the peer."""
    if peer.state != peers.ACTIVE:
        return False
    try:
        with calling(node, peer) as client:
            said = harvest.greet(client)
        with node.store.writing(NOBODY) as transaction:
            known = origins.known_namespaces(transaction.connection)
            for name, offered in said.namespaces.items():
                if offered.origin == node.fingerprint and name not in known:
                    trust.pin(transaction, said, name)
            trust.learn_charters(transaction.connection, said)
            trust.settle_sources(transaction.connection, node.fingerprint, ())
    except Refused as refused:
        peers.note(node, peer, problem=refused.message.as_data())
        return False
    return True


def _copy_files(node: Node, peer: peers.Peer) -> bool:
    with node.store.local() as connection:
        known = origins.known_namespaces(connection).values()
    try:
        with calling(node, peer) as client:
            files.copy_new_files(
                client, [one.name for one in known if one.source == node.fingerprint]
            )
    except Refused:
        return False
    return True
