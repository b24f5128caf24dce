"""What came of the recent runs of each job."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import delete, insert, select

from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.node import Node
from portal.store.local_tables import runs

KEPT = 50
SYNC, AUDIT, UPDATE = "sync", "audit", "update"
KINDS = {SYNC: N_("Sync"), AUDIT: N_("Audit"), UPDATE: N_("Update")}


class Run(NamedTuple):
    kind: str
    peer: str
    time: str
    went_well: bool
    said: list[Message]


def note_run(node: Node, kind: str, peer: str, said: Iterable[Message], *, went_well: bool) -> None:
    outcome = {"went_well": went_well, "said": [one.as_data() for one in said]}
    same = {"kind": kind, "peer": peer}
    kept = select(runs.c.number).filter_by(**same).order_by(runs.c.number.desc()).limit(KEPT)
    with node.store.local() as connection:
        connection.execute(insert(runs), {**same, "time": dates.now(), "outcome": outcome})
        connection.execute(delete(runs).filter_by(**same).where(runs.c.number.not_in(kept)))


def recent_runs(node: Node, limit: int = KEPT, **wanted: str) -> list[Run]:
    newest = select(runs).filter_by(**wanted).order_by(runs.c.number.desc()).limit(limit)
    with node.store.local() as connection:
        return [
            Run(kind, peer, time, outcome["went_well"], [*map(Message.from_data, outcome["said"])])
            for _, kind, peer, time, outcome in connection.execute(newest)
        ]
