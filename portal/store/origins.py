"""The nodes whose signatures are known here, and who may write in each namespace."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, insert, select, update

from portal.model import dates
from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_, ValidationError
from portal.store.charters import Charter, Move, Turn, read_charter
from portal.store.state import (
    AUDIT_DUE,
    OWN_STATEMENTS,
    RECOVERY_KEYS,
    REJOINING,
    SUCCESSIONS,
    read_state,
    write_state,
)
from portal.store.tables import certificates, namespaces, node

_NO_END = "9999"  # sorts after every moment


class Namespace(NamedTuple):
    """A namespace, with the fingerprints of its origin and of its source node.

    The origin began its chains. The source node writes them now, and differs only after a move.
    """

    name: str
    origin: str
    source: str


class Custodian(NamedTuple):
    """A node that could write in a namespace `until` it gave it away."""

    fingerprint: str
    charter: Charter | None
    until: str


class Succession(NamedTuple):
    """A claim that this node follows. It `is_automatic` if that is because of a naming."""

    namespace: str
    origin: str
    earlier_moves: int
    predecessor: str
    successor: str
    time: str
    is_automatic: bool

    @property
    def turn(self) -> Turn:
        return self.namespace, self.origin, self.earlier_moves


class UnconfirmedRecovery(ValidationError):
    """A charter has a recovery by a key that this node's administrator has not confirmed."""


def known_namespaces(connection: Connection) -> dict[str, Namespace]:
    """Return every namespace that has an origin here, by name and in order of name."""
    columns = namespaces.c
    query = select(columns.name, columns.origin, columns.source).order_by(columns.name)
    rows = connection.execute(query)
    return {row.name: Namespace(*row) for row in rows}


def known_charters(connection: Connection) -> dict[str, Charter]:
    """Return every stored charter, this node's included, by its node's fingerprint.

    A succession that this node follows counts as a move by the node that is gone.
    """
    rows = connection.execute(select(certificates.c.fingerprint, certificates.c.charter))
    charters = {
        fingerprint: read_charter(statements) for fingerprint, statements in rows if statements
    }
    if any(charter.claims for charter in charters.values()):
        for succession in followed_successions(connection):
            charter = charters[succession.predecessor]
            moves = charter.moves | {succession.turn: Move(succession.successor, succession.time)}
            charters[succession.predecessor] = replace(charter, moves=moves)
    return charters


def store_charter(connection: Connection, charter: Charter) -> Charter:
    """Store a charter if it is new or supersedes the stored one, and return the one that counts.

    Raise ValidationError if they contradict each other, or if another node has the same name.
    Others' word on this node's own charter is taken only while the node rejoins them.
    """
    charters = known_charters(connection)
    for fingerprint, other in charters.items():
        if other.name == charter.name and fingerprint != charter.fingerprint:
            text = N_("The name “%(name)s” belongs to another key.")
            raise ValidationError(text, name=charter.name)

    stored = charters.get(charter.fingerprint)
    if stored:
        is_own = charter.fingerprint == connection.scalar(select(node.c.fingerprint))
        if is_outdated(charter, stored) or (is_own and not read_state(connection, REJOINING)):
            return stored
        if charter.recoveries != stored.recoveries:
            _check_recovery(connection, charter, stored)
        elif not charter.continues(stored):
            raise ValidationError(N_("Its list of keys contradicts the one that it gave before."))

        if is_own and not read_state(connection, OWN_STATEMENTS):
            write_state(connection, OWN_STATEMENTS, len(stored.statements))
        if charter.revoked - stored.revoked:  # a thief may have left something here
            write_state(connection, AUDIT_DUE, dates.after(timedelta(minutes=10)))

    save_charter(connection, charter)
    return charter


def is_outdated(charter: Charter, stored: Charter) -> bool:
    """Tell whether a charter says nothing new, or is one that a later recovery has voided."""
    if stored.continues(charter):
        return True
    if set(stored.recoveries) <= set(charter.recoveries):
        return False
    return not charter.recoveries or charter.recoveries[-1].time <= stored.recoveries[-1].time


def _check_recovery(connection: Connection, charter: Charter, stored: Charter) -> None:
    """A recovery counts if it is by the confirmed recovery key, or by one that has replaced it."""
    trusted = confirmed_recovery_keys(connection).get(charter.fingerprint)
    if trusted in stored.recovery_keys:
        trusted = stored.recovery_key
    keys = list(charter.recovery_keys)
    signer = charter.recoveries[-1].signer
    if trusted not in keys[: keys.index(signer) + 1]:
        text = N_(
            "%(name)s says that it has recovered, with the recovery key %(key)s. Ask its "
            "administrator whether that is their key, and if so confirm it with "
            "“gdfr peer confirm”."
        )
        raise UnconfirmedRecovery(text, name=charter.name, key=signer)


def save_charter(connection: Connection, charter: Charter) -> None:
    """Store a charter in place of any other of its node's."""
    fingerprint = charter.fingerprint
    row = {"name": charter.name, "charter": charter.statements}
    result = connection.execute(update(certificates).filter_by(fingerprint=fingerprint).values(row))
    if not result.rowcount:
        first_key = {"fingerprint": fingerprint, "armored": charter.keys[fingerprint]}
        connection.execute(insert(certificates), {**first_key, **row})


def confirmed_recovery_keys(connection: Connection) -> dict[str, str]:
    """Return the recovery key that an administrator has confirmed, by its node's fingerprint."""
    return read_state(connection, RECOVERY_KEYS) or {}


def confirm_recovery_key(connection: Connection, node_fingerprint: str, key: str) -> None:
    write_state(
        connection, RECOVERY_KEYS, confirmed_recovery_keys(connection) | {node_fingerprint: key}
    )


def followed_successions(connection: Connection) -> list[Succession]:
    return [Succession(*values) for values in read_state(connection, SUCCESSIONS) or ()]


def store_successions(connection: Connection, successions: list[Succession]) -> None:
    write_state(connection, SUCCESSIONS, successions)


def may_originate(namespace: str, origin: Charter) -> bool:
    """Tell whether a node may begin a namespace's chains: its own, or any publisher's."""
    return namespace in PUBLISHERS or namespace == origin.name


def set_origin(connection: Connection, name: str, origin: str, source: str = "") -> None:
    """Record a namespace's origin, and its source node, which by default is the origin."""
    row = {"origin": origin, "source": source or origin}
    if not connection.execute(update(namespaces).filter_by(name=name).values(row)).rowcount:
        connection.execute(insert(namespaces), {"name": name, **row})


def custodians_of(charters: dict[str, Charter], namespace: str, origin: str) -> list[Custodian]:
    """List the nodes that have had a namespace, from its origin to its present source node."""
    custodians: list[Custodian] = []
    fingerprint = origin
    while True:
        charter = charters.get(fingerprint)
        move = charter.moves.get((namespace, origin, len(custodians))) if charter else None
        if move is None:
            return [*custodians, Custodian(fingerprint, charter, _NO_END)]
        custodians.append(Custodian(fingerprint, charter, move.time))
        fingerprint = move.to
