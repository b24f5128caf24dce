"""The records in `nodes`: writing one for each peer, and finding other nodes through them."""

from typing import NamedTuple

from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.network import membership
from portal.registry.network.peers import APPLYING, Peer, find_peers
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store import origins
from portal.store.keys import fingerprint_of
from portal.store.snapshot import Snapshot
from portal.store.writing import Write

KEY_FIELD = "gdfr__key"
_ID_PREFIX = "node-"


class Registration(NamedTuple):
    """What one node says of another. `name` is empty if the record was not made for a peer."""

    record: Record
    name: str
    url: str
    fingerprint: str

    @property
    def registrar(self) -> str:
        """The namespace of the node that wrote the record."""
        return namespace_of(self.record.id)


class Source(NamedTuple):
    """The node that writes in a namespace."""

    name: str
    url: str
    fingerprint: str


def register_peer(node: Node, actor: Actor, peer: Peer, *, is_member: bool = True) -> None:
    """Publish a peer's address and key in `nodes`, through which our other peers can discover it.

    If the peer is no longer a member, the record is withdrawn. A mirror writes nothing, and nor
    does a node that is halted, which may need this peer to recover.
    """
    if node.is_mirror or node.halts():
        return
    record_id = f"{node.name}:{_ID_PREFIX}{peer.name}"
    with node.store.reading() as snapshot:
        head = snapshot.record(record_id)
        charter = origins.known_charters(snapshot.connection).get(peer.fingerprint)
    if head is None and not is_member:
        return

    old_content = head.published if head else {}
    content = old_content | {
        "name": peer.label,
        "url": peer.url,
        "fingerprint": peer.fingerprint,
        "mode": membership.MODES[peer.mode],
    }
    if charter:
        content[KEY_FIELD] = charter.keys[peer.fingerprint]
    base = head.number if head else 0
    write = Write(record_id, "nodes", content if is_member else None, base)
    node.publish([write], actor.as_submitter(node.title))


def registrations(snapshot: Snapshot) -> list[Registration]:
    """Return the registrations that give an address, as their writers signed them."""
    found = []
    for record in snapshot.collection("nodes"):
        content = record.published
        if "url" in content:
            local_id = record.id.partition(":")[2]
            name = local_id.removeprefix(_ID_PREFIX) if local_id.startswith(_ID_PREFIX) else ""
            fingerprint = "".join(content["fingerprint"].upper().split())
            found.append(Registration(record, name, content["url"].rstrip("/"), fingerprint))
    return found


def registration_named(snapshot: Snapshot, name: str) -> Registration:
    """Return the registration with this record id, or of the node with this name.

    Raise Refused if there is none, if several disagree, or if it contradicts itself.
    """
    matches = [
        item for item in registrations(snapshot) if name and name in (item.record.id, item.name)
    ]
    if not matches:
        raise Refused(N_("No node “%(name)s” is registered here with an address."), name=name[:80])
    if len({(item.url, item.fingerprint) for item in matches}) > 1:
        text = N_("The registrations of “%(name)s” disagree. Choose one by its id: %(ids)s.")
        raise Refused(text, name=name, ids=", ".join(item.record.id for item in matches))
    if not _has_matching_key(matches[0]):
        text = N_("The key in the registration %(id)s does not have its fingerprint.")
        raise Refused(text, id=matches[0].record.id)
    return matches[0]


def _has_matching_key(registration: Registration) -> bool:
    """Release 1.0.0 registers only the fingerprint, which is enough to know the key by."""
    key = registration.record.known_content.get(KEY_FIELD)
    try:
        return key is None or fingerprint_of(key) == registration.fingerprint
    except RuntimeError:
        return False


def source_of(node: Node, snapshot: Snapshot, namespace: str) -> Source | None:
    """Return the other node that writes in a namespace, or None if it is this one or not known.

    What our own administrator has confirmed wins over what peers say, and that over registrations.
    If those who say so disagree about the node, it is not known.
    """
    connection = snapshot.connection
    charters = origins.known_charters(connection)
    peers = [peer for peer in find_peers(connection) if peer.state != APPLYING]
    registered = registrations(snapshot)
    pinned = origins.known_namespaces(connection).get(namespace)
    offers = [peer.offers.get("namespaces", {}) for peer in peers]

    fingerprints = (
        ({pinned.source} if pinned else set())
        or {offer[namespace]["source"] for offer in offers if namespace in offer}
        or {fingerprint for fingerprint, charter in charters.items() if charter.name == namespace}
        or {item.fingerprint for item in registered if item.name == namespace}
    )
    if not pinned and namespace == node.name:
        return None
    if len(fingerprints) != 1 or node.fingerprint in fingerprints:
        return None

    (fingerprint,) = fingerprints
    of_source = [item for item in registered if item.fingerprint == fingerprint]
    newest = max(of_source, key=lambda item: item.record.time, default=None)
    url = membership.node_urls(connection).get(fingerprint) or (newest.url if newest else "")
    if not url.startswith(("http://", "https://")):
        return None
    name = charters[fingerprint].name if fingerprint in charters else (newest and newest.name)
    return Source(name or fingerprint, url, fingerprint)
