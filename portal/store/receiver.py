"""Receiving chains that were signed elsewhere. A chain is stored only if all of it is valid."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, union, update

from portal.model import dates
from portal.model.identifiers import is_record_id, namespace_of
from portal.model.messages import N_, Message
from portal.model.record_types.vetting import texts_in
from portal.model.versions import Version, sha256
from portal.store import origins, tables
from portal.store.chains import Chain, chain_of, signer_in, versions_of
from portal.store.guards import note_adopted
from portal.store.links import rebuild_links
from portal.store.local_tables import deposits
from portal.store.rows import Rows
from portal.store.snapshot import batched
from portal.store.takedowns import ERASED, condemn, find_takedowns, incomplete_ids
from portal.store.verification import (
    fault_in_bodies,
    fault_in_signature,
    fault_in_time,
    faults_in_links,
    removed_bodies,
)
from portal.store.writing import Transaction

ERASURE_DAYS = 30


class Rejection(NamedTuple):
    """A chain that was refused, and why.

    If it is properly signed but differs from the stored chain, `fork` is the number of the first
    version that differs.
    """

    record_id: str
    chain: Chain
    reason: Message
    fork: int = 0


@dataclass
class Receipt:
    """The outcome of receiving: the ids that changed, a count of new versions, and the refusals."""

    records: list[str] = field(default_factory=list)
    versions: int = 0
    rejections: list[Rejection] = field(default_factory=list)


class Receiver:
    """Checks chains from other nodes and adds them to the log, within one transaction."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._connection = transaction.connection
        self._snapshot = transaction.snapshot
        self._charters = origins.known_charters(self._connection)
        self._namespaces = origins.known_namespaces(self._connection)
        erased = find_takedowns(self._connection, kind=ERASED)
        self._erased = {takedown.hash or takedown.record_id for takedown in erased}

    def receive(self, offered: Mapping[str, Chain], replacing: Collection[str] = ()) -> Receipt:
        """Add what is new in these chains. Those in `replacing` take the place of stored ones."""
        receipt = Receipt()
        for ids in batched(offered):
            chains = {record_id: offered[record_id] for record_id in ids}
            self._receive_batch(chains, replacing, receipt)
        return receipt

    def _receive_batch(
        self, chains: Mapping[str, Chain], replacing: Collection[str], receipt: Receipt
    ) -> None:
        valid_ids = [record_id for record_id in chains if is_record_id(record_id)]
        stored_chains = self._snapshot.chains(valid_ids)
        orphan_ids = self._find_orphans(valid_ids, stored_chains)
        rows = Rows()
        changed_ids = []
        adopted: list[str] = []
        redacted: set[tuple[str, str]] = set()
        removed_files: set[tuple[str, str]] = set()

        for record_id, chain in chains.items():
            stored = stored_chains.get(record_id, [])
            is_replacement = (
                record_id in replacing
                or _has_other_origin(chain, stored)
                or self._fills_in(chain, stored)
            )
            ours = [] if is_replacement else stored
            if rejection := self.rejection(record_id, chain, ours):
                receipt.rejections.append(rejection)
                continue

            versions = versions_of(chain)
            if is_replacement or record_id in orphan_ids:
                self._clear_chain(versions, stored)
            new_versions = versions[len(ours) :]
            has_new_signatures = self._renew_signatures(ours, versions)
            if not new_versions and not has_new_signatures:
                continue

            adopted += self._never_written_here(new_versions)
            for version in new_versions:
                rows.add_received(self._without_erased(version))
            self._transaction.log(rows, new_versions or [ours[-1]])
            redacted.update((record_id, body_hash) for body_hash in removed_bodies(chain))
            removed_files.update((record_id, hash_) for hash_ in _listed_as_removed(new_versions))
            changed_ids.append(record_id)
            receipt.versions += len(new_versions)

        rows.store(self._connection)
        self._snapshot.reread_profiles()
        self._apply_redactions(redacted)
        self._remove_files(removed_files)
        rebuild_links(self._snapshot, changed_ids)
        receipt.records += changed_ids
        note_adopted(self._connection, adopted)

    def _fills_in(self, chain: Chain, stored: list[Version]) -> bool:
        """Tell whether a chain has bodies that we lack, as after a redaction that was disowned."""
        if all(version.body and version.admin_body for version in stored):
            return False
        record_id = stored[0].id
        is_same_chain = len(chain) >= len(stored) and not _find_fork(stored, chain)
        has_holes = any(faults_in_links(record_id, chain_of(stored)))
        return is_same_chain and has_holes and record_id not in incomplete_ids(self._connection)

    def _never_written_here(self, versions: list[Version]) -> list[str]:
        own = self._transaction.fingerprint
        return [
            version.hash
            for version in versions
            if is_in_name_of(own, version.envelope)
            and not was_logged(self._connection, version.hash)
        ]

    def _without_erased(self, version: Version) -> Version:
        """Drop the bodies that this node's administrator has erased, so that none comes back."""
        if not self._erased:
            return version
        content, admin = (
            None if self._erased & {version.id, sha256(body or b"")} else body
            for body in (version.body, version.admin_body)
        )
        return replace(version, body=content, admin_body=admin)

    def _find_orphans(self, ids: list[str], stored_ids: Collection[str]) -> set[str]:
        """Return those of the ids that have versions here, but no current chain."""
        unknown_ids = [record_id for record_id in ids if record_id not in stored_ids]
        id_column = tables.versions.c.record_id
        return set(self._connection.scalars(select(id_column).where(id_column.in_(unknown_ids))))

    def rejection(self, record_id: str, chain: Chain, ours: list[Version]) -> Rejection | None:
        """Check that a chain is valid and continues `ours`. Return why not, or None if it does."""
        if fault := next(faults_in_links(record_id, chain), None):
            return Rejection(record_id, chain, fault)

        fork = _find_fork(ours, chain)
        shared_count = fork - 1 if fork else len(ours)
        if len(chain) > shared_count and (fault := fault_in_time(chain)):
            return Rejection(record_id, chain, fault)
        custodians = self.custody(record_id)
        for number, signed in enumerate(chain[shared_count:], shared_count + 1):
            if fault := fault_in_signature(number, signed, custodians):
                return Rejection(record_id, chain, fault)
            if fault := fault_in_bodies(number, signed):
                return Rejection(record_id, chain, fault)

        if fork:
            text = N_("Version %(number)s is properly signed, but is not the one that is held.")
            return Rejection(record_id, chain, Message(text, {"number": fork}), fork)
        return None

    def custody(self, record_id: str) -> list[origins.Custodian]:
        """List the nodes that have had the right to write this record."""
        namespace = self._namespaces.get(namespace_of(record_id))
        if namespace is None:
            return origins.custodians_of(self._charters, "", "")
        return origins.custodians_of(self._charters, namespace.name, namespace.origin)

    def _renew_signatures(self, ours: list[Version], theirs: list[Version]) -> bool:
        """Replace stored signatures that are no longer valid, and tell whether there were any.

        After revoking a key, a node signs the same versions again with a good one.
        """
        renewed = False
        for old, new in zip(ours, theirs, strict=False):
            if old.signature == new.signature:
                continue
            custodians = self.custody(old.id)
            old_signed, new_signed = chain_of((old, new))
            old_fault = fault_in_signature(old.number, old_signed, custodians)
            new_fault = fault_in_signature(new.number, new_signed, custodians)
            if old_fault and not new_fault:
                self._transaction.replace_signature(old.hash, new.signature)
                renewed = True
        return renewed

    def _clear_chain(self, versions: list[Version], stored: list[Version]) -> None:
        """Make room for a whole chain, whose rows here may be damaged in any column."""
        execute = self._connection.execute
        first = versions[0]
        execute(delete(tables.versions).filter_by(record_id=first.id, origin=first.origin))
        for batch in batched(versions):
            version_hashes = [version.hash for version in batch]
            execute(delete(tables.versions).where(tables.versions.c.hash.in_(version_hashes)))
            body_hashes = _hashes_of_present_bodies(chain_of(batch))
            execute(delete(tables.bodies).where(tables.bodies.c.hash.in_(body_hashes)))

        if len(versions) < len(stored):
            self._transaction.new_epoch()  # followers only ever add to a record's history

    def _apply_redactions(self, redacted: set[tuple[str, str]]) -> None:
        """Delete the bodies that received chains have redacted, given as (record id, hash).

        Equal bodies are stored once. So a body stays if another origin's version has it, or if it
        is the content of any head.
        """
        columns = tables.versions.c
        for record_id, body_hash in redacted:
            origin = self._namespaces[namespace_of(record_id)].origin
            is_content = columns.content_hash == body_hash
            uses = select(columns.hash).where(is_content | (columns.admin_hash == body_hash))
            by_other_origins = uses.where(columns.origin != origin)
            by_heads = uses.join(tables.heads, tables.heads.c.version_hash == columns.hash)
            still_needed = union(by_other_origins, by_heads.where(is_content))
            is_stored = select(tables.bodies.c.hash).filter_by(hash=body_hash)
            if self._connection.scalar(is_stored) and not self._connection.scalar(still_needed):
                self._condemn(record_id, body_hash)

    def _remove_files(self, removed: set[tuple[str, str]]) -> None:
        """Erase the files that redactions name, unless another record has them too."""
        for record_id, file_hash in removed:
            holders = self._connection.scalars(
                select(deposits.c.record_id).filter_by(sha256=file_hash)
            ).all()
            self._connection.execute(
                delete(deposits).filter_by(record_id=record_id, sha256=file_hash)
            )
            if set(holders) == {record_id}:
                self._condemn(record_id, file_hash)

    def _condemn(self, record_id: str, hash_: str) -> None:
        """A thief can sign a redaction too, so erasure waits if a recovery could still undo it."""
        charters = [custodian.charter for custodian in self.custody(record_id)]
        can_be_undone = any(charter and charter.recovery_key for charter in charters)
        erase_after = dates.after(timedelta(days=ERASURE_DAYS)) if can_be_undone else ""
        condemn(self._connection, record_id, [hash_], erase_after)

    def hand_over(self, namespace: str, origin: str) -> None:
        """Make this origin's chains the current ones in a namespace.

        The earlier origin's versions stay, and can still be read by hash.
        """
        current = self._namespaces.get(namespace)
        if current and current.origin == origin:
            return
        origins.set_origin(self._connection, namespace, origin)
        self._namespaces = origins.known_namespaces(self._connection)

        columns = tables.versions.c
        oldest_first = (
            select(columns.record_id, columns.hash)
            .where(tables.in_namespace(columns.record_id, namespace), columns.origin == origin)
            .order_by(columns.number)
        )
        head_hashes = {row.record_id: row.hash for row in self._connection.execute(oldest_first)}
        if not head_hashes:
            return

        for record_id, head_hash in head_hashes.items():
            head = {"origin": origin, "version_hash": head_hash}
            self._connection.execute(update(tables.heads).filter_by(record_id=record_id), head)
        rebuild_links(self._snapshot, head_hashes)
        self._transaction.new_epoch()


def is_in_name_of(fingerprint: str, envelope: bytes) -> bool:
    return fingerprint.encode() in envelope and signer_in(envelope) == fingerprint


def was_logged(connection: Connection, version_hash: str) -> bool:
    """Tell whether a version is here, or was until it was damaged or set aside."""
    is_stored = select(tables.versions.c.hash).filter_by(hash=version_hash)
    was_stored = select(tables.changes.c.position).filter_by(version_hash=version_hash).limit(1)
    return bool(connection.scalar(is_stored) or connection.scalar(was_stored))


def _listed_as_removed(versions: list[Version]) -> list[str]:
    return [
        hash_
        for version in versions
        for hash_ in texts_in(version.admin.get("removes"))
        if hash_.isalnum()
    ]


def _has_other_origin(chain: Chain, stored: list[Version]) -> bool:
    if not chain or not stored:
        return False
    return stored[0].origin != chain[0].envelope_fields.get("origin")


def _find_fork(ours: list[Version], theirs: Chain) -> int | None:
    """Return the number of the first version at which two chains differ, if there is any."""
    for number, (our_version, their_version) in enumerate(zip(ours, theirs, strict=False), 1):
        if our_version.hash != their_version.hash:
            return number
    return None


def _hashes_of_present_bodies(chain: Chain) -> list[str]:
    hashes = []
    for signed in chain:
        envelope = signed.envelope_fields
        if signed.content:
            hashes.append(envelope["content"])
        if signed.admin:
            hashes.append(envelope["admin"])
    return hashes
