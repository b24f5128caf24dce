"""Saved holdings, and following them by e-mail."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "saved_holdings",
        sa.Column("id", KEY, nullable=False),
        sa.Column("owner", KEY, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("package_id", KEY, nullable=False),
        sa.Column("counts", sa.Text, nullable=False),
        sa.Column("saved_by", sa.Text, nullable=False),
        sa.Column("saved_at", KEY, nullable=False),
        sa.Column("standing", sa.JSON, nullable=False),
        sa.Column("read_at", KEY, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_saved_holdings"),
    )
    op.create_index("ix_saved_holdings_name", "saved_holdings", ["owner", "name"], unique=True)
    op.add_column("follows", sa.Column("holdings_id", KEY, nullable=False, server_default=""))
    op.add_column("follows", sa.Column("standing", sa.JSON))
