"""What something derived from the store depends on, and which changes touch that.

A dependency is a record's id, or one of the names that the functions here make.
"""

import json
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection, Text, bindparam, cast, func, literal_column, select

from portal.model.amendments import with_amended_ids
from portal.model.definitions import DEFINITIONS
from portal.store.local_tables import state
from portal.store.reading.prepared import Prepared, among_ids
from portal.store.state import MODE, POLICY
from portal.store.tables import changes, crosswalks, heads, links, namespaces, node

if TYPE_CHECKING:
    from portal.model.versions import Record
    from portal.store.reading.links import Backlink

ANY_CHANGE = "*"
MAX_CHANGES = 2_000
"""After more changes than this, deriving a thing again costs less than finding what they touch."""


def links_to(target: str) -> str:
    return f">{target}"


def members_of(collection: str) -> str:
    return f"@{collection}"


def crosswalk_of(format_id: str) -> str:
    return f"+{format_id}"


class Revision(NamedTuple):
    """The end of the log, and the node's own values that readers see.

    `mark` is the hash of the last change's version, which tells a log from an older copy of it
    that has grown to the same length. `policy` and `mode` are JSON. `sources` has the name and the
    source node of each namespace.
    """

    epoch: str
    position: int
    mark: str | None
    policy: str | None
    mode: str | None
    sources: str | None
    definition_count: int

    def value_of(self, name: str) -> Any:
        """Return the policy or the mode, as `read_state` would."""
        text = {POLICY: self.policy, MODE: self.mode}[name]
        return json.loads(text) if text else None

    def source_of(self, namespace: str) -> str | None:
        return dict(item.split("=") for item in (self.sources or "").split()).get(namespace)


@dataclass
class Reads:
    """Collects the `dependencies` of all that a snapshot reads, and spares it reading twice.

    It is not `is_complete` once anything has used the snapshot's connection by itself.
    """

    revision: Revision
    dependencies: set[str] = field(default_factory=lambda: {members_of(DEFINITIONS)})
    is_complete: bool = True
    # By the snapshot's moment and what it hides, and then by id.
    records: dict[Hashable, dict[str, "Record | None"]] = field(default_factory=dict)
    backlinks: dict[Hashable, dict[str, list["Backlink"]]] = field(default_factory=dict)


_REVISION = Prepared(
    select(
        node.c.epoch,
        node.c.position,
        select(changes.c.version_hash).filter_by(position=node.c.position).scalar_subquery(),
        select(cast(state.c.value, Text)).filter_by(name=POLICY).scalar_subquery(),
        select(cast(state.c.value, Text)).filter_by(name=MODE).scalar_subquery(),
        select(
            func.aggregate_strings(
                namespaces.c.name + literal_column("'='") + namespaces.c.source, " "
            )
        ).scalar_subquery(),
        select(func.count()).where(heads.c.collection == DEFINITIONS).scalar_subquery(),
    )
)
_CHANGES = Prepared(
    select(changes.c.position, changes.c.version_hash, changes.c.record_id)
    .where(changes.c.position.between(bindparam("start"), bindparam("end")))
    .order_by(changes.c.position)
)
_COLLECTIONS = Prepared(select(heads.c.collection).where(among_ids(heads.c.record_id)))
_TARGETS = Prepared(select(links.c.target).where(among_ids(links.c.source)))
_CROSSWALKS = Prepared(
    select(crosswalks.c.format_id).where(crosswalks.c.position > bindparam("start"))
)


def read_revision(connection: Connection) -> Revision:
    (row,) = _REVISION.rows(connection)
    return Revision(*row)


def touched_since(
    connection: Connection, start: int, mark: str | None, end: int
) -> frozenset[str] | None:
    """Return the dependencies that the changes after `start` touch, or None if that is unknown."""
    if not 0 < end - start <= MAX_CHANGES:
        return None
    rows = _CHANGES.rows(connection, start=start, end=end)
    if not rows or tuple(rows[0][:2]) != (start, mark):
        return None

    ids = list(with_amended_ids(record_id for _, _, record_id in rows[1:]))
    return frozenset(
        {
            ANY_CHANGE,
            *ids,
            *(members_of(name) for (name,) in _COLLECTIONS.rows(connection, ids=ids)),
            *(links_to(target) for (target,) in _TARGETS.rows(connection, ids=ids)),
            *(crosswalk_of(id_) for (id_,) in _CROSSWALKS.rows(connection, start=start)),
        }
    )
