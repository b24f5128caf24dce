"""This node's place in the network: its mode, its namespaces and keys, and who copies them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from portal.model import dates
from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.network.peers import APPLYING, LEAST_MIRRORS, Peer, find_peers, update_peer
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import key_rotation, origins
from portal.store.receiver import Receiver
from portal.store.snapshot import Snapshot
from portal.store.state import MODE, read_state, write_state
from portal.store.writing import Write

MODES = {"source": N_("Source"), "mirror": N_("Mirror")}
_COUNTS_FOR = timedelta(days=7)


@dataclass(frozen=True)
class MaintenanceSettings:
    """`versions_kept` is for collections that are neither built in nor shared; 0 means all."""

    versions_kept: int = 0
    audit_days: int = 7


def maintenance_settings(connection: Connection) -> MaintenanceSettings:
    return MaintenanceSettings(**read_state(connection, "upkeep") or {})


def configure(node: Node, actor: Actor, mode: str, chosen: MaintenanceSettings) -> None:
    actor.require(ADMINISTRATOR)
    if mode not in MODES:
        raise Refused(N_("Choose one of the listed options."), "mode")
    with node.store.local() as connection:
        write_state(connection, MODE, mode)
        write_state(connection, "upkeep", asdict(chosen))
        log_event(connection, "network", actor.name, f"mode={mode} {asdict(chosen)}")


class NamespaceStatus(NamedTuple):
    """A namespace held here. `mirrors` copy all of it and `partial` some, if it is ours."""

    name: str
    source: str
    source_name: str
    url: str
    is_ours: bool
    mirrors: int
    partial: int
    wanted: int


def namespace_statuses(node: Node, connection: Connection) -> Iterator[NamespaceStatus]:
    peers = [one for one in find_peers(connection) if one.state != APPLYING]
    heard = [one for one in peers if one.seen_at >= dates.after(-_COUNTS_FOR)]
    charters, urls = origins.known_charters(connection), addresses(connection)
    for name, _, source in origins.known_namespaces(connection).values():
        copies = [one.holds[name] for one in heard if name in one.holds]
        yield NamespaceStatus(
            name,
            source,
            charters[source].name if source in charters else source,
            urls.get(source, ""),
            source == node.fingerprint,
            copies.count(True),
            copies.count(False),
            min(LEAST_MIRRORS, len(peers)),
        )


def addresses(connection: Connection) -> dict[str, str]:
    """Where each known node is: as our administrator said or, failing that, as a peer did."""
    peers = [one for one in find_peers(connection) if one.state != APPLYING]
    told = {key: url for one in peers for key, url in one.offers.get("addresses", {}).items()}
    return told | {one.fingerprint: one.url for one in peers}


def register(node: Node, actor: Actor, peer: Peer, *, is_member: bool = True) -> None:
    """Keep a peer's record in `nodes`, through which our own peers can discover it."""
    record_id = f"{node.name}:node-{peer.name}"
    said = {"name": peer.label, "url": peer.url, "fingerprint": peer.fingerprint}
    if node.is_mirror:
        return
    with node.store.reading() as snapshot:
        head = snapshot.record(record_id)
    if head or is_member:
        content = (head.published if head else {}) | said | {"mode": MODES[peer.mode]}
        write = Write(
            record_id, "nodes", content if is_member else None, head.number if head else 0
        )
        node.publish([write], actor.as_submitter(node.title))


def source_peer(snapshot: Snapshot, namespace: str) -> Peer | None:
    """The peer that writes in a namespace, if one of our peers does."""
    known = origins.known_namespaces(snapshot.connection).get(namespace)
    found = find_peers(snapshot.connection, fingerprint=known.source) if known else []
    return next((one for one in found if one.state != APPLYING), None)


def move_namespace(node: Node, actor: Actor, name: str, peer: Peer) -> None:
    actor.require(ADMINISTRATOR)
    if peer.mode != "source" or not peer.holds.get(name):
        text = N_("“%(peer)s” must first be a source that copies all of “%(name)s”.")
        raise Refused(text, "peer", peer=peer.name, name=name)
    key_rotation.move_namespace(node.store, actor.as_submitter(node.title), name, peer.fingerprint)
    with node.store.local() as connection:
        if name == node.name:
            write_state(connection, MODE, "mirror")
        update_peer(connection, peer, told=-1)
        log_event(connection, "network", actor.name, f"{name} moved to {peer.name}")


def reclaim_namespace(node: Node, actor: Actor, name: str) -> None:
    """Import a publisher's records here again, after taking them from a peer."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        connection = transaction.connection
        if name not in PUBLISHERS:
            raise Refused(N_("Only a publisher’s namespace can be taken back."))
        if any(name in one.terms.namespaces for one in find_peers(connection)):
            raise Refused(N_("First stop taking “%(name)s” from every peer."), name=name)
        Receiver(transaction).hand_over(name, node.fingerprint)
        log_event(connection, "network", actor.name, f"{name} taken back")
    node.update_followers()


def change_key(node: Node, actor: Actor, revoked: str = "") -> None:
    """Rotate the key or, given a fingerprint, revoke that one."""
    actor.require(ADMINISTRATOR)
    by = actor.as_submitter(node.title)
    if revoked:
        key_rotation.revoke_key(node.store, by, revoked)
    else:
        key_rotation.rotate_key(node.store, by)
    with node.store.local() as connection:
        for peer in find_peers(connection):
            update_peer(connection, peer, told=-1)
        log_event(connection, "network", actor.name, f"revoked {revoked}" if revoked else "new key")
