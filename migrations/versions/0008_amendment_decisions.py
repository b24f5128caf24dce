"""What this node has decided about other nodes' amendments."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "amendment_decisions",
        sa.Column("record_id", KEY, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("amendment_id", KEY, nullable=False),
        sa.Column("version", KEY, nullable=False),
        sa.Column("accepted", sa.JSON, nullable=False),
        sa.Column("refused", sa.JSON, nullable=False),
        sa.Column("prevails", sa.JSON, nullable=False),
        sa.Column("is_step", sa.Boolean, nullable=False),
        sa.Column("base", KEY, nullable=False),
        sa.Column("own_number", sa.Integer, nullable=False),
        sa.Column("who", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("time", KEY, nullable=False),
        sa.PrimaryKeyConstraint("record_id", "number", name="pk_amendment_decisions"),
    )
