"""Letting records go on that were written while the clock was ahead."""

from sqlalchemy import select

from portal.model import dates, reasons
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.versions import Submitter, Version
from portal.registry.node import Node
from portal.store import guards, origins, tables
from portal.store.chains import chain_of
from portal.store.snapshot import Snapshot
from portal.store.state import CLOCK_AHEAD, LAST_WRITE, LATEST_CLOCK, read_state, write_state
from portal.store.verification import fault_in_time
from portal.store.writing import Write, WriteRefused

IN_THE_FUTURE = N_("It is dated in the future, so peers refuse it. Check this machine’s clock.")
_PORTAL = Submitter("clock", "GDFR Portal")


def note_peers_clock(node: Node, peer_name: str, their_time: str) -> None:
    """Halt writing if our clock is far ahead of a peer's, and it is not theirs that is behind."""
    with node.store.local() as connection:
        last_write = read_state(connection, LAST_WRITE) or {"time": "~"}
        is_ahead = last_write["time"][:10] <= their_time < dates.after(-guards.CLOCK_JUMP)
        if is_ahead:
            evidence = {"peer": peer_name, "theirs": their_time, "ours": dates.now()}
            write_state(connection, CLOCK_AHEAD, evidence)


def trust_clock(node: Node) -> None:
    """Take the clock as right, as when a peer's agrees, and let stalled records go on.

    A version's time never goes back, but peers take a chain whose newest version gives the true
    time. So each record that was written in the future gets such a version.
    """
    with node.store.local() as connection:
        if read_state(connection, CLOCK_AHEAD):
            write_state(connection, CLOCK_AHEAD, {})
        if (read_state(connection, LATEST_CLOCK) or "~") <= dates.after(guards.CLOCK_SLACK):
            return

    try:
        with node.store.writing(_PORTAL) as transaction:
            writes = [
                _dating(head) for head in stalled_heads(transaction.snapshot, node.fingerprint)
            ]
            if writes:
                transaction.append(writes, reasons.CLOCK)
            write_state(transaction.connection, LATEST_CLOCK, dates.now())
    except WriteRefused:
        return
    node.update_followers()


def stalled_heads(snapshot: Snapshot, fingerprint: str) -> list[Version]:
    """Return the heads, in the namespaces that a node writes, that peers refuse as too early."""
    columns = tables.versions.c
    query = select(columns.record_id).where(columns.time > dates.after(guards.CLOCK_SLACK))
    namespaces = origins.known_namespaces(snapshot.connection).values()
    ours = {namespace.name for namespace in namespaces if namespace.source == fingerprint}
    record_ids = {
        record_id
        for record_id in snapshot.connection.scalars(query)
        if namespace_of(record_id) in ours
    }
    chains = snapshot.chains(record_ids).values()
    return [chain[-1] for chain in chains if chain[-1].body and fault_in_time(chain_of(chain))]


def _dating(head: Version) -> Write:
    admin: Content = {name: head.admin[name] for name in ("owner", "vetting") if name in head.admin}
    return Write(
        head.id, head.collection, head.published or None, head.number, head.review, "date", admin
    )
