"""Who continues a namespace when its node is gone."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from portal.model import dates
from portal.model.messages import N_, DateValue, Message
from portal.registry.events import log_event
from portal.registry.network import disowning, peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import guards, origins, tables
from portal.store.charters import Charter, Claim, Turn
from portal.store.key_rotation import handover_time
from portal.store.snapshot import Snapshot
from portal.store.state import DECLINED_CLAIMS, MODE, read_state, write_state
from portal.store.writing import Transaction

DEFAULT_DAYS = 90
MAX_DAYS = 3650
MAX_SUCCESSORS = 3
_TOO_LATE = N_("It was written after %(name)s took the namespace over.")
_SUCCEEDED = N_(
    "%(peer)s took this node for gone and continues “%(name)s”, so this node writes nothing. "
    "Accept that with “gdfr namespace follow %(name)s %(peer)s”, or refuse it with "
    "“gdfr namespace keep %(name)s”."
)


class PendingClaim(NamedTuple):
    """Another node continues a namespace, and this one does not yet follow it."""

    turn: Turn
    claimant: Charter
    claim: Claim
    is_named: bool = False

    @property
    def namespace(self) -> str:
        return self.turn[0]

    @property
    def key(self) -> str:
        return " ".join(map(str, (*self.turn, self.claimant.fingerprint)))


def name_successors(node: Node, actor: Actor, successors: Sequence[Peer], days: int) -> None:
    """Name the peers that may continue this node's namespaces, in order, or name none."""
    actor.require(ADMINISTRATOR)
    if len(successors) > MAX_SUCCESSORS:
        raise Refused(N_("Give at most %(limit)s values."), "successors", limit=MAX_SUCCESSORS)
    for peer in successors:
        if peer.state == peers.APPLYING:
            raise Refused(N_("There is no peer “%(name)s”."), "successors", name=peer.name)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        named = [[peer.fingerprint, peer.url] for peer in successors]
        transaction.declare("successors", successors=named, days=days)
        peers.notify_again(transaction.connection)
        names = [peer.name for peer in successors]
        log_event(
            transaction.connection, "network", actor.name, f"successors {names} after {days} days"
        )


def last_heard(connection: Connection, charter: Charter) -> str:
    """Return when a node last answered us or, if it is no peer, last wrote what we have."""
    seen = [peer.seen_at for peer in peers.find_peers(connection, fingerprint=charter.fingerprint)]
    if any(seen):
        return max(seen)
    written = connection.scalar(
        select(func.max(tables.versions.c.time)).filter_by(origin=charter.fingerprint)
    )
    return str(written or "1970-01-01T00:00:00Z")


def turn_comes_at(connection: Connection, predecessor: Charter, fingerprint: str) -> str | None:
    """Return when a named successor may take over if the silence lasts, or None if it is none."""
    named = [successor.fingerprint for successor in predecessor.successors]
    if fingerprint not in named:
        return None
    wait = timedelta(days=predecessor.silence_days * (named.index(fingerprint) + 1))
    moment = datetime.fromisoformat(last_heard(connection, predecessor)) + wait
    return dates.parse_moment(moment.isoformat())


def adopt(node: Node, actor: Actor, name: str) -> bool:
    """Continue a namespace whose node is gone. Return whether that node had named this one."""
    actor.require(ADMINISTRATOR)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        connection = transaction.connection
        turn, predecessor = _next_turn(connection, name)
        if predecessor.fingerprint == node.fingerprint or not peers.copied_namespaces(
            connection
        ).get(name):
            raise Refused(
                N_("Only a node with a whole copy of another’s “%(name)s” can adopt it."), name=name
            )
        due = turn_comes_at(connection, predecessor, node.fingerprint)
        if due and due > dates.now():
            text = N_(
                "%(peer)s has not been silent for long enough. This node’s turn comes on %(date)s."
            )
            raise Refused(text, peer=predecessor.name, date=DateValue(due))

        transaction.declare(
            "succession",
            namespace=name,
            origin=turn[1],
            turn=turn[2],
            predecessor=predecessor.fingerprint,
            time=handover_time(transaction, name),
        )
        claim = transaction.charter.claims[turn]
        _follow(
            transaction,
            PendingClaim(turn, transaction.charter, claim),
            actor.name,
            is_named=bool(due),
        )
        write_state(connection, MODE, "source")
    node.update_followers()
    return bool(due)


def _next_turn(connection: Connection, name: str) -> tuple[Turn, Charter]:
    """Return the turn at which a namespace would next change hands, and who has it now."""
    namespace = origins.known_namespaces(connection).get(name)
    charters = origins.known_charters(connection)
    custodians = origins.custodians_of(charters, name, namespace.origin) if namespace else []
    if not namespace or not custodians[-1].charter:
        raise Refused(N_("This node holds no namespace “%(name)s”."), name=name[:80])
    return (name, namespace.origin, len(custodians) - 1), custodians[-1].charter


def pending_claims(connection: Connection) -> Iterator[PendingClaim]:
    charters = origins.known_charters(connection)
    claimants = [charter for charter in charters.values() if charter.claims]
    for name, origin, _ in origins.known_namespaces(connection).values() if claimants else ():
        custodians = origins.custodians_of(charters, name, origin)
        turn = (name, origin, len(custodians) - 1)
        for charter in claimants:
            claim = charter.claims.get(turn)
            if claim and claim.predecessor == custodians[-1].fingerprint:
                named = (
                    charters[claim.predecessor].successors if claim.predecessor in charters else []
                )
                yield PendingClaim(turn, charter, claim, charter.fingerprint in dict(named))


def undecided_claims(snapshot: Snapshot) -> list[PendingClaim]:
    declined = read_state(snapshot.connection, DECLINED_CLAIMS) or []
    return [claim for claim in pending_claims(snapshot.connection) if claim.key not in declined]


def weigh_claims(transaction: Transaction, chosen_sources: Mapping[str, str]) -> None:
    """Follow each named successor whose turn has come, and halt if this node has been succeeded.

    A namespace that an administrator has only just taken is taken as its supplier has it:
    `chosen_sources` has the source there of each such namespace.
    """
    connection = transaction.connection
    for pending in undecided_claims(transaction.snapshot):
        turn, predecessor = _next_turn(connection, pending.namespace)
        if turn != pending.turn:
            continue  # an earlier claim has just been followed
        if predecessor.fingerprint == transaction.fingerprint:
            values = {"peer": pending.claimant.name, "name": pending.namespace}
            guards.raise_alarm(
                connection, _alarm_name(pending.namespace), Message(_SUCCEEDED, values)
            )
            continue
        due = turn_comes_at(connection, predecessor, pending.claimant.fingerprint)
        is_own_claim = pending.claimant.fingerprint == transaction.fingerprint  # after a restore
        is_chosen = _leads_to(connection, pending, chosen_sources.get(pending.namespace, ""))
        if is_own_claim or is_chosen or (due and due <= dates.now()):
            _follow(transaction, pending, predecessor.name, is_named=bool(due))
            weigh_claims(transaction, chosen_sources)  # its successor may be gone too


def _leads_to(connection: Connection, pending: PendingClaim, source: str) -> bool:
    """Tell whether a claimant is this source, or had the namespace before it."""
    name, origin, earlier_moves = pending.turn
    charters = origins.known_charters(connection)
    turn = (name, origin, earlier_moves + 1)
    move = pending.claimant.moves.get(turn)
    later = [
        PendingClaim(turn, charter, claim)
        for charter in charters.values()
        if (claim := charter.claims.get(turn)) and claim.predecessor == pending.claimant.fingerprint
    ]
    if move and move.to in charters:
        later.append(PendingClaim(turn, charters[move.to], pending.claim))
    return pending.claimant.fingerprint == source or any(
        _leads_to(connection, item, source) for item in later
    )


def follow(node: Node, actor: Actor, name: str, claimant_name: str) -> None:
    """Accept that another node continues a namespace, whether or not it was named."""
    actor.require(ADMINISTRATOR)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        claims = pending_claims(transaction.connection)
        wanted = (name, claimant_name)
        pending = next(
            (claim for claim in claims if (claim.namespace, claim.claimant.name) == wanted), None
        )
        if pending is None:
            raise Refused(
                N_("%(peer)s has not said that it continues “%(name)s”. Sync with it first."),
                peer=claimant_name[:80],
                name=name[:80],
            )
        _follow(transaction, pending, actor.name, is_named=False)
        if name == node.name:
            write_state(transaction.connection, MODE, "mirror")
    node.update_followers()


def keep(node: Node, actor: Actor, name: str) -> None:
    """Stay with a namespace's present source. Audits go on saying that others do not."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        keys = [claim.key for claim in pending_claims(connection) if claim.namespace == name]
        if not keys:
            raise Refused(N_("No other node says that it continues “%(name)s”."), name=name[:80])
        write_state(
            connection,
            DECLINED_CLAIMS,
            sorted({*(read_state(connection, DECLINED_CLAIMS) or ()), *keys}),
        )
        guards.clear_alarm(connection, _alarm_name(name))
        log_event(connection, "network", actor.name, f"{name}: succession refused")


def _follow(transaction: Transaction, pending: PendingClaim, who: str, *, is_named: bool) -> None:
    connection = transaction.connection
    name, origin, _ = pending.turn
    successor = pending.claimant
    followed = origins.Succession(
        *pending.turn,
        pending.claim.predecessor,
        successor.fingerprint,
        pending.claim.time,
        is_named,
    )
    origins.store_successions(connection, [*origins.followed_successions(connection), followed])
    origins.set_origin(connection, name, origin, successor.fingerprint)
    disowning.sweep(transaction, [name], Message(_TOO_LATE, {"name": successor.name}))
    guards.clear_alarm(connection, _alarm_name(name))
    peers.harvest_anew(connection)
    transaction.new_epoch()  # cached pages say who keeps each record
    log_event(connection, "network", who, f"{name} is continued by {successor.name}")


def _alarm_name(namespace: str) -> str:
    return f"succeeded in {namespace}"
