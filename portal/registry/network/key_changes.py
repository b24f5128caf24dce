"""Rotating and revoking this node's key, and replacing it with the help of a recovery key."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, select

from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.model.versions import sha256
from portal.registry.events import log_event
from portal.registry.network import accounting, disowning, peers, recoveries
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import guards, key_rotation, origins, tables
from portal.store.charters import Charter, endorsement, read_charter
from portal.store.keys import NodeKey, write_private
from portal.store.receiver import is_in_name_of
from portal.store.snapshot import Snapshot
from portal.store.state import ADOPTED, OWN_STATEMENTS, REJOINING, read_state, write_state
from portal.store.writing import Transaction

KEEP = "keep"
DISOWN = "disown"
_MOST_NAMED = 5
_NOT_OURS = Message(N_("This node’s administrator does not stand by it."))


class KeyStatus(NamedTuple):
    fingerprint: str
    is_revoked: bool


def key_statuses(node: Node) -> list[KeyStatus]:
    """Return every key that this node has had, oldest first. The last is the one in use."""
    charter = node.store.charter()
    return [KeyStatus(fingerprint, fingerprint in charter.revoked) for fingerprint in charter.keys]


def own_charter(node: Node) -> Charter:
    return node.store.charter()


def count_adopted(snapshot: Snapshot) -> int:
    """Count the versions that have come back from peers since the last revocation or recovery."""
    return len(read_state(snapshot.connection, ADOPTED) or ())


def change_key(node: Node, actor: Actor, revoked: str = "", adopted: str = "") -> None:
    """Rotate the node's key or, if `revoked` is a fingerprint, revoke that key.

    `adopted` says whether to KEEP or DISOWN versions that came back from peers.
    """
    actor.require(ADMINISTRATOR)
    submitter = actor.as_submitter(node.title)
    if revoked:
        key_rotation.check_is_good_key(node.store, revoked)
        with node.store.writing(submitter) as transaction:
            _settle_adopted(transaction, adopted)
            accounting.disown_unaccounted(transaction.connection)
            guards.check_may_sign(transaction.connection)
        key_rotation.revoke_key(node.store, submitter, revoked)
    else:
        key_rotation.rotate_key(node.store, submitter)
    _announce(node, actor, f"revoked {revoked}" if revoked else "new key")


def use_key(node: Node, actor: Actor, path: Path) -> None:
    """Take the signing key from a file, such as one that was kept when the key was rotated."""
    actor.require(ADMINISTRATOR)
    offered = NodeKey.load(path).fingerprint
    needed = node.store.charter().signing_key
    if offered != needed:
        raise PortalError(f"{path} holds the key {offered}, and this node needs {needed}")
    write_private(node.store.key_file, path.read_text("utf-8"))
    _announce(node, actor, f"uses {needed}")


def make_recovery_key(node: Node, actor: Actor, path: Path, replaced: Path | None = None) -> str:
    """Write a new recovery key to a file outside the node's folder, and return its fingerprint."""
    actor.require(ADMINISTRATOR)
    charter = node.store.charter()
    if path.exists() or path.resolve().is_relative_to(node.settings.home.resolve()):
        raise PortalError(f"{path} must be a new file, outside the node's folder")
    if charter.recovery_key and not replaced:
        raise PortalError(
            f"only the recovery key {charter.recovery_key} can replace itself; "
            "give its file with --replace"
        )
    old_key = _load_recovery_key(charter, replaced) if replaced else None

    key = NodeKey.create(path, f"GDFR recovery key of {node.name}")
    details = {"endorsement": endorsement(old_key, key.certificate)} if old_key else {}
    try:
        with node.store.writing(actor.as_submitter(node.title)) as transaction:
            # An alarm is no obstacle: this is how a node whose key is stolen gets to recover.
            transaction.declare("recovery-key", is_urgent=True, key=key.certificate, **details)
            origins.confirm_recovery_key(transaction.connection, node.fingerprint, key.fingerprint)
    except PortalError:
        path.unlink()
        raise
    _announce(node, actor, f"recovery key {key.fingerprint}")
    return key.fingerprint


def recover(node: Node, actor: Actor, path: Path, adopted: str = "") -> None:
    """Give the node a new key, and disown all that others have signed with its earlier ones."""
    actor.require(ADMINISTRATOR)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        connection = transaction.connection
        if awaited_peers := read_state(connection, REJOINING):
            raise guards.Rejoining(awaited_peers)
        recovery_key = _load_recovery_key(transaction.charter, path)
        good_charter = _last_good(connection, transaction.charter, adopted)
        _settle_adopted(transaction, adopted)
        accounting.disown_unaccounted(connection)

        hashes = [hash_ for hash_, _ in _own_versions(transaction)]
        manifest = recoveries.manifest_of(hashes)
        new_key = key_rotation.make_next_key(node.store)
        charter = good_charter.with_statement(
            recovery_key, "recovery", key=new_key.certificate, manifest=sha256(manifest.encode())
        )
        origins.confirm_recovery_key(connection, node.fingerprint, recovery_key.fingerprint)
        transaction.use_charter(charter)
        key_rotation.sign_again(transaction, hashes)
        recoveries.apply_recovery(transaction, charter, manifest)
        write_state(connection, OWN_STATEMENTS, 0)
    key_rotation.switch_to_next_key(node.store)
    _announce(node, actor, f"recovered, with the new key {new_key.fingerprint}")


def _load_recovery_key(charter: Charter, path: Path) -> NodeKey:
    key = NodeKey.load(path)
    if key.fingerprint != charter.recovery_key:
        needed = charter.recovery_key or "not made yet; “gdfr key recovery FILE” makes one"
        raise PortalError(
            f"{path} holds the key {key.fingerprint}, and the recovery key is {needed}"
        )
    return key


def _last_good(connection: Connection, charter: Charter, adopted: str) -> Charter:
    """Return the charter without the statements that came from peers, if they are to be disowned.

    What the recovery key itself rests on always stays.
    """
    count = read_state(connection, OWN_STATEMENTS) or len(charter.statements)
    if count < len(charter.statements) and not adopted:
        text = N_(
            "The last %(count)s statements about this node’s keys and namespaces came back from "
            "peers. Say whether to keep or disown what came back (--adopted)."
        )
        raise Refused(text, "adopted", count=len(charter.statements) - count)
    if adopted == KEEP:
        return charter

    def is_enough(prefix: Charter) -> bool:
        return (prefix.recovery_key, prefix.recoveries) == (
            charter.recovery_key,
            charter.recoveries,
        )

    prefixes = (
        read_charter(charter.statements[:length])
        for length in range(count, len(charter.statements) + 1)
    )
    return next(filter(is_enough, prefixes))


def _settle_adopted(transaction: Transaction, adopted: str) -> None:
    """Never sign anew, unasked, what this node did not write: a thief may have put it at a peer."""
    connection = transaction.connection
    hashes = set(read_state(connection, ADOPTED) or ())
    record_ids = sorted(
        {record_id for hash_, record_id in _own_versions(transaction) if hash_ in hashes}
    )
    if record_ids and adopted not in (KEEP, DISOWN):
        text = N_(
            "Versions of %(count)s records came back from peers, such as %(names)s. Read their "
            "history, and say whether to keep or disown what came back (--adopted)."
        )
        raise Refused(
            text, "adopted", count=len(record_ids), names=", ".join(record_ids[:_MOST_NAMED])
        )
    if record_ids and adopted == DISOWN:
        namespaces = origins.known_namespaces(connection)
        disowning.sweep(transaction, namespaces, _NOT_OURS, lambda version: version.hash in hashes)
    write_state(connection, ADOPTED, [])


def _own_versions(transaction: Transaction) -> Iterator[tuple[str, str]]:
    """Yield the hash and the record of each version in this node's name."""
    columns = tables.versions.c
    for row in transaction.connection.execute(
        select(columns.hash, columns.record_id, columns.envelope)
    ):
        if is_in_name_of(transaction.fingerprint, row.envelope):
            yield row.hash, row.record_id


def _announce(node: Node, actor: Actor, detail: str) -> None:
    with node.store.local() as connection:
        peers.notify_again(connection)
        log_event(connection, "network", actor.name, detail)
    node.update_followers()
