"""What an administrator has taken down, and redacted bodies that wait to be erased."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "takedowns",
        sa.Column("record_id", KEY, nullable=False),
        sa.Column("hash", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("who", sa.Text, nullable=False),
        sa.Column("time", KEY, nullable=False),
        sa.PrimaryKeyConstraint("record_id", "hash", name="pk_takedowns"),
    )
    op.create_table(
        "redacted",
        sa.Column("hash", KEY, nullable=False),
        sa.Column("record_id", KEY, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.Column("erase_after", KEY, nullable=False),
        sa.PrimaryKeyConstraint("hash", name="pk_redacted"),
    )
