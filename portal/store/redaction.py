"""Removing a version's bodies, when the law demands it, so that its chain can still be checked."""

from pydantic_core import from_json
from sqlalchemy import delete, select

from portal.model.versions import Version
from portal.store.tables import bodies, heads, versions
from portal.store.writing import Transaction, Write


def redact(transaction: Transaction, version: Version, reason: str) -> bool:
    """Remove a version's bodies, and append a signed version that says so.

    The admin data is always removed. The content stays if the head of any record still has it.
    Return whether the content was removed.
    """
    head = transaction.snapshot.history(version.id)[-1]
    envelope = from_json(version.envelope)
    removes_content = not version.deleted and not _is_head_content(transaction, envelope["content"])
    body_hashes = [envelope["admin"]]
    if removes_content:
        body_hashes.append(envelope["content"])

    # The version may itself be a redaction, whose list of removed bodies must not be lost.
    removed_earlier = version.admin.get("removes", [])
    admin = {"redacts": version.hash, "removes": [*body_hashes, *removed_earlier]}
    if "owner" in head.admin:
        admin["owner"] = head.admin["owner"]
    if "vetting" in head.admin and version.hash != head.hash:
        admin["vetting"] = head.admin["vetting"]

    write = Write(
        head.id,
        head.collection,
        head.published or None,
        base=head.number,
        review=head.review,
        action="redact",
        admin=admin,
    )
    transaction.append([write], reason)
    transaction.connection.execute(delete(bodies).where(bodies.c.hash.in_(body_hashes)))
    return removes_content


def _is_head_content(transaction: Transaction, content_hash: str) -> bool:
    query = (
        select(versions.c.hash)
        .join(heads, heads.c.version_hash == versions.c.hash)
        .where(versions.c.content_hash == content_hash)
        .limit(1)
    )
    return transaction.connection.scalar(query) is not None
