"""Named values that belong to the node, such as its policy and its counters."""

from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from portal.store.local_tables import state

POLICY = "policy"
MODE = "mode"
REJOINING = "rejoining"
LINK_RULES = "link_rules"
CROSSWALKS = "crosswalks"  # the rules and the place in the log by which they were derived
LAST_PUID = "last_puid"
AUDIT_DUE = "audit_due"
ALARMS = "alarms"
KNOWN_EVIDENCE = "known_evidence"  # the hashes for which an alarm has been raised
LAST_WRITE = "last_write"  # the hash and time of the last version that was written here
LATEST_CLOCK = "latest_clock"  # the furthest that the clock has been at a write
CLOCK_AHEAD = "clock_ahead"
ADOPTED = "adopted"  # the hashes of versions in our name that came from peers
OWN_STATEMENTS = "own_statements"  # how long our charter was before peers added to it
RECOVERY_KEYS = "recovery_keys"
SUCCESSIONS = "successions"
DECLINED_CLAIMS = "declined_claims"
_READ = select(state.c.value).where(state.c.name == bindparam("name"))


def read_state(connection: Connection, name: str) -> Any:
    """Return the value that is stored under a name, or None."""
    return connection.scalar(_READ, {"name": name})


def write_state(connection: Connection, name: str, value: Any) -> None:
    result = connection.execute(update(state).where(state.c.name == name).values(value=value))
    if not result.rowcount:
        connection.execute(insert(state).values(name=name, value=value))
