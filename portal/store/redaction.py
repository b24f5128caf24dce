"""Removing versions' bodies, when the law demands it, so that their chain can still be checked."""

from collections.abc import Collection, Sequence

from pydantic_core import from_json
from sqlalchemy import select

from portal.model.fields import Content
from portal.model.versions import Version, canonical, sha256
from portal.store.links import rebuild_links
from portal.store.tables import heads, versions
from portal.store.takedowns import condemn
from portal.store.writing import Transaction, Write


def redact(transaction: Transaction, version: Version, reason: str) -> bool:
    """Remove a version's bodies, and append a signed version that says so.

    The admin data is always removed. The content stays if the head of any record still has it.
    Return whether the content was removed.
    """
    head = transaction.snapshot.history(version.id)[-1]
    envelope = envelope_of(version)
    removes_content = not version.deleted and not _is_head_content(transaction, envelope["content"])
    hashes = [envelope["admin"], envelope["content"]] if removes_content else [envelope["admin"]]
    append_redaction(transaction, head.id, head.published, hashes, reason)
    condemn(transaction.connection, head.id, hashes)
    rebuild_links(transaction.snapshot, [head.id])
    return removes_content


def append_redaction(
    transaction: Transaction, record_id: str, content: Content, hashes: Collection[str], reason: str
) -> None:
    """Append a version with this content, which tells peers to remove these bodies and files."""
    chain = transaction.snapshot.history(record_id)
    head = chain[-1]
    affected = [version for version in chain if _body_hashes(version) & set(hashes)] or [head]
    admin: Content = {"redacts": affected[0].hash, "removes": [*hashes, *_removed_by(affected)]}
    if "owner" in head.admin:
        admin["owner"] = head.admin["owner"]

    is_unchanged = canonical(content) == head.body
    keeps_admin = sha256(head.admin_body or b"") not in hashes
    if "vetting" in head.admin and is_unchanged and keeps_admin:
        admin["vetting"] = head.admin["vetting"]
    review = head.review if is_unchanged else "unvetted"
    write = Write(record_id, head.collection, content or None, head.number, review, "redact", admin)
    transaction.append([write], reason)


def envelope_of(version: Version) -> Content:
    envelope: Content = from_json(version.envelope)
    return envelope


def _body_hashes(version: Version) -> set[str]:
    envelope = envelope_of(version)
    return {envelope["content"], envelope["admin"]}


def _removed_by(redacted_versions: Sequence[Version]) -> list[str]:
    """A redacted version may itself be a redaction, whose list must not be lost."""
    return [hash_ for version in redacted_versions for hash_ in version.admin.get("removes", [])]


def _is_head_content(transaction: Transaction, content_hash: str) -> bool:
    query = (
        select(versions.c.hash)
        .join(heads, heads.c.version_hash == versions.c.hash)
        .where(versions.c.content_hash == content_hash)
        .limit(1)
    )
    return transaction.connection.scalar(query) is not None
