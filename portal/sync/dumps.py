"""A signed dump: a zip of every version as plain files, for a node with no network."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from portal.errors import PortalError
from portal.model.versions import MAX_BODY_BYTES, sha256
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.network import recoveries, succession
from portal.registry.node import Node
from portal.registry.permissions import VISITOR, Refused
from portal.registry.policy import as_seen_by
from portal.registry.records.copies import is_taken_down
from portal.registry.takedown.erasure import erase_due
from portal.store import files, origins, record_lists
from portal.store.chains import Chain, SignedVersion, chain_of
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction
from portal.sync import trust
from portal.sync.descriptions import Description, describe
from portal.sync.files import PEER_DEPOSITOR, cited_files, is_deposited
from portal.sync.ingest import NOBODY, ingest_chains

SUMS_FILE = "SHA256SUMS"
SIGNATURE_FILE = "SHA256SUMS.sig"
DESCRIPTION_FILE = "node.json"
_VERSION_SUFFIXES = ("envelope.json", "envelope.json.sig", "content.json", "admin.json")
"""The files of one version, in the order of the fields of `SignedVersion`."""
_RECORDS = "records"
_REGISTRIES = "registries"
"""The folder of the records that release 1.0.0 would refuse. That release does not look there."""
_FIRST_ENVELOPE = re.compile(
    rf"(?P<folder>(?:{_RECORDS}|{_REGISTRIES})/(?P<namespace>[^/]+)/(?P<name>[^/]+))"
    r"/1\.envelope\.json"
)
_MAX_SUMS_BYTES = 1_000_000_000


def write_dump(node: Node, file: IO[bytes], since: int | str = 0, *, closed: bool = False) -> int:
    """Write the whole chain of each record that changed after a log position, or from a moment on.

    Returns the position from which the next dump can start. Closed collections are left out
    unless `closed` is true.
    """
    with (
        node.store.reading() as full_snapshot,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        snapshot = full_snapshot if closed else as_seen_by(full_snapshot, VISITOR)
        description = describe(node, snapshot, node.settings.url)
        sum_lines = []

        def add_member(name: str, data: bytes) -> None:
            archive.writestr(name, data)
            sum_lines.append(f"{sha256(data)}  {name}\n")

        add_member(DESCRIPTION_FILE, json.dumps(description, indent=1).encode())
        add_member("keys.asc", _public_keys(full_snapshot).encode())
        for manifest_hash, manifest in recoveries.stored_manifests(snapshot.connection).items():
            add_member(f"recoveries/{manifest_hash}", manifest.encode())

        record_ids = set()
        for record_id, folder, chain in _changed_chains(snapshot, since):
            record_ids.add(record_id)
            for name, data in _chain_members(folder, chain):
                add_member(name, data)

        namespaces = list(origins.known_namespaces(snapshot.connection))
        file_hashes = _public_file_hashes(snapshot, record_ids, namespaces)
        for file_hash in sorted(file_hashes):
            archive.write(node.files.sound_path(file_hash), f"files/{file_hash}")
            sum_lines.append(f"{file_hash}  files/{file_hash}\n")

        sums = "".join(sum_lines).encode()
        archive.writestr(SUMS_FILE, sums)
        archive.writestr(SIGNATURE_FILE, node.store.newest_key.sign(sums))
    return int(description["position"])


def _public_keys(snapshot: Snapshot) -> str:
    charters = origins.known_charters(snapshot.connection).values()
    return "".join(key for charter in charters for key in charter.keys.values())


def _changed_chains(snapshot: Snapshot, since: int | str) -> Iterator[tuple[str, str, Chain]]:
    """Yield the id, the folder and the chain of each changed record, once."""
    if isinstance(since, int):
        scope = record_lists.Scope()
        after = (since, "~")  # "~" sorts after every id
    else:
        scope = record_lists.Scope(since=since)
        after = (0, "")

    dumped_ids: set[str] = set()
    while page := record_lists.list_records(snapshot, scope, after):
        after = (page[-1].position, page[-1].id)
        new_ids = [record.id for record in page if record.id not in dumped_ids]
        new_ids = record_lists.shareable_ids(snapshot, new_ids)
        dumped_ids.update(new_ids)
        set_apart = record_lists.unknown_to_first_release(snapshot, new_ids)
        for record_id, versions in snapshot.chains(new_ids).items():
            top_folder = _REGISTRIES if record_id in set_apart else _RECORDS
            yield record_id, f"{top_folder}/{record_id.replace(':', '/')}", chain_of(versions)


def _chain_members(folder: str, chain: Chain) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the bytes of each file of a chain. A redacted body has no file."""
    for number, version in enumerate(chain, 1):
        for suffix, data in zip(_VERSION_SUFFIXES, version, strict=True):
            if data is not None:
                yield f"{folder}/{number}.{suffix}", data


def _public_file_hashes(
    snapshot: Snapshot, record_ids: set[str], namespaces: list[str]
) -> set[str]:
    return {
        file.sha256
        for file, is_public in cited_files(snapshot, namespaces)
        if is_public
        and file.record_id in record_ids
        and is_deposited(snapshot, file)
        and not is_taken_down(snapshot, file.record_id, file.sha256)
    }


@dataclass
class DumpReport:
    """Who signed a dump, and what loading it brought."""

    signer: str
    fingerprint: str
    records: int = 0
    versions: int = 0
    skipped_namespaces: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def load_dump(
    node: Node, path: Path, fingerprint: str = "", *, dry_run: bool = False
) -> DumpReport:
    """Load a dump in one transaction: all of it or none.

    Its namespaces are trusted unless they have another origin here. If a `fingerprint` is
    given, it must be one of the signer's keys.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            report = _DumpLoader(node, archive, fingerprint).load(dry_run=dry_run)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, Refused) as error:
        raise PortalError(
            f"{path} is not a sound dump, and nothing was imported: {error}"
        ) from None
    node.update_followers()
    erase_due(node)
    return report


class _DumpLoader:
    """Reads one dump, and checks each of its members against the signed list of hashes."""

    def __init__(self, node: Node, archive: zipfile.ZipFile, fingerprint: str) -> None:
        self._node = node
        self._archive = archive
        self._sums = self._read_bounded(SUMS_FILE, _MAX_SUMS_BYTES)
        # Each line is 64 hexadecimal digits, two spaces and a name.
        self._hashes = {line[66:]: line[:64] for line in self._sums.decode().splitlines()}

        description_json = self._read_verified(DESCRIPTION_FILE) or b""
        self._description = Description.model_validate_json(description_json)
        self._charter = self._description.charter_of(self._description.fingerprint)
        if fingerprint and not self._charter.is_known_by("".join(fingerprint.split()).upper()):
            raise ValueError(f"it is from {self._charter.fingerprint}, not from {fingerprint}")

    def load(self, *, dry_run: bool) -> DumpReport:
        report = DumpReport(self._charter.name, self._charter.fingerprint)
        with self._node.store.writing(NOBODY, dry_run=dry_run) as transaction:
            signer = origins.store_charter(transaction.connection, self._charter)
            signature = self._read_bounded(SIGNATURE_FILE, MAX_BODY_BYTES)
            if not signer.has_signed(self._sums, signature):
                raise ValueError(f"{SUMS_FILE} is not signed by a good key of {signer.name}")

            report.skipped_namespaces = self._trust_namespaces(transaction)
            folders = dict(self._record_folders(report.skipped_namespaces))
            for batch in batched(folders):
                chains = {record_id: self._read_chain(folders[record_id]) for record_id in batch}
                receipt = ingest_chains(transaction, signer.name, chains)
                report.records += len(receipt.records)
                report.versions += receipt.versions
                for rejection in receipt.rejections:
                    report.problems.append(f"{rejection.record_id}: {rejection.reason}")

            trust.update_source_nodes(transaction.connection, self._node.fingerprint, ())
            if not dry_run:
                self._load_files(transaction.snapshot, set(folders))
        return report

    def _trust_namespaces(self, transaction: Transaction) -> list[str]:
        """Trust the dump's namespaces, and return those that had to be skipped."""
        skipped_namespaces = []
        known = origins.known_namespaces(transaction.connection)
        for namespace in self._description.namespaces:
            try:
                trust.pin_origin(transaction, self._description, namespace)
            except Refused:
                skipped_namespaces.append(namespace)
        trust.learn_charters(transaction.connection, self._description)
        for charter in recoveries.unapplied(transaction.connection):
            if manifest := self._read_manifest(charter.recoveries[-1].manifest):
                recoveries.apply_recovery(transaction, charter, manifest)
        succession.weigh_claims(transaction, self._description.sources_except(known))
        trust.close_granted_collections(transaction.connection, self._description)
        return skipped_namespaces

    def _read_manifest(self, manifest_hash: str) -> str:
        name = f"recoveries/{manifest_hash}"
        return self._read_bounded(name, _MAX_SUMS_BYTES).decode() if name in self._hashes else ""

    def _record_folders(self, skipped_namespaces: list[str]) -> Iterator[tuple[str, str]]:
        """Yield the id and the folder of each record."""
        for name in self._hashes:
            match = _FIRST_ENVELOPE.fullmatch(name)
            if match and match["namespace"] not in skipped_namespaces:
                yield f"{match['namespace']}:{match['name']}", match["folder"]

    def _load_files(self, snapshot: Snapshot, record_ids: set[str]) -> None:
        for file, _ in list(cited_files(snapshot, self._description.namespaces)):
            name = f"files/{file.sha256}"
            if name not in self._hashes or file.record_id not in record_ids:
                continue
            self._check_size(name, MAX_BYTES)
            with self._archive.open(name) as stream:
                stored_hash, _size = self._node.files.add(stream)
            if stored_hash != file.sha256:
                raise ValueError(f"{name} has been changed")
            files.record_deposit(
                snapshot.connection, file.record_id, file.sha256, file.role, PEER_DEPOSITOR
            )

    def _read_chain(self, folder: str) -> Chain:
        chain: Chain = []
        while True:
            number = len(chain) + 1
            names = [f"{folder}/{number}.{suffix}" for suffix in _VERSION_SUFFIXES]
            envelope, signature, content, admin = map(self._read_verified, names)
            if envelope is None:
                return chain
            chain.append(SignedVersion(envelope, signature or b"", content, admin))

    def _read_verified(self, name: str) -> bytes | None:
        """Return a member after checking its hash, or None if the signed list does not have it."""
        if name not in self._hashes:
            return None
        data = self._read_bounded(name, 2 * MAX_BODY_BYTES)
        if sha256(data) != self._hashes[name]:
            raise ValueError(f"{name} has been changed")
        return data

    def _read_bounded(self, name: str, limit: int) -> bytes:
        self._check_size(name, limit)
        return self._archive.read(name)

    def _check_size(self, name: str, limit: int) -> None:
        if self._archive.getinfo(name).file_size > limit:
            raise ValueError(f"{name} is too large")
