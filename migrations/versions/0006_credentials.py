"""When accounts last signed in and tokens were last used, and the address that a provider sent."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("accounts", sa.Column("mapped_email", sa.Text, nullable=False, server_default=""))
    op.add_column("accounts", sa.Column("signed_in_at", KEY, nullable=False, server_default=""))
    op.add_column("tickets", sa.Column("used_at", KEY, nullable=False, server_default=""))

    # The time after which a SAML account's tokens lapse runs from the upgrade.
    start_counting = sa.text(
        "UPDATE accounts SET signed_in_at = :now, mapped_email = email WHERE provider <> ''"
    )
    op.execute(start_counting.bindparams(now=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"))
    op.execute(
        "DELETE FROM tickets WHERE kind IN ('session', 'token') "
        "AND holder IN (SELECT id FROM accounts WHERE is_disabled)"
    )
