"""Following a node's recovery: confirming its recovery key, and dropping what it disowns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection

from portal.model.messages import N_, Message
from portal.model.versions import Version, sha256
from portal.registry.events import log_event
from portal.registry.network import disowning, peers
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import origins
from portal.store.charters import Charter
from portal.store.keys import bare_fingerprint
from portal.store.receiver import is_in_name_of
from portal.store.snapshot import Snapshot
from portal.store.state import read_state, write_state
from portal.store.writing import Transaction

_HASH_LENGTH = 32
_DISOWNED = N_("%(name)s has recovered from a lost or stolen key, and does not stand by this.")


class UnconfirmedKey(NamedTuple):
    node_name: str
    fingerprint: str


def manifest_of(hashes: Iterable[str]) -> str:
    """List the versions that a node stands by: its chains' heads, and all that leads to them."""
    return "\n".join(sorted(hash_[:_HASH_LENGTH] for hash_ in hashes)) + "\n"


def stored_manifests(connection: Connection) -> dict[str, str]:
    """Return, by hash, the list of versions of each known node's last recovery."""
    charters = origins.known_charters(connection).values()
    hashes = [charter.recoveries[-1].manifest for charter in charters if charter.recoveries]
    manifests = {hash_: read_state(connection, f"manifest {hash_}") for hash_ in hashes}
    return {hash_: manifest for hash_, manifest in manifests.items() if manifest is not None}


def unapplied(connection: Connection) -> list[Charter]:
    """Return the charters whose last recovery has not yet been applied to what is stored here."""
    return [
        charter
        for charter in origins.known_charters(connection).values()
        if charter.recoveries and read_state(connection, _applied_key(charter)) is None
    ]


def _applied_key(charter: Charter) -> str:
    return f"recovered {charter.recoveries[-1].statement}"


def apply_recovery(transaction: Transaction, charter: Charter, manifest: str) -> int:
    """Quarantine what the node disowns and what its void moves led to. Count those records."""
    connection = transaction.connection
    manifest_hash = charter.recoveries[-1].manifest
    if sha256(manifest.encode(errors="replace")) != manifest_hash:
        raise Refused(
            N_("The list of versions that %(name)s stands by is not the one that it signed."),
            name=charter.name,
        )
    good_hashes = set(manifest.split())

    def is_disowned(version: Version) -> bool:
        if not is_in_name_of(charter.fingerprint, version.envelope):
            return False
        is_listed = version.hash[:_HASH_LENGTH] in good_hashes
        return not is_listed and not charter.has_signed(version.envelope, version.signature)

    _drop_void_successions(connection, charter)
    charters = origins.known_charters(connection)
    namespaces = origins.known_namespaces(connection)
    affected = []
    for name, origin, source in namespaces.values():
        holders = [holder.fingerprint for holder in origins.custodians_of(charters, name, origin)]
        if source not in holders:
            origins.set_origin(connection, name, origin, holders[-1])
        if charter.fingerprint in holders or source not in holders:
            affected.append(name)

    count = disowning.sweep(
        transaction, affected, Message(_DISOWNED, {"name": charter.name}), is_disowned
    )
    write_state(connection, f"manifest {manifest_hash}", manifest)
    write_state(connection, _applied_key(charter), count)
    peers.harvest_anew(connection)
    log_event(connection, "network", charter.name, f"recovered; {count} records disowned")
    return count


def _drop_void_successions(connection: Connection, charter: Charter) -> None:
    """Stop following the successors that a thief named, and the claims that a thief made."""
    named = {successor.fingerprint for successor in charter.successors}

    def is_void(succession: origins.Succession) -> bool:
        if succession.successor == charter.fingerprint:
            return succession.turn not in charter.claims
        is_ours = succession.predecessor == charter.fingerprint
        return is_ours and succession.is_automatic and succession.successor not in named

    followed = origins.followed_successions(connection)
    origins.store_successions(connection, [item for item in followed if not is_void(item)])


def confirmed_key(snapshot: Snapshot, node_fingerprint: str) -> str:
    """Return the recovery key by which a node may recover, as far as this one is concerned."""
    key = origins.confirmed_recovery_keys(snapshot.connection).get(node_fingerprint, "")
    charter = origins.known_charters(snapshot.connection).get(node_fingerprint)
    return charter.recovery_key if charter and key in charter.recovery_keys else key


def unconfirmed_keys(snapshot: Snapshot) -> list[UnconfirmedKey]:
    confirmed = origins.confirmed_recovery_keys(snapshot.connection)
    return [
        UnconfirmedKey(charter.name, charter.recovery_key)
        for fingerprint, charter in origins.known_charters(snapshot.connection).items()
        if charter.recovery_key and confirmed.get(fingerprint) not in charter.recovery_keys
    ]


def confirm(node: Node, actor: Actor, node_name: str, fingerprint: str) -> bool:
    """Trust a node's recovery key, and return whether its charter here already names that key.

    It need not: a thief may have got in first with another.
    """
    actor.require(ADMINISTRATOR)
    fingerprint = bare_fingerprint(fingerprint)
    if not re.fullmatch("[0-9A-F]{40,64}", fingerprint):
        raise Refused(N_("A fingerprint has 40 digits and letters from A to F."), "fingerprint")
    with node.store.local() as connection:
        charters = origins.known_charters(connection).values()
        charter = next((charter for charter in charters if charter.name == node_name), None)
        if charter is None:
            raise Refused(N_("There is no peer “%(name)s”."), name=node_name[:80])
        origins.confirm_recovery_key(connection, charter.fingerprint, fingerprint)
        for peer in peers.find_peers(connection):
            peers.update_peer(connection, peer, due="")
        log_event(connection, "peer", actor.name, f"{node_name}: recovery key {fingerprint}")
    return fingerprint in charter.recovery_keys
