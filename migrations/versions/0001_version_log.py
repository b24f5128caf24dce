"""The version log, the change log and their derived tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def _keys(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, KEY, nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "node",
        *_keys("name", "fingerprint", "epoch"),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "certificates",
        *_keys("fingerprint"),
        sa.Column("armored", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("fingerprint"),
    )
    op.create_table(
        "namespaces",
        *_keys("name", "origin"),
        sa.PrimaryKeyConstraint("name"),
        sa.ForeignKeyConstraint(["origin"], ["certificates.fingerprint"]),
    )
    op.create_table(
        "versions",
        *_keys("hash", "record_id", "origin"),
        sa.Column("number", sa.Integer, nullable=False),
        *_keys("collection", "time", "action", "review", "content_hash", "admin_hash"),
        sa.Column("envelope", sa.LargeBinary, nullable=False),
        sa.Column("signature", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("hash"),
        sa.UniqueConstraint("record_id", "origin", "number"),
    )
    op.create_table(
        "bodies",
        *_keys("hash"),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("hash"),
    )
    op.create_table(
        "changes",
        sa.Column("position", sa.BigInteger, autoincrement=False, nullable=False),
        *_keys("record_id", "version_hash", "stored_at"),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_table(
        "heads",
        *_keys("record_id", "origin", "collection", "version_hash"),
        sa.PrimaryKeyConstraint("record_id"),
    )
    op.create_table(
        "links",
        *_keys("source", "path", "target"),
        sa.Column("position", sa.BigInteger, nullable=False),
        *_keys("collection", "since"),
        sa.Column("until", KEY),
        sa.PrimaryKeyConstraint("source", "path", "target", "position"),
    )
    op.create_index("ix_links_target", "links", ["target", "collection", "path", "source"])
    op.create_index("ix_heads_collection", "heads", ["collection", "record_id"])
