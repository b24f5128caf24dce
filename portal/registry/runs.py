"""The results of the recent runs of each scheduled job."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import delete, insert, select

from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.node import Node
from portal.store.local_tables import runs

RUNS_KEPT = 50
SYNC = "sync"
AUDIT = "audit"
UPDATE = "update"
KINDS = {SYNC: N_("Sync"), AUDIT: N_("Audit"), UPDATE: N_("Update")}


class Run(NamedTuple):
    """One run of a job, with the messages that it reported."""

    kind: str
    peer: str
    time: str
    succeeded: bool
    messages: list[Message]


def record_run(
    node: Node, kind: str, peer: str, messages: Iterable[Message], *, succeeded: bool
) -> None:
    """Store the result of a run. Only the newest runs of each kind and peer are kept."""
    outcome = {"went_well": succeeded, "said": [message.as_data() for message in messages]}
    job = {"kind": kind, "peer": peer}
    newest = select(runs.c.number).filter_by(**job).order_by(runs.c.number.desc()).limit(RUNS_KEPT)
    with node.store.local() as connection:
        connection.execute(insert(runs), {**job, "time": dates.now(), "outcome": outcome})
        connection.execute(delete(runs).filter_by(**job).where(runs.c.number.not_in(newest)))


def recent_runs(node: Node, limit: int = RUNS_KEPT, **filters: str) -> list[Run]:
    """Return the runs whose columns have these values, newest first."""
    query = select(runs).filter_by(**filters).order_by(runs.c.number.desc()).limit(limit)
    results = []
    with node.store.local() as connection:
        for row in connection.execute(query):
            messages = [Message.from_data(data) for data in row.outcome["said"]]
            results.append(Run(row.kind, row.peer, row.time, row.outcome["went_well"], messages))
    return results
