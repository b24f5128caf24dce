"""The tables. A change here needs a migration in `migrations/versions` and a new REVISION."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ColumnElement,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
)

REVISION = "0009"

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)

# Ids and ISO times must compare byte by byte, whatever the database's locale.
Key = String().with_variant(String(collation="C"), "postgresql")


def in_namespace(ids: ColumnElement[str], namespace: str) -> ColumnElement[bool]:
    """Select a namespace's ids as a range, which an index can serve. In ASCII, `;` follows `:`."""
    return (ids > f"{namespace}:") & (ids < f"{namespace};")


# One row. Every write starts by locking it, so log positions commit in order and without gaps.
node = Table(
    "node",
    metadata,
    Column("name", Key, primary_key=True),
    Column("fingerprint", Key, nullable=False),
    Column("epoch", Key, nullable=False),
    Column("position", BigInteger, nullable=False),
)

# Each origin that is known here, by its first key.
certificates = Table(
    "certificates",
    metadata,
    Column("fingerprint", Key, primary_key=True),
    Column("armored", Text, nullable=False),
    Column("name", Key, nullable=False),
    Column("charter", JSON, nullable=False),
)

# The origin whose chains are current, for each namespace.
namespaces = Table(
    "namespaces",
    metadata,
    Column("name", Key, primary_key=True),
    Column("origin", ForeignKey("certificates.fingerprint"), nullable=False),
    Column("source", Key, nullable=False),
)

# `envelope` is what is signed. The columns before it repeat parts of it, for look-up.
versions = Table(
    "versions",
    metadata,
    Column("hash", Key, primary_key=True),
    Column("record_id", Key, nullable=False),
    Column("origin", Key, nullable=False),
    Column("number", Integer, nullable=False),
    Column("collection", Key, nullable=False),
    Column("time", Key, nullable=False),
    Column("action", Key, nullable=False),
    Column("review", Key, nullable=False),
    Column("content_hash", Key, nullable=False),
    Column("admin_hash", Key, nullable=False),
    Column("envelope", LargeBinary, nullable=False),
    Column("signature", LargeBinary, nullable=False),
    UniqueConstraint("record_id", "origin", "number"),
)

bodies = Table(
    "bodies",
    metadata,
    Column("hash", Key, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

changes = Table(
    "changes",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("record_id", Key, nullable=False),
    Column("version_hash", Key, nullable=False),
    Column("stored_at", Key, nullable=False),
)

# Derived: the newest version of each record's current chain, and when it or its amendment came.
heads = Table(
    "heads",
    metadata,
    Column("record_id", Key, primary_key=True),
    Column("origin", Key, nullable=False),
    Column("collection", Key, nullable=False),
    Column("version_hash", Key, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("stored_at", Key, nullable=False),
    Index("ix_heads_position", "position", "record_id"),
    Index("ix_heads_collection", "collection", "record_id"),
)

# Derived: which record links to which, by which field, and over what time, amendments included.
# `position` is where in the log the link began.
links = Table(
    "links",
    metadata,
    Column("source", Key, primary_key=True),
    Column("path", Key, primary_key=True),
    Column("target", Key, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("collection", Key, nullable=False),
    Column("since", Key, nullable=False),
    Column("until", Key),
    Index("ix_links_target", "target", "collection", "path", "source"),
)

# Derived: each format's links to other sources, as JSON, and where in the log they last changed.
crosswalks = Table(
    "crosswalks",
    metadata,
    Column("format_id", Key, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("ix_crosswalks_position", "position"),
)

# Derived: the records that each crosswalk rests on.
crosswalk_sources = Table(
    "crosswalk_sources",
    metadata,
    Column("format_id", Key, primary_key=True),
    Column("source_id", Key, primary_key=True),
    Index("ix_crosswalk_sources_source", "source_id"),
)
