"""Formats' links to other registries. The node derives them when it is next opened."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "crosswalks",
        sa.Column("format_id", KEY, nullable=False),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("format_id", name="pk_crosswalks"),
    )
    op.create_index("ix_crosswalks_position", "crosswalks", ["position"])
    op.create_table(
        "crosswalk_sources",
        sa.Column("format_id", KEY, nullable=False),
        sa.Column("source_id", KEY, nullable=False),
        sa.PrimaryKeyConstraint("format_id", "source_id", name="pk_crosswalk_sources"),
    )
    op.create_index("ix_crosswalk_sources_source", "crosswalk_sources", ["source_id"])
