"""Deriving the table of links again from the records' histories."""

from collections.abc import Iterable

from sqlalchemy import delete, select, update

from portal.model import families
from portal.model.crosswalk import keys
from portal.store import tables
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot, batched
from portal.store.state import LINK_RULES, read_state, write_state

_RULES = [families.RULES_VERSION, keys.RULES_VERSION]


def rebuild_links(snapshot: Snapshot, ids: Iterable[str]) -> None:
    """Derive the links of these records, and of all that they affect. It needs a transaction."""
    for batch in batched(snapshot.affected_ids(ids)):
        snapshot.connection.execute(delete(tables.links).where(tables.links.c.source.in_(batch)))
        rows = Rows()
        for timeline in snapshot.timelines(batch).values():
            previous_state = None
            for number, point in enumerate(timeline, 1):
                rows.add_links(point.state, previous_state, number, point.cause.time)
                previous_state = point.state
        rows.store(snapshot.connection)


def update_links(snapshot: Snapshot) -> None:
    """Derive the links to families and keys again if they were made by other rules, or by none."""
    connection = snapshot.connection
    if read_state(connection, LINK_RULES) == _RULES:
        return
    connection.commit()  # on SQLite, a transaction that has read cannot wait for the lock
    connection.execute(update(tables.node).values(position=tables.node.c.position))
    if read_state(connection, LINK_RULES) != _RULES:
        is_keyed = tables.heads.c.collection.in_(keys.COLLECTIONS)
        ids = connection.scalars(select(tables.heads.c.record_id).where(is_keyed))
        rebuild_links(snapshot, ids.all())
        write_state(connection, LINK_RULES, _RULES)
    connection.commit()
