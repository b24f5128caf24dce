"""Checking a chain of versions against its hashes and its origin's key."""

from collections.abc import Iterator

from pydantic_core import from_json
from sqlalchemy import select

from portal.model.versions import Version, sha256
from portal.store.keys import is_signed_by
from portal.store.snapshot import Snapshot
from portal.store.tables import certificates


def faults_in_chain(snapshot: Snapshot, record_id: str) -> list[str]:
    """What is wrong with the record's current chain. Empty if it is sound."""
    history = snapshot.history(record_id)
    if not history:
        return []
    owner = certificates.c.fingerprint == history[0].origin
    certificate = snapshot.connection.scalar(select(certificates.c.armored).where(owner)) or ""
    redacted = {one for version in history for one in version.admin.get("removes", ())}
    return [
        f"version {version.number}: {fault}"
        for version, previous in zip(history, [None, *history], strict=False)
        for fault in _faults(version, previous, certificate, redacted)
    ]


def _faults(
    version: Version, previous: Version | None, certificate: str, redacted: set[str]
) -> Iterator[str]:
    if not is_signed_by(certificate, version.envelope, version.signature):
        yield "the signature is not its origin's"
        return
    envelope = from_json(version.envelope)
    expected = {
        "id": version.id,
        "collection": version.collection,
        "origin": version.origin,
        "number": version.number,
        "time": version.time,
        "action": version.action,
        "review": version.review,
        "previous": previous.hash if previous else None,
    }
    for name, body in (("content", version.body), ("admin", version.admin_body)):
        if body is not None:
            expected[name] = sha256(body)
        elif envelope[name] not in redacted:
            yield f"“{name}” is missing, and no redaction accounts for it"
    if sha256(version.envelope) != version.hash:
        yield "the hash is not the envelope's"
    for name, value in expected.items():
        if envelope[name] != value:
            yield f"“{name}” is not what was signed"
