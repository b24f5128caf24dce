"""A signed dump: a zip of every version as plain files, for a node with no network."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO

from portal.errors import PortalError
from portal.model.versions import MAX_BODY_BYTES, sha256
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.policy import local_policy
from portal.store import files, origins, record_lists
from portal.store.chains import Chain, SignedVersion, chain_of
from portal.store.snapshot import Snapshot, batched
from portal.sync import trust
from portal.sync.descriptions import Description, describe
from portal.sync.files import ELSEWHERE, cited_files
from portal.sync.ingest import NOBODY, ingest_chains

SUMS, SIGNATURE, DESCRIPTION = "SHA256SUMS", "SHA256SUMS.sig", "node.json"
_ENDINGS = ("envelope.json", "envelope.json.sig", "content.json", "admin.json")
_ENVELOPE = re.compile(r"records/([^/]+)/([^/]+)/1\.envelope\.json")
_MAX_SUMS_BYTES = 1_000_000_000


def write_dump(node: Node, file: IO[bytes], since: int | str = 0, *, closed: bool = False) -> int:
    """The whole chain of each record that changed after a log position, or from a moment on.

    Gives the position to start the next dump from.
    """
    with node.store.reading() as whole, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        snapshot = whole.hiding(frozenset() if closed else local_policy(whole.connection).closed)
        description, sums = describe(node, snapshot, node.settings.url), []
        own = {DESCRIPTION: json.dumps(description, indent=1), "keys.asc": _keys(whole)}
        ids: set[str] = set()
        texts = ((name, text.encode()) for name, text in own.items())
        for name, data in chain(texts, _versions(snapshot, since, ids)):
            archive.writestr(name, data)
            sums.append(f"{sha256(data)}  {name}\n")
        for digest in sorted(_public_files(snapshot, ids, description["namespaces"])):
            archive.write(node.files.path(digest), f"files/{digest}")
            sums.append(f"{digest}  files/{digest}\n")
        archive.writestr(SUMS, listed := "".join(sums).encode())
        archive.writestr(SIGNATURE, node.store.key.sign(listed))
    return int(description["position"])


def _keys(snapshot: Snapshot) -> str:
    charters = origins.known_charters(snapshot.connection).values()
    return "".join(key for charter in charters for key in charter.keys.values())


def _versions(snapshot: Snapshot, since: int | str, ids: set[str]) -> Iterator[tuple[str, bytes]]:
    scope = record_lists.Scope(since=since if isinstance(since, str) else "")
    after = (since, "~") if isinstance(since, int) else (0, "")
    while found := record_lists.listed(snapshot, scope, after):
        after = found[-1][:2]
        fresh = record_lists.without_secrets(
            snapshot, [one.id for one in found if one.id not in ids]
        )
        ids.update(fresh)
        for record_id, versions in snapshot.chains(fresh).items():
            for number, signed in enumerate(chain_of(versions), 1):
                names = (_name(record_id, number, ending) for ending in _ENDINGS)
                yield from (
                    (n, data) for n, data in zip(names, signed, strict=True) if data is not None
                )


def _public_files(snapshot: Snapshot, ids: set[str], namespaces: list[str]) -> set[str]:
    cited = (
        one for one in cited_files(snapshot, namespaces) if one.is_public and one.record_id in ids
    )
    return {
        one.sha256 for one in cited if files.depositor(snapshot.connection, *one[:3]) is not None
    }


def _name(record_id: str, number: int, ending: str) -> str:
    return f"records/{record_id.replace(':', '/')}/{number}.{ending}"


def is_dump(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {SUMS, DESCRIPTION} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


@dataclass
class Loaded:
    signer: str
    fingerprint: str
    records: int = 0
    versions: int = 0
    passed_over: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def load_dump(node: Node, path: Path, fingerprint: str = "", *, dry_run: bool = False) -> Loaded:
    """All of it or none. Its namespaces are trusted unless they have another origin here."""
    try:
        with zipfile.ZipFile(path) as archive:
            loaded = _Dump(node, archive, fingerprint).load(dry_run=dry_run)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, Refused) as error:
        raise PortalError(
            f"{path} is not a sound dump, and nothing was imported: {error}"
        ) from None
    node.update_followers()
    return loaded


class _Dump:
    def __init__(self, node: Node, archive: zipfile.ZipFile, fingerprint: str) -> None:
        self._node, self._archive = node, archive
        self._listed = self._bounded(SUMS, _MAX_SUMS_BYTES)
        self._sums = {line[66:]: line[:64] for line in self._listed.decode().splitlines()}
        self._said = Description.model_validate_json(self._read(DESCRIPTION) or b"")
        self._charter = self._said.charter_of(self._said.fingerprint)
        if fingerprint and "".join(fingerprint.split()).upper() not in self._charter.keys:
            raise ValueError(f"it is from {self._charter.fingerprint}, not from {fingerprint}")

    def load(self, *, dry_run: bool) -> Loaded:
        loaded = Loaded(self._charter.name, self._charter.fingerprint)
        with self._node.store.writing(NOBODY, dry_run=dry_run) as transaction:
            connection = transaction.connection
            signer = origins.learn(connection, self._charter)
            if not signer.has_signed(self._listed, self._bounded(SIGNATURE, MAX_BODY_BYTES)):
                raise ValueError(f"{SUMS} is not signed by a good key of {signer.name}")
            for name in self._said.namespaces:
                try:
                    trust.pin(transaction, self._said, name)
                except Refused:
                    loaded.passed_over.append(name)
            trust.learn_charters(connection, self._said)
            trust.keep_closed(connection, self._said)
            found = (one for name in self._sums if (one := _ENVELOPE.fullmatch(name)))
            ids = [f"{one[1]}:{one[2]}" for one in found if one[1] not in loaded.passed_over]
            for batch in batched(ids):
                receipt = ingest_chains(
                    transaction, signer.name, {one: self._chain(one) for one in batch}
                )
                loaded.records += len(receipt.records)
                loaded.versions += receipt.versions
                loaded.problems += (f"{one.record_id}: {one.reason}" for one in receipt.rejections)
            trust.settle_sources(connection, self._node.fingerprint, ())
            if not dry_run:
                self._load_files(transaction.snapshot, set(ids))
        return loaded

    def _load_files(self, snapshot: Snapshot, ids: set[str]) -> None:
        for one in list(cited_files(snapshot, self._said.namespaces)):
            if (name := f"files/{one.sha256}") in self._sums and one.record_id in ids:
                if self._archive.getinfo(name).file_size > MAX_BYTES:
                    raise ValueError(f"{name} is too large")
                with self._archive.open(name) as file:
                    if self._node.files.add(file)[0] != one.sha256:
                        raise ValueError(f"{name} has been changed")
                files.note_deposit(snapshot.connection, *one[:3], ELSEWHERE)

    def _chain(self, record_id: str) -> Chain:
        versions: Chain = []
        while True:
            parts = [self._read(_name(record_id, len(versions) + 1, one)) for one in _ENDINGS]
            if parts[0] is None:
                return versions
            versions.append(SignedVersion(parts[0], parts[1] or b"", parts[2], parts[3]))

    def _read(self, name: str) -> bytes | None:
        if name not in self._sums:
            return None
        if sha256(data := self._bounded(name, 2 * MAX_BODY_BYTES)) != self._sums[name]:
            raise ValueError(f"{name} has been changed")
        return data

    def _bounded(self, name: str, limit: int) -> bytes:
        if self._archive.getinfo(name).file_size > limit:
            raise ValueError(f"{name} is too large")
        return self._archive.read(name)
