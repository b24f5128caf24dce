"""Whose signatures count in which namespace. Only an administrator's choice ever changes that."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import Connection, select

from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_, Message
from portal.registry.network.peers import Peer
from portal.registry.permissions import Refused
from portal.registry.policy import read_policy, write_policy
from portal.store import origins, tables
from portal.store.receiver import Receiver
from portal.store.writing import Transaction
from portal.sync.descriptions import Description


def namespaces_to_take(connection: Connection, peer: Peer, description: Description) -> list[str]:
    """Return the namespaces that a peer offers and our terms ask for.

    Terms that name none ask for those that the peer began or now writes. A namespace that has
    another origin here is left out.
    """
    if not peer.terms.takes:
        return []

    our_namespaces = origins.known_namespaces(connection)
    names = []
    for name, offer in description.namespaces.items():
        if peer.terms.namespaces:
            is_requested = name in peer.terms.namespaces
        else:
            is_requested = peer.fingerprint in (offer.origin, offer.source)
        has_other_origin = name in our_namespaces and our_namespaces[name].origin != offer.origin
        if is_requested and not has_other_origin:
            names.append(name)
    return names


def pin_origin(
    transaction: Transaction, description: Description, name: str, *, may_replace: bool = False
) -> None:
    """Trust the origin that a peer's description gives for a namespace, or raise Refused.

    An origin that is already pinned is replaced only with `may_replace`, and only in a
    publisher's namespace.
    """
    connection = transaction.connection
    origin = description.namespaces[name].origin
    pinned_namespace = origins.known_namespaces(connection).get(name)
    if pinned_namespace and pinned_namespace.origin == origin:
        return

    is_available = pinned_namespace is None or (may_replace and name in PUBLISHERS)
    if not (is_available and _may_originate(connection, description, name, origin)):
        text = N_("The namespace “%(name)s” belongs to another key.")
        raise Refused(text, "namespaces", name=name)
    Receiver(transaction).hand_over(name, origin)


def _may_originate(
    connection: Connection, description: Description, name: str, origin: str
) -> bool:
    """Learn the origin's charter, and return whether it is valid and may begin this namespace."""
    try:
        charter = origins.known_charters(connection).get(origin) or description.charter_of(origin)
        return origins.may_originate(name, origins.store_charter(connection, charter))
    except ValueError:
        return False


def learn_charters(connection: Connection, description: Description) -> dict[str, Message]:
    """Update the charters of our origins, and of any node that has or claims their namespaces.

    Return, by namespace, each recovery that waits for our administrator's confirmation.
    """
    unconfirmed = {}
    for namespace in origins.known_namespaces(connection).values():
        untried = set(description.charters)
        claimants = _claimants(description, namespace)
        # A charter that has just been learnt may name the next holder of the namespace.
        while fingerprints := (_holder_fingerprints(connection, namespace) | claimants) & untried:
            for fingerprint in fingerprints:
                try:
                    origins.store_charter(connection, description.charter_of(fingerprint))
                except origins.UnconfirmedRecovery as error:
                    unconfirmed[namespace.name] = error.message
                except ValueError:
                    continue  # a relay's bad copy changes nothing here
            untried -= fingerprints
    return unconfirmed


def _claimants(description: Description, namespace: origins.Namespace) -> set[str]:
    """Return the nodes that say they continue a namespace, and those to which they gave it."""
    claimants = set()
    for fingerprint in description.charters:
        with suppress(ValueError):
            charter = description.charter_of(fingerprint)
            if any(turn[:2] == namespace[:2] for turn in charter.claims):
                moves = charter.moves.items()
                claimants |= {
                    fingerprint,
                    *(move.to for turn, move in moves if turn[:2] == namespace[:2]),
                }
    return claimants


def has_records(connection: Connection, name: str) -> bool:
    record_id = tables.heads.c.record_id
    return bool(
        connection.scalar(select(record_id).where(tables.in_namespace(record_id, name)).limit(1))
    )


def follows_another_source(connection: Connection, description: Description, name: str) -> bool:
    """Tell whether a peer has a namespace from a node that has no right to it here."""
    namespace = origins.known_namespaces(connection)[name]
    return description.namespaces[name].source not in _holder_fingerprints(connection, namespace)


def _holder_fingerprints(connection: Connection, namespace: origins.Namespace) -> set[str]:
    charters = origins.known_charters(connection)
    custody = origins.custodians_of(charters, namespace.name, namespace.origin)
    return {holder.fingerprint for holder in custody}


def update_source_nodes(
    connection: Connection, own_fingerprint: str, complete_namespaces: Iterable[str]
) -> None:
    """Record the new source node of each namespace that has been moved.

    This node becomes the source node only of a namespace of which it has a complete copy.
    """
    charters = origins.known_charters(connection)
    for name, origin, source_node in origins.known_namespaces(connection).values():
        last_holder = origins.custodians_of(charters, name, origin)[-1].fingerprint
        is_ready = last_holder != own_fingerprint or name in complete_namespaces
        if last_holder != source_node and is_ready:
            origins.set_origin(connection, name, origin, last_holder)


def close_granted_collections(connection: Connection, description: Description) -> None:
    """Close here, too, the closed collections that a peer has granted to us.

    What a peer gives only to those it trusts, we must not show to everyone.
    """
    policy = read_policy(connection)
    newly_granted = set(description.closed) - set(description.withheld) - policy.closed
    if newly_granted:
        new_policy = replace(policy, closed=policy.closed | newly_granted)
        write_policy(connection, description.title, new_policy)
