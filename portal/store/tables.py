"""The tables. A change here needs a migration in `migrations/versions` and a new REVISION."""

from sqlalchemy import (
    BigInteger,
    Column,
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

REVISION = "0001"

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)

# Ids and ISO times must compare byte by byte, whatever the database's locale.
_Key = String().with_variant(String(collation="C"), "postgresql")

# One row. Every write starts by locking it, so log positions commit in order and without gaps.
node = Table(
    "node",
    metadata,
    Column("name", _Key, primary_key=True),
    Column("fingerprint", _Key, nullable=False),
    Column("epoch", _Key, nullable=False),
    Column("position", BigInteger, nullable=False),
)

certificates = Table(
    "certificates",
    metadata,
    Column("fingerprint", _Key, primary_key=True),
    Column("armored", Text, nullable=False),
)

# The origin whose chains are current, for each namespace.
namespaces = Table(
    "namespaces",
    metadata,
    Column("name", _Key, primary_key=True),
    Column("origin", ForeignKey("certificates.fingerprint"), nullable=False),
)

# `envelope` is what is signed. The columns before it repeat parts of it, for look-up.
versions = Table(
    "versions",
    metadata,
    Column("hash", _Key, primary_key=True),
    Column("record_id", _Key, nullable=False),
    Column("origin", _Key, nullable=False),
    Column("number", Integer, nullable=False),
    Column("collection", _Key, nullable=False),
    Column("time", _Key, nullable=False),
    Column("action", _Key, nullable=False),
    Column("review", _Key, nullable=False),
    Column("content_hash", _Key, nullable=False),
    Column("admin_hash", _Key, nullable=False),
    Column("envelope", LargeBinary, nullable=False),
    Column("signature", LargeBinary, nullable=False),
    UniqueConstraint("record_id", "origin", "number"),
)

bodies = Table(
    "bodies",
    metadata,
    Column("hash", _Key, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

changes = Table(
    "changes",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("record_id", _Key, nullable=False),
    Column("version_hash", _Key, nullable=False),
    Column("stored_at", _Key, nullable=False),
)

# Derived: the newest version of each record's current chain.
heads = Table(
    "heads",
    metadata,
    Column("record_id", _Key, primary_key=True),
    Column("origin", _Key, nullable=False),
    Column("collection", _Key, nullable=False),
    Column("version_hash", _Key, nullable=False),
    Index("ix_heads_collection", "collection", "record_id"),
)

# Derived: which record links to which, by which field, and over what time.
links = Table(
    "links",
    metadata,
    Column("source", _Key, primary_key=True),
    Column("path", _Key, primary_key=True),
    Column("target", _Key, primary_key=True),
    Column("first_version", Integer, primary_key=True),
    Column("collection", _Key, nullable=False),
    Column("since", _Key, nullable=False),
    Column("until", _Key),
    Index("ix_links_target", "target", "collection", "path", "source"),
)
