"""Accounts, sign-on, proposals, deposits, jobs and follows."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def _table(name: str, primary: str, *columns: tuple[Any, str]) -> None:
    made = (
        sa.Column(one, kind, nullable=False) for kind, names in columns for one in names.split()
    )
    op.create_table(name, *made, sa.PrimaryKeyConstraint(*primary.split()))


def upgrade() -> None:
    _table("state", "name", (KEY, "name"), (sa.JSON, "value"))
    _table(
        "accounts",
        "id",
        (KEY, "id provider subject"),
        (sa.Text, "name email organisation password_hash"),
        (sa.JSON, "roles mapped_roles"),
        (sa.Boolean, "is_disabled"),
    )
    _table("tickets", "hash", (KEY, "hash kind holder issued expires"), (sa.JSON, "data"))
    _table("events", "number", (sa.Integer, "number"), (KEY, "time kind"), (sa.Text, "who detail"))
    _table(
        "providers",
        "id",
        (KEY, "id valid_until refreshed"),
        (sa.JSON, "settings endpoints problem"),
    )
    _table(
        "proposals",
        "id",
        (KEY, "id kind status account record_id collection time"),
        (sa.JSON, "author data"),
        (sa.Text, "title answer"),
    )
    _table("deposits", "record_id sha256 role", (KEY, "record_id sha256 role"), (sa.Text, "owner"))
    _table("jobs", "id", (KEY, "id kind status account time"), (sa.JSON, "data"))
    _table(
        "follows",
        "id",
        (KEY, "id account record_id language due"),
        (sa.Text, "search title"),
        (sa.Integer, "days"),
        (sa.BigInteger, "position"),
    )
    op.create_index("ix_accounts_subject", "accounts", ["provider", "subject"], unique=True)
    op.create_index("ix_tickets_holder", "tickets", ["kind", "holder"])
    op.create_index("ix_proposals_status", "proposals", ["status", "kind"])
