"""The nodes that this one deals with, and on what terms."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from portal.model.messages import N_, Message
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store.local_tables import peers

MAX_MIRRORS = 20
LEAST_MIRRORS = 6
MAX_MINUTES = 1440
ACTIVE, PAUSED, APPLYING = "active", "paused", "applying"
STATES = {ACTIVE: N_("Active"), PAUSED: N_("Paused"), APPLYING: N_("Waiting for approval")}
REFUSE, REVIEW, ACCEPT = "refuse", "review", "accept"
EDITS = {
    REVIEW: N_("One of our editors decides on each"),
    ACCEPT: N_("They are published at once"),
    REFUSE: N_("They are refused"),
}


@dataclass(frozen=True)
class Terms:
    """What we take from a peer, and what it may do here.

    With no `namespaces` named, we take those that it is the source of and nobody else is here.
    `collections`, and `listed` or `search`, narrow that. `granted` are closed collections.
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
        return not (self.collections or self.listed or self.search)


@dataclass(frozen=True)
class Peer:
    """`offers` is its last description of itself. `holds` has the namespaces that it copies."""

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
    def trouble(self) -> Message | None:
        return Message.from_data(self.problem) if self.problem else None

    @property
    def lag(self) -> int:
        """How many entries of its log we had not yet read when it last said where that ends."""
        end = self.offers.get("position", 0)
        return max((end - one["position"] for one in self.cursors.values()), default=0)


def find_peers(connection: Connection, **wanted: str) -> list[Peer]:
    rows = connection.execute(select(peers).filter_by(**wanted).order_by(peers.c.name))
    return [Peer(**{**row._mapping, "terms": Terms(**row.terms)}) for row in rows]


def list_peers(node: Node, **wanted: str) -> list[Peer]:
    with node.store.local() as connection:
        return find_peers(connection, **wanted)


def peer_named(node: Node, name: str) -> Peer:
    found = list_peers(node, name=name) if name.isprintable() else []
    if not found:
        raise Refused(N_("There is no peer “%(name)s”."), name=name[:80])
    return found[0]


def store_peer(connection: Connection, peer: Peer) -> None:
    connection.execute(delete(peers).filter_by(fingerprint=peer.fingerprint))
    connection.execute(insert(peers), asdict(peer))


def update_peer(connection: Connection, peer: Peer, **values: object) -> None:
    connection.execute(update(peers).filter_by(fingerprint=peer.fingerprint).values(values))


def note(node: Node, peer: Peer, **values: object) -> None:
    with node.store.local() as connection:
        update_peer(connection, peer, **values)


def check_room_for(connection: Connection, peer: Peer) -> None:
    others = [one for one in find_peers(connection) if one.fingerprint != peer.fingerprint]
    mirrors = [o for o in others if o.state != APPLYING and (o.mode == "mirror" or o.holds)]
    if peer.mode == "mirror" and len(mirrors) >= MAX_MIRRORS:
        raise Refused(N_("A node registers at most %(limit)s mirrors."), limit=MAX_MIRRORS)


def set_paused(node: Node, actor: Actor, peer: Peer, *, paused: bool) -> None:
    actor.require(ADMINISTRATOR)
    if peer.state != APPLYING:
        with node.store.local() as connection:
            update_peer(connection, peer, state=PAUSED if paused else ACTIVE, due="")
            log_event(connection, "peer", actor.name, f"{peer.name}: paused={paused}")


def ask_for_sync(node: Node, peer: Peer) -> None:
    note(node, peer, due="")


def forget_peer(node: Node, actor: Actor, peer: Peer) -> None:
    """What was taken from it stays."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(peers).filter_by(fingerprint=peer.fingerprint))
        log_event(connection, "peer", actor.name, f"{peer.name}: removed")
