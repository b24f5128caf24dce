"""Storing a decision on another node's amendment, so that all that follows the log sees it."""

from dataclasses import asdict, replace

from sqlalchemy import func, insert, select

from portal.model.amendments.decisions import Decision
from portal.model.versions import Record
from portal.store.links import rebuild_links
from portal.store.local_tables import amendment_decisions
from portal.store.rows import Rows
from portal.store.tables import changes
from portal.store.writing import Transaction


def store_decision(transaction: Transaction, subject: Record, decision: Decision) -> None:
    """Add a decision. One that is a step puts the record in the change log again."""
    connection = transaction.connection
    if decision.is_step:
        rows = Rows()
        transaction.log(rows, [subject])
        rows.store(connection)
        # A file for DROID is made again from the time of its change, so the two must agree.
        newest = select(func.max(changes.c.position)).scalar_subquery()
        logged_at = connection.scalar(select(changes.c.stored_at).filter_by(position=newest))
        decision = replace(decision, time=logged_at or decision.time)

    times = select(func.max(amendment_decisions.c.time)).filter_by(record_id=subject.id)
    decision = replace(decision, time=max(decision.time, connection.scalar(times) or ""))
    connection.execute(insert(amendment_decisions), asdict(decision))
    if decision.is_step:
        rebuild_links(transaction.snapshot, [subject.id])
