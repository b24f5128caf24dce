"""Following a record, a search or saved holdings, and finding the changes for a digest."""

import secrets
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any
from urllib.parse import parse_qs

from sqlalchemy import delete, insert, select, update

from portal.model import dates
from portal.model.amendments import with_amended_ids
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.registry.planning.saved_holdings import SavedHoldings
from portal.search.criteria import Criteria, read_criteria
from portal.store.local_tables import follows
from portal.store.snapshot import Snapshot

MAX_FOLLOWS = 200
FREQUENCIES = {1: N_("Daily"), 7: N_("Weekly")}


@dataclass(frozen=True)
class Follow:
    """An account's subscription to a record, or to the search with the query string `search`.

    Its id is the secret in the link that unsubscribes. `position` is the place in the change log
    that the last digest reached, and the next digest is `due` a number of `days` after that one.
    A subscription to saved holdings has their id, and the `standing` that was last reported.
    """

    id: str
    account: str
    record_id: str
    search: str
    title: str
    language: str
    days: int
    position: int
    due: str
    holdings_id: str = ""
    standing: dict[str, Any] | None = None


def criteria_of(snapshot: Snapshot, search: str) -> Criteria:
    """Parse the query string of a search."""
    parameters = parse_qs(search)
    collection = parameters.get("collection", ["formats"])[0]
    if collection not in snapshot.profiles:
        raise Refused(N_("There is no collection “%(name)s”."), name=collection[:80])
    return read_criteria(parameters, snapshot.profiles[collection], snapshot)


def follow(
    node: Node, actor: Actor, record_id: str, search: str, title: str, language: str, days: int
) -> None:
    """Subscribe the actor to a record or a search, in place of any earlier subscription to it."""
    _subscribe(node, actor, _new_follow(node, actor, record_id, search, title, language, days))


def follow_holdings(
    node: Node, actor: Actor, saved: SavedHoldings, language: str, days: int
) -> None:
    """Subscribe the actor to saved holdings. The first digest has all that is still unread."""
    earlier = find_follows(node, account=actor.id, holdings_id=saved.id)
    standing = earlier[0].standing if earlier else saved.standing
    subscription = _new_follow(node, actor, "", "", saved.name, language, days)
    _subscribe(node, actor, replace(subscription, holdings_id=saved.id, standing=standing))


def has_room(node: Node, actor: Actor) -> bool:
    """Tell whether the actor may follow one thing more."""
    return len(find_follows(node, account=actor.id)) < MAX_FOLLOWS


def _new_follow(
    node: Node, actor: Actor, record_id: str, search: str, title: str, language: str, days: int
) -> Follow:
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
    due = dates.after(timedelta(days=days))
    return Follow(
        secrets.token_hex(16), actor.id, record_id, search, title, language, days, position, due
    )


def _subscribe(node: Node, actor: Actor, subscription: Follow) -> None:
    if not has_room(node, actor):
        raise Refused(N_("Give at most %(limit)s values."), limit=MAX_FOLLOWS)

    earlier = delete(follows).filter_by(
        account=actor.id,
        record_id=subscription.record_id,
        search=subscription.search,
        holdings_id=subscription.holdings_id,
    )
    with node.store.local() as connection:
        connection.execute(earlier)
        connection.execute(insert(follows), asdict(subscription))


def find_follows(node: Node, **filters: str) -> list[Follow]:
    """Return the subscriptions whose columns have these values, by title."""
    with node.store.local() as connection:
        rows = connection.execute(select(follows).filter_by(**filters).order_by(follows.c.title))
        return [Follow(**row._mapping) for row in rows]


def unfollow(node: Node, follow_id: str) -> None:
    with node.store.local() as connection:
        connection.execute(delete(follows).filter_by(id=follow_id))


def changed_records(node: Node, snapshot: Snapshot, subscription: Follow, end: int) -> list[Record]:
    """Return the followed records that changed after the last digest, up to the position `end`."""
    changes = snapshot.changes(subscription.position, max(end - subscription.position, 0))
    changed_ids = with_amended_ids(record_id for _, record_id in changes)
    if not changed_ids:
        return []

    if subscription.record_id:
        ids = changed_ids & {subscription.record_id}
    else:
        hits = node.search.scan(snapshot, criteria_of(snapshot, subscription.search))
        ids = {hit.id for hit in hits if hit.id in changed_ids}
    return sorted(snapshot.records(ids).values(), key=lambda record: record.title)


def mark_sent(
    node: Node, subscription: Follow, end: int, standing: dict[str, Any] | None = None
) -> None:
    """Store what a digest has covered, and set when the next one is due.

    That is the log up to `end` and, for saved holdings, their `standing`.
    """
    due = dates.after(timedelta(days=subscription.days))
    statement = update(follows).filter_by(id=subscription.id)
    with node.store.local() as connection:
        connection.execute(statement.values(position=end, due=due, standing=standing))
