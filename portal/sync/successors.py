"""Finding the successors of a peer that has gone silent, and making sure that it has."""

from contextlib import suppress
from dataclasses import replace

from portal.model import dates
from portal.model.messages import N_
from portal.registry.network import peers, succession
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, OPERATOR, Actor, Refused
from portal.store import origins
from portal.store.charters import Successor
from portal.store.guards import WriteRefused
from portal.sync import harvest, peer_setup


def adopt(node: Node, actor: Actor, name: str) -> bool:
    """Take all that the peers have of a namespace, and continue it unless its source answers."""
    actor.require(ADMINISTRATOR)
    for peer in peers.list_peers(node, state=peers.ACTIVE):
        started = dates.now()
        harvest.sync(node, peer)
        with node.store.local() as connection:
            namespace = origins.known_namespaces(connection).get(name)
            (peer,) = peers.find_peers(connection, fingerprint=peer.fingerprint)
        if (
            namespace
            and namespace.source == peer.fingerprint
            and not peer.failures
            and peer.seen_at >= started
        ):
            raise Refused(
                N_("%(peer)s still answers. Ask its administrator to move the namespace."),
                peer=peer.name,
            )
    return succession.adopt(node, actor, name)


def find_successors(node: Node) -> None:
    """Take the namespaces of each silent peer from those of its successors whose turn has come."""
    for silent_peer in peers.list_peers(node, state=peers.ACTIVE):
        for successor in _due_successors(node, silent_peer) if silent_peer.failures else ():
            with suppress(Refused, WriteRefused):  # it may be gone too
                _take_from(node, silent_peer, successor)


def _due_successors(node: Node, peer: Peer) -> list[Successor]:
    with node.store.local() as connection:
        charter = origins.known_charters(connection)[peer.fingerprint]
        return [
            successor
            for successor in charter.successors
            if successor.fingerprint != node.fingerprint
            and str(succession.turn_comes_at(connection, charter, successor.fingerprint))
            <= dates.now()
        ]


def _take_from(node: Node, silent_peer: Peer, successor: Successor) -> None:
    with node.store.local() as connection:
        namespaces = origins.known_namespaces(connection).values()
        known = peers.find_peers(connection, fingerprint=successor.fingerprint)
    orphans = [
        name
        for name, _, source in namespaces
        if source == silent_peer.fingerprint and name in silent_peer.cursors
    ]
    if not orphans:
        return
    if known and known[0].state != peers.APPLYING:
        terms = known[0].terms
        for name in orphans:
            terms = terms.also_taking(name)
        if terms != known[0].terms:
            peer_setup.set_terms(node, OPERATOR, known[0], terms)
        return

    _, description = peer_setup.fetch_verified_description(successor.url, successor.fingerprint)
    offers = description.namespaces
    if any(name in offers and offers[name].source == successor.fingerprint for name in orphans):
        terms = replace(
            silent_peer.terms,
            namespaces=orphans,
            granted=(),
            restricted_files=False,
            edits=peers.REVIEW,
        )
        peer_setup.add_peer(node, OPERATOR, successor.url, successor.fingerprint, terms)
