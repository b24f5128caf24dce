"""Origins' charters, the place of each record in the log, peers, their runs, and quarantine."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def _columns(*columns: tuple[Any, str]) -> list[sa.Column[Any]]:
    return [
        sa.Column(one, kind, nullable=False) for kind, names in columns for one in names.split()
    ]


def _add(table: str, name: str, kind: Any, default: str) -> None:
    op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))


def upgrade() -> None:
    _add("certificates", "name", KEY, "")
    _add("certificates", "charter", sa.JSON, "[]")
    _add("namespaces", "source", KEY, "")
    _add("heads", "position", sa.BigInteger, "0")
    _add("heads", "stored_at", KEY, "")
    _add("proposals", "terms", sa.JSON, "{}")
    op.execute("UPDATE namespaces SET source = origin")
    op.create_index("ix_changes_record", "changes", ["record_id"])
    for column in ("position", "stored_at"):
        newest = f"SELECT max({column}) FROM changes WHERE changes.record_id = heads.record_id"
        op.execute(f"UPDATE heads SET {column} = ({newest})")
    op.drop_index("ix_changes_record")
    op.create_index("ix_heads_position", "heads", ["position", "record_id"])
    op.create_table(
        "peers",
        *_columns(
            (KEY, "fingerprint name mode state due synced_at seen_at"),
            (sa.Text, "url title"),
            (sa.JSON, "terms cursors holds offers problem"),
            (sa.Integer, "failures"),
            (sa.BigInteger, "told"),
        ),
        sa.PrimaryKeyConstraint("fingerprint"),
    )
    op.create_table(
        "runs",
        *_columns((sa.Integer, "number"), (KEY, "kind peer time"), (sa.JSON, "outcome")),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("ix_runs_peer", "runs", ["kind", "peer", "number"])
    op.create_table(
        "quarantine",
        *_columns((KEY, "id kind peer record_id time"), (sa.JSON, "reason chain")),
        sa.PrimaryKeyConstraint("id"),
    )
