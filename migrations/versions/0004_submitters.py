"""Organisations' applications to submit, and the log of submissions."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "applications",
        *(sa.Column(one, KEY, nullable=False) for one in ("id", "account", "status", "time")),
        sa.Column("organisation", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_applications"),
    )
    op.create_table(
        "submissions",
        *(sa.Column(one, KEY, nullable=False) for one in ("id", "account", "time")),
        sa.Column("organisation", sa.Text, nullable=False),
        *(sa.Column(one, sa.JSON, nullable=False) for one in ("contacts", "requests")),
        sa.PrimaryKeyConstraint("id", name="pk_submissions"),
    )
