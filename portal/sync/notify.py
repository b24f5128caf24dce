"""Telling peers that there is something new, so that they need not wait for their next sync."""

from contextlib import suppress

from portal.registry.network import peers
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.sync.client import calling


def notify_peers(node: Node) -> None:
    """Each is told once of each change. One that is down finds out when it next syncs."""
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
    for peer in peers.list_peers(node, state=peers.ACTIVE):
        if peer.told != position:
            peers.note(node, peer, told=position)
            with suppress(Refused), calling(node, peer) as client:
                client.ask("news")
