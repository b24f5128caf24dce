"""Following a record or a search, and finding what has changed for a follower."""

import secrets
from dataclasses import asdict, dataclass
from datetime import timedelta
from urllib.parse import parse_qs

from sqlalchemy import delete, insert, select, update

from portal.model import dates
from portal.model.amendments import with_amended
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.search.criteria import Criteria, read_criteria
from portal.store.local_tables import follows
from portal.store.snapshot import Snapshot

MAX_FOLLOWS = 200
FREQUENCIES = {1: N_("Daily"), 7: N_("Weekly")}


@dataclass(frozen=True)
class Follow:
    """Of a record, or of the search with this query string. Its id is the unsubscribe secret."""

    id: str
    account: str
    record_id: str
    search: str
    title: str
    language: str
    days: int
    position: int
    due: str


def criteria_of(snapshot: Snapshot, search: str) -> Criteria:
    parameters = parse_qs(search)
    name = parameters.get("collection", ["formats"])[0]
    if name not in snapshot.profiles:
        raise Refused(N_("There is no collection “%(name)s”."), name=name[:80])
    return read_criteria(parameters, snapshot.profiles[name], snapshot)


def follow(
    node: Node, actor: Actor, record_id: str, search: str, title: str, language: str, days: int
) -> None:
    if len(find_follows(node, account=actor.id)) >= MAX_FOLLOWS:
        raise Refused(N_("Give at most %(limit)s values."), limit=MAX_FOLLOWS)
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
    due = dates.after(timedelta(days=days))
    new = Follow(
        secrets.token_hex(16), actor.id, record_id, search, title, language, days, position, due
    )
    with node.store.local() as connection:
        connection.execute(
            delete(follows).filter_by(account=actor.id, record_id=record_id, search=search)
        )
        connection.execute(insert(follows), asdict(new))


def find_follows(node: Node, **wanted: str) -> list[Follow]:
    with node.store.local() as connection:
        rows = connection.execute(select(follows).filter_by(**wanted).order_by(follows.c.title))
        return [Follow(**row._mapping) for row in rows]


def unfollow(node: Node, follow_id: str) -> None:
    with node.store.local() as connection:
        connection.execute(delete(follows).filter_by(id=follow_id))


def news(node: Node, snapshot: Snapshot, one: Follow, end: int) -> list[Record]:
    """The followed records that changed after the follower was last told, up to `end`."""
    changes = snapshot.changes(one.position, max(end - one.position, 0))
    changed = with_amended(key for _, key in changes)
    if one.record_id:
        ids = changed & {one.record_id}
    else:
        hits = node.search.scan(snapshot, criteria_of(snapshot, one.search)) if changed else ()
        ids = {hit.id for hit in hits if hit.id in changed}
    return sorted(snapshot.records(ids).values(), key=lambda record: record.title)


def note_told(node: Node, one: Follow, end: int) -> None:
    told = {"position": end, "due": dates.after(timedelta(days=one.days))}
    with node.store.local() as connection:
        connection.execute(update(follows).filter_by(id=one.id).values(told))
