"""Whose signatures count in which namespace. Only an administrator's choice ever changes that."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import Connection

from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_
from portal.registry.network.peers import Peer
from portal.registry.permissions import Refused
from portal.registry.policy import local_policy, write_policy
from portal.store import origins
from portal.store.receiver import Receiver
from portal.store.writing import Transaction
from portal.sync.descriptions import Description


def taken_namespaces(connection: Connection, peer: Peer, said: Description) -> list[str]:
    """Those that the peer offers, that we chose to take, and that have no other origin here."""
    known = origins.known_namespaces(connection)
    chosen = peer.terms.namespaces or [
        name
        for name, one in said.namespaces.items()
        if peer.fingerprint in (one.origin, one.source)
    ]
    return [
        name
        for name, offered in said.namespaces.items()
        if peer.terms.takes and name in chosen
        if name not in known or known[name].origin == offered.origin
    ]


def pin(
    transaction: Transaction, said: Description, name: str, *, hands_over: bool = False
) -> None:
    """Take a namespace's origin to be the one that the peer names, or Refused."""
    connection, origin = transaction.connection, said.namespaces[name].origin
    known = origins.known_namespaces(connection).get(name)
    if known and known.origin == origin:
        return
    try:
        charter = origins.known_charters(connection).get(origin) or said.charter_of(origin)
        is_free = known is None or (hands_over and name in PUBLISHERS)
        if not (is_free and origins.may_originate(name, origins.learn(connection, charter))):
            raise ValueError(name)
    except ValueError:
        text = N_("The namespace “%(name)s” belongs to another key.")
        raise Refused(text, "namespaces", name=name) from None
    Receiver(transaction).hand_over(name, origin)


def learn_charters(connection: Connection, said: Description) -> None:
    """Update the charters of our origins, and of any node that they moved a namespace to."""
    for name, origin, _ in origins.known_namespaces(connection).values():
        seen: set[str] = set()
        while waiting := _holders(connection, name, origin) & said.charters.keys() - seen:
            for fingerprint in waiting:
                with suppress(ValueError):  # a relay's bad copy changes nothing here
                    origins.learn(connection, said.charter_of(fingerprint))
            seen |= waiting


def _holders(connection: Connection, name: str, origin: str) -> set[str]:
    return {
        one.fingerprint for one in origins.custody(origins.known_charters(connection), name, origin)
    }


def settle_sources(connection: Connection, own: str, complete: Iterable[str]) -> None:
    """Follow moves. We become a namespace's source only once we have a `complete` copy."""
    charters = origins.known_charters(connection)
    for name, origin, source in origins.known_namespaces(connection).values():
        newest = origins.custody(charters, name, origin)[-1].fingerprint
        if newest != source and (newest != own or name in complete):
            origins.set_origin(connection, name, origin, newest)


def keep_closed(connection: Connection, said: Description) -> None:
    """What a peer gives only to those it trusts, we must not show to everyone."""
    policy = local_policy(connection)
    if granted := set(said.closed) - set(said.withheld) - policy.closed:
        write_policy(connection, said.title, replace(policy, closed=policy.closed | granted))
