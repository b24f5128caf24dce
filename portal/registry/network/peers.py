"""The nodes that this one deals with, and on what terms."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from portal.model.messages import N_, Message
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store.local_tables import peers

MAX_MIRRORS = 20
RECOMMENDED_MIRRORS = 6
MAX_MINUTES = 1440
AFTER_ALL_IDS = "~"
"""Sorts after every record id. A cursor that has it has read all of its log position."""
MUST_UPGRADE = N_(
    "These peers cannot follow a recovery or a succession "
    "until they upgrade GDFR Portal: %(peers)s."
)
SURVIVAL = "recovery and succession"
CROSSWALK = "other registries"
ABILITIES = (SURVIVAL, CROSSWALK)
"""What this release can do and release 1.0.0 cannot. Descriptions and tokens list them."""

ACTIVE = "active"
PAUSED = "paused"
APPLYING = "applying"
STATES = {ACTIVE: N_("Active"), PAUSED: N_("Paused"), APPLYING: N_("Waiting for approval")}

# What happens to the changes that a peer's editors send.
REFUSE = "refuse"
REVIEW = "review"
ACCEPT = "accept"
EDITS = {
    REVIEW: N_("One of our editors decides on each"),
    ACCEPT: N_("They are published at once"),
    REFUSE: N_("They are refused"),
}


@dataclass(frozen=True)
class Terms:
    """What we take from a peer, and what it may do here.

    With no `namespaces` named, we take those that the peer writes, except any that we already have
    from another node. `collections`, and `listed` or `search`, narrow that. We sync every
    `minutes`. `granted` are the closed collections that it may read.
    """

    takes: bool = True
    namespaces: Sequence[str] = ()
    collections: Sequence[str] = ()
    listed: str = ""
    search: str = ""
    minutes: int = 60
    granted: Sequence[str] = ()
    restricted_files: bool = False
    edits: str = REVIEW

    @property
    def is_whole(self) -> bool:
        """Whether we take every record of the namespaces, and not only a selection."""
        return not (self.collections or self.listed or self.search)

    def also_taking(self, name: str) -> "Terms":
        """Return terms by which we also take a namespace of which the peer is the source."""
        if not self.takes:
            return replace(self, takes=True, namespaces=[name])
        if self.namespaces and name not in self.namespaces:
            return replace(self, namespaces=[*self.namespaces, name])
        return self


@dataclass(frozen=True)
class Peer:
    """Another node that this one deals with, and how far the two have synced.

    `cursors` says how far we have read its log. `offers` is its last description of itself.
    `holds` has the namespaces that it copies, with True for those that it copies whole.
    `due` is the time of the next sync. `told` is the position in our log that it was last
    notified of.
    """

    fingerprint: str
    name: str
    url: str
    title: str = ""
    mode: str = "source"
    state: str = ACTIVE
    terms: Terms = field(default_factory=Terms)
    cursors: Mapping[str, Any] = field(default_factory=dict)
    offers: Mapping[str, Any] = field(default_factory=dict)
    holds: Mapping[str, bool] = field(default_factory=dict)
    due: str = ""
    synced_at: str = ""
    seen_at: str = ""
    problem: Mapping[str, Any] = field(default_factory=dict)
    failures: int = 0
    told: int = 0

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def must_upgrade(self) -> bool:
        """Whether its release cannot follow a recovery or a succession."""
        return bool(self.offers) and SURVIVAL not in self.offers.get("abilities", ())

    @property
    def problem_message(self) -> Message | None:
        """The stored `problem` as a message, if there is one."""
        return Message.from_data(self.problem) if self.problem else None

    @property
    def lag(self) -> int:
        """How many changes in its log we had not read when it last reported the log's end."""
        end = self.offers.get("position", 0)
        return max((end - cursor["position"] for cursor in self.cursors.values()), default=0)


def find_peers(connection: Connection, **filters: str) -> list[Peer]:
    """Return the peers whose columns have these values, by name."""
    rows = connection.execute(select(peers).filter_by(**filters).order_by(peers.c.name))
    return [Peer(**{**row._mapping, "terms": Terms(**row.terms)}) for row in rows]


def list_peers(node: Node, **filters: str) -> list[Peer]:
    """Do the same as `find_peers`, on a connection of its own."""
    with node.store.local() as connection:
        return find_peers(connection, **filters)


def peer_named(node: Node, name: str) -> Peer:
    """Return the peer with this name, or raise Refused."""
    matches = list_peers(node, name=name) if name.isprintable() else []
    if not matches:
        raise Refused(N_("There is no peer “%(name)s”."), name=name[:80])
    return matches[0]


def store_peer(connection: Connection, peer: Peer) -> None:
    """Store a peer, in place of any with the same fingerprint."""
    connection.execute(delete(peers).filter_by(fingerprint=peer.fingerprint))
    connection.execute(insert(peers), asdict(peer))


def update_peer(connection: Connection, peer: Peer, **values: object) -> None:
    connection.execute(update(peers).filter_by(fingerprint=peer.fingerprint).values(values))


def update_columns(node: Node, peer: Peer, **values: object) -> None:
    """Update some of a peer's columns, in a transaction of its own."""
    with node.store.local() as connection:
        update_peer(connection, peer, **values)


def notify_again(connection: Connection) -> None:
    """Have every peer notified even if the log has not moved, by storing an impossible position."""
    connection.execute(update(peers).values(told=-1))


def copied_namespaces(connection: Connection) -> dict[str, bool]:
    """Map each namespace that we have harvested to its end to whether our copy is complete."""
    is_complete: dict[str, bool] = {}
    for peer in find_peers(connection):
        for namespace, cursor in peer.cursors.items():
            if cursor["after"] == AFTER_ALL_IDS and not is_complete.get(namespace):
                is_complete[namespace] = peer.terms.is_whole and not peer.offers["withheld"]
    return is_complete


def harvest_anew(connection: Connection) -> None:
    """Read every peer's log from its start: what was refused before may be good now."""
    for peer in find_peers(connection):
        cursors = {name: {**cursor, "stamp": ""} for name, cursor in peer.cursors.items()}
        update_peer(connection, peer, cursors=cursors, due="", told=-1)


def check_room_for(connection: Connection, peer: Peer) -> None:
    """Refuse a mirror if as many other peers as are allowed already copy from this node."""
    others = [other for other in find_peers(connection) if other.fingerprint != peer.fingerprint]
    approved = [other for other in others if other.state != APPLYING]
    mirrors = [other for other in approved if other.mode == "mirror" or other.holds]
    if peer.mode == "mirror" and len(mirrors) >= MAX_MIRRORS:
        raise Refused(N_("A node registers at most %(limit)s mirrors."), limit=MAX_MIRRORS)


def set_paused(node: Node, actor: Actor, peer: Peer, *, paused: bool) -> None:
    """Pause or resume syncing with a peer. One that waits for approval is left as it is."""
    actor.require(ADMINISTRATOR)
    if peer.state != APPLYING:
        with node.store.local() as connection:
            update_peer(connection, peer, state=PAUSED if paused else ACTIVE, due="")
            log_event(connection, "peer", actor.name, f"{peer.name}: paused={paused}")


def request_sync(node: Node, peer: Peer) -> None:
    """Make a sync with this peer due now."""
    update_columns(node, peer, due="")


def forget_peer(node: Node, actor: Actor, peer: Peer) -> None:
    """Remove a peer. The records that were taken from it stay."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(peers).filter_by(fingerprint=peer.fingerprint))
        log_event(connection, "peer", actor.name, f"{peer.name}: removed")
