"""The tables that are private to a node: they are outside the log, and never leave the node."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text

from portal.store.tables import Key, metadata

# The local policy, and counters.
state = Table(
    "state",
    metadata,
    Column("name", Key, primary_key=True),
    Column("value", JSON, nullable=False),
)

# A local account has no provider, and its subject is its user name.
accounts = Table(
    "accounts",
    metadata,
    Column("id", Key, primary_key=True),
    Column("provider", Key, nullable=False),
    Column("subject", Key, nullable=False),
    Column("name", Text, nullable=False),
    Column("email", Text, nullable=False),
    Column("organisation", Text, nullable=False),
    Column("roles", JSON, nullable=False),
    Column("mapped_roles", JSON, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("is_disabled", Boolean, nullable=False),
    Column("mapped_email", Text, nullable=False, server_default=""),
    Column("signed_in_at", Key, nullable=False, server_default=""),
    Index("ix_accounts_subject", "provider", "subject", unique=True),
)

# Every secret that is presented to the node (sessions, API tokens, one-time links) and everything
# that it must recognise again (assertions, attempts). Only a hash of the secret is kept.
tickets = Table(
    "tickets",
    metadata,
    Column("hash", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("holder", Key, nullable=False),
    Column("data", JSON, nullable=False),
    Column("issued", Key, nullable=False),
    Column("expires", Key, nullable=False),
    Column("used_at", Key, nullable=False, server_default=""),
    Index("ix_tickets_holder", "kind", "holder"),
)

events = Table(
    "events",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", Key, nullable=False),
    Column("kind", Key, nullable=False),
    Column("who", Text, nullable=False),
    Column("detail", Text, nullable=False),
)

providers = Table(
    "providers",
    metadata,
    Column("id", Key, primary_key=True),
    Column("settings", JSON, nullable=False),
    Column("endpoints", JSON, nullable=False),
    Column("valid_until", Key, nullable=False),
    Column("refreshed", Key, nullable=False),
    Column("problem", JSON, nullable=False),
)

# Changes that are not in the log yet: drafts, suggestions, and those held for a second editor.
proposals = Table(
    "proposals",
    metadata,
    Column("id", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("account", Key, nullable=False),
    Column("author", JSON, nullable=False),
    Column("record_id", Key, nullable=False),
    Column("collection", Key, nullable=False),
    Column("title", Text, nullable=False),
    Column("data", JSON, nullable=False),
    Column("time", Key, nullable=False),
    Column("answer", Text, nullable=False),
    Column("terms", JSON, nullable=False),
    Index("ix_proposals_status", "status", "kind"),
)

# A file is served only for the record, and in the role, in which it was really uploaded.
deposits = Table(
    "deposits",
    metadata,
    Column("record_id", Key, primary_key=True),
    Column("sha256", Key, primary_key=True),
    Column("role", Key, primary_key=True),
    Column("owner", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("account", Key, nullable=False),
    Column("data", JSON, nullable=False),
    Column("time", Key, nullable=False),
)

# The records, searches and saved holdings that accounts follow. `position` is how far in the change
# log the account's digests have reached, and `standing` what they last reported of the holdings.
follows = Table(
    "follows",
    metadata,
    Column("id", Key, primary_key=True),
    Column("account", Key, nullable=False),
    Column("record_id", Key, nullable=False),
    Column("search", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("language", Key, nullable=False),
    Column("days", Integer, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("due", Key, nullable=False),
    Column("holdings_id", Key, nullable=False, server_default=""),
    Column("standing", JSON),
)

# The counts of a risk profile, with no file names. `standing` is what the registry said of them
# at `read_at`.
saved_holdings = Table(
    "saved_holdings",
    metadata,
    Column("id", Key, primary_key=True),
    Column("owner", Key, nullable=False),
    Column("name", Key, nullable=False),
    Column("package_id", Key, nullable=False),
    Column("counts", Text, nullable=False),
    Column("saved_by", Text, nullable=False),
    Column("saved_at", Key, nullable=False),
    Column("standing", JSON, nullable=False),
    Column("read_at", Key, nullable=False),
    Index("ix_saved_holdings_name", "owner", "name", unique=True),
)

# `terms` are the administrator's choices, and `cursors` how far each namespace has been harvested.
# `offers` is what the peer last reported that it has, and `holds` what it has from us.
peers = Table(
    "peers",
    metadata,
    Column("fingerprint", Key, primary_key=True),
    Column("name", Key, nullable=False),
    Column("mode", Key, nullable=False),
    Column("state", Key, nullable=False),
    Column("url", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("terms", JSON, nullable=False),
    Column("cursors", JSON, nullable=False),
    Column("offers", JSON, nullable=False),
    Column("holds", JSON, nullable=False),
    Column("due", Key, nullable=False),
    Column("synced_at", Key, nullable=False),
    Column("seen_at", Key, nullable=False),
    Column("problem", JSON, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("told", BigInteger, nullable=False),
)

# The outcome of each run of a job, such as a sync with a peer or an audit.
runs = Table(
    "runs",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("peer", Key, nullable=False),
    Column("time", Key, nullable=False),
    Column("outcome", JSON, nullable=False),
    Index("ix_runs_peer", "kind", "peer", "number"),
)

# Chains that are kept out of the log: refused, in dispute, or replaced.
quarantine = Table(
    "quarantine",
    metadata,
    Column("id", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("peer", Key, nullable=False),
    Column("record_id", Key, nullable=False),
    Column("time", Key, nullable=False),
    Column("reason", JSON, nullable=False),
    Column("chain", JSON, nullable=False),
)

applications = Table(
    "applications",
    metadata,
    Column("id", Key, primary_key=True),
    Column("account", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("time", Key, nullable=False),
    Column("organisation", JSON, nullable=False),
)

submissions = Table(
    "submissions",
    metadata,
    Column("id", Key, primary_key=True),
    Column("account", Key, nullable=False),
    Column("time", Key, nullable=False),
    Column("organisation", Text, nullable=False),
    Column("contacts", JSON, nullable=False),
    Column("requests", JSON, nullable=False),
)

# `hash` is empty for a whole record, and otherwise names one of its bodies or files.
takedowns = Table(
    "takedowns",
    metadata,
    Column("record_id", Key, primary_key=True),
    Column("hash", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("reason", Text, nullable=False),
    Column("who", Text, nullable=False),
    Column("time", Key, nullable=False),
)

# Bodies that have left the log, until their traces have been erased. A file has no `data`.
redacted = Table(
    "redacted",
    metadata,
    Column("hash", Key, primary_key=True),
    Column("record_id", Key, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Column("erase_after", Key, nullable=False),
)

# What this node has decided about other nodes' amendments. Rows are only added. `Decision` has
# the meaning of the columns.
amendment_decisions = Table(
    "amendment_decisions",
    metadata,
    Column("record_id", Key, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("amendment_id", Key, nullable=False),
    Column("version", Key, nullable=False),
    Column("accepted", JSON, nullable=False),
    Column("refused", JSON, nullable=False),
    Column("prevails", JSON, nullable=False),
    Column("is_step", Boolean, nullable=False),
    Column("base", Key, nullable=False),
    Column("own_number", Integer, nullable=False),
    Column("who", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("time", Key, nullable=False),
)
