"""Telling peers that there is something new, so that they need not wait for their next sync."""

from contextlib import suppress

from portal.registry.network import peers
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.sync.client import connect


def notify_peers(node: Node) -> None:
    """Tell each active peer, once, that the change log has grown.

    A peer that is down finds out when it next syncs.
    """
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
    for peer in peers.list_peers(node, state=peers.ACTIVE):
        if peer.told != position:
            peers.update_columns(node, peer, told=position)
            with suppress(Refused), connect(node, peer) as client:
                client.ask("news")
