"""Removing a version's bodies, for a legal duty, with the chain still checking."""

from dataclasses import replace

from pydantic_core import from_json
from sqlalchemy import delete, select

from portal.model.versions import Version
from portal.store import tables
from portal.store.writing import Transaction, Write


def redact(transaction: Transaction, version: Version, reason: str) -> bool:
    """Remove a version's bodies, and append a signed version that says so.

    Content that any record still has as its newest stays; the result says whether it went.
    """
    chain = transaction.snapshot.history(version.id)
    envelope, head = from_json(version.envelope), chain[-1]
    is_newest = select(tables.versions.c.hash).join(
        tables.heads, tables.heads.c.version_hash == tables.versions.c.hash
    )
    in_use = is_newest.where(tables.versions.c.content_hash == envelope["content"]).limit(1)
    whole = not version.deleted and transaction.connection.scalar(in_use) is None
    removes = [envelope["admin"], *([envelope["content"]] if whole else [])]
    earlier = version.admin.get("removes", [])
    noted = {"redacts": version.hash, "removes": [*removes, *earlier]}
    kept = ("owner", "vetting") if version.hash != head.hash else ("owner",)
    noted |= {name: head.admin[name] for name in kept if name in head.admin}
    write = Write(head.id, head.collection, head.published or None, head.number, head.review)
    transaction.append([replace(write, action="redact", admin=noted)], reason)
    transaction.connection.execute(delete(tables.bodies).where(tables.bodies.c.hash.in_(removes)))
    return whole
