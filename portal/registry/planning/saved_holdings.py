"""Keeping the counts of a risk profile for an organisation, and finding what has changed for it."""

import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, insert, select, update
from sqlalchemy.exc import IntegrityError

from portal.model import dates
from portal.model.messages import N_
from portal.model.versions import Record
from portal.planning.holdings import RiskProfile, profile_of
from portal.planning.saved.changes import Changes, changes_between
from portal.planning.saved.counts import counts_text, read_counts
from portal.planning.saved.standing import Standing, StandingReader
from portal.planning.tally import Amount, Tally
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, USER, Actor, Forbidden, Refused
from portal.store.local_tables import follows, saved_holdings
from portal.store.snapshot import Snapshot

MAX_PROFILES = 100
MAX_NAME_LENGTH = 100
_ORGANISATION = "organisation:"
_ACCOUNT = "account:"


@dataclass(frozen=True)
class SavedHoldings:
    """The counts of a risk profile. `standing` is what the registry said of them at `read_at`."""

    id: str
    owner: str
    name: str
    package_id: str
    counts: str
    saved_by: str
    saved_at: str
    standing: dict[str, Any]
    read_at: str

    @cached_property
    def tally(self) -> Tally:
        return read_counts(self.counts)

    @property
    def total(self) -> Amount:
        return Amount.total_of(self.tally.amounts.values())

    @property
    def is_personal(self) -> bool:
        return self.owner.startswith(_ACCOUNT)

    @property
    def organisation(self) -> str:
        """The organisation whose policy applies. Empty means the node's own."""
        return "" if self.is_personal else self.owner.removeprefix(_ORGANISATION)

    def package(self, snapshot: Snapshot) -> Record | None:
        """Return the package that it is compared with, unless that has been withdrawn."""
        if not self.package_id:
            return None
        return snapshot.live_records([self.package_id]).get(self.package_id)

    def profile(self, snapshot: Snapshot) -> RiskProfile:
        return profile_of(snapshot, self.tally, self.name, self.package(snapshot))


class Review(NamedTuple):
    """Saved holdings, what holds for them now, and how that differs from an earlier standing."""

    saved: SavedHoldings
    standing: Standing
    changes: Changes

    @property
    def change_count(self) -> int:
        return sum(map(len, self.changes.values()))


def owners_for(node: Node, actor: Actor) -> list[str]:
    """Return the owners whose holdings the actor may see. They save for the first.

    An identity provider may let anyone in with no organisation, so such an account counts as one
    of the node's own only if it is an editor's or an administrator's. A peer's guest never does.
    """
    if actor.is_guest or not actor.id:
        return []
    personal = _ACCOUNT + actor.id
    if actor.organisation or actor.has_any((EDITOR, ADMINISTRATOR)):
        return [_ORGANISATION + actor.owner_key(node.name), personal]
    return [personal]


def check_name(text: str) -> str:
    """Return a name as it is stored, or refuse it."""
    name = " ".join(text.split())
    if not name:
        raise Refused(N_("Give the holdings a name."), "name")
    if len(name) > MAX_NAME_LENGTH:
        raise Refused(N_("Use at most %(limit)s characters."), "name", limit=MAX_NAME_LENGTH)
    if not name.replace("\u200c", "").replace("\u200d", "").isprintable():  # Persian needs these
        raise Refused(N_("A name cannot hold control characters."), "name")
    return name


def check_can_save(node: Node, actor: Actor, name: str) -> None:
    """Refuse a bad or taken name, or one profile too many, before a long scan has been made."""
    with node.store.local() as connection:
        _check_room(connection, _saving_owner(node, actor), check_name(name))


def save_profile(node: Node, actor: Actor, name: str, profile: RiskProfile) -> SavedHoldings:
    """Keep a profile's counts for the actor's organisation. Refuse a bad or taken name."""
    owner = _saving_owner(node, actor)
    name = check_name(name)
    counts = counts_text(profile.tally)
    if counts is None:
        raise Refused(N_("This profile has too many different identifications to be saved."))

    now = dates.now()
    package_id = profile.package.id if profile.package else ""
    row = {
        "id": secrets.token_hex(16),
        "owner": owner,
        "name": name,
        "package_id": package_id,
        "counts": counts,
        "saved_by": actor.name,
        "saved_at": now,
        "read_at": now,
    }
    unsaved = SavedHoldings(**row, standing={})
    with node.store.reading() as snapshot:
        reader = _reader(node, snapshot, unsaved.organisation)
        standing = reader.standing(unsaved.tally, unsaved.package(snapshot)).as_data()
    _insert(node, row | {"standing": standing})
    return SavedHoldings(**row, standing=standing)


def _saving_owner(node: Node, actor: Actor) -> str:
    actor.require(USER)
    owners = owners_for(node, actor)
    if not owners:
        raise Forbidden
    return owners[0]


def _insert(node: Node, row: dict[str, Any]) -> None:
    with node.store.local() as connection:
        _check_room(connection, row["owner"], row["name"])
        try:
            connection.execute(insert(saved_holdings), row)
        except IntegrityError:
            raise _name_is_taken(row["name"]) from None


def _check_room(connection: Connection, owner: str, name: str) -> None:
    names = connection.scalars(select(saved_holdings.c.name).filter_by(owner=owner)).all()
    if name.casefold() in map(str.casefold, names):
        raise _name_is_taken(name)
    if len(names) >= MAX_PROFILES:
        text = N_("At most %(limit)s profiles can be saved. Remove one first.")
        raise Refused(text, limit=MAX_PROFILES)


def _name_is_taken(name: str) -> Refused:
    return Refused(N_("There are already saved holdings named “%(name)s”."), "name", name=name)


def find_saved(node: Node, actor: Actor, **filters: str) -> list[SavedHoldings]:
    """Return the saved holdings that the actor may see and that have these values, by name."""
    statement = (
        select(saved_holdings)
        .where(saved_holdings.c.owner.in_(owners_for(node, actor)))
        .filter_by(**filters)
    )
    with node.store.local() as connection:
        matches = [SavedHoldings(**row._mapping) for row in connection.execute(statement)]
    return sorted(matches, key=lambda saved: saved.name.casefold())


def organisations_with_holdings(node: Node, actor: Actor) -> set[str]:
    """Tell an administrator, who decides who joins an organisation, which have saved holdings."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        owners = connection.scalars(select(saved_holdings.c.owner).distinct()).all()
    return {name.removeprefix(_ORGANISATION) for name in owners if name.startswith(_ORGANISATION)}


def review(
    node: Node, snapshot: Snapshot, holdings: Iterable[SavedHoldings], since: Standing | None = None
) -> Iterator[Review]:
    """Find what has changed for each, `since` a standing or else since it was marked as read."""
    readers: dict[str, StandingReader] = {}
    for saved in holdings:
        if saved.organisation not in readers:
            readers[saved.organisation] = _reader(node, snapshot, saved.organisation)
        reader = readers[saved.organisation]
        before = since or Standing.from_data(saved.standing)
        now = reader.standing(saved.tally, saved.package(snapshot))
        yield Review(saved, now, changes_between(before, now, saved.tally, reader.known))


def _reader(node: Node, snapshot: Snapshot, organisation: str) -> StandingReader:
    return StandingReader(snapshot, node.matcher.catch_up().formats, organisation)


def unread_reviews(node: Node, snapshot: Snapshot, actor: Actor) -> list[Review]:
    """Return the reviews of the actor's saved holdings in which something has changed."""
    return [item for item in review(node, snapshot, find_saved(node, actor)) if item.changes]


def mark_as_read(node: Node, actor: Actor, shown: Review) -> None:
    """Count changes from this standing on. Colleagues' digests still report the earlier ones."""
    _require_owner(node, actor, shown.saved)
    standing = shown.standing.as_data()
    holdings_row = update(saved_holdings).filter_by(id=shown.saved.id)
    own_follow = update(follows).filter_by(holdings_id=shown.saved.id, account=actor.id)
    with node.store.local() as connection:
        connection.execute(holdings_row.values(standing=standing, read_at=dates.now()))
        connection.execute(own_follow.values(standing=standing))


def remove(node: Node, actor: Actor, saved: SavedHoldings) -> None:
    """Remove saved holdings, and everyone's digests of them."""
    _require_owner(node, actor, saved)
    with node.store.local() as connection:
        connection.execute(delete(follows).filter_by(holdings_id=saved.id))
        connection.execute(delete(saved_holdings).filter_by(id=saved.id))


def _require_owner(node: Node, actor: Actor, saved: SavedHoldings) -> None:
    if saved.owner not in owners_for(node, actor):
        raise Forbidden
