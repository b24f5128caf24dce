"""The nodes whose signatures are known here, and who may write in each namespace."""

from typing import NamedTuple

from sqlalchemy import Connection, insert, select, update

from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_, ValidationError
from portal.store.charters import Charter, read_charter
from portal.store.tables import certificates, namespaces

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


def known_namespaces(connection: Connection) -> dict[str, Namespace]:
    """Return every namespace that has an origin here, by name and in order of name."""
    columns = namespaces.c
    query = select(columns.name, columns.origin, columns.source).order_by(columns.name)
    rows = connection.execute(query)
    return {row.name: Namespace(*row) for row in rows}


def known_charters(connection: Connection) -> dict[str, Charter]:
    """Return every stored charter, this node's included, by its node's fingerprint."""
    rows = connection.execute(select(certificates.c.fingerprint, certificates.c.charter))
    return {fingerprint: read_charter(statements) for fingerprint, statements in rows if statements}


def store_charter(connection: Connection, charter: Charter) -> Charter:
    """Store a charter if it is new or continues the stored one, and return the longer of the two.

    Raise ValidationError if they contradict each other, or if another node has the same name.
    """
    charters = known_charters(connection)
    for fingerprint, other in charters.items():
        if other.name == charter.name and fingerprint != charter.fingerprint:
            text = N_("The name “%(name)s” belongs to another key.")
            raise ValidationError(text, name=charter.name)

    stored = charters.get(charter.fingerprint, Charter())
    pairs = zip(stored.statements, charter.statements, strict=False)
    if any(ours["text"] != theirs["text"] for ours, theirs in pairs):
        raise ValidationError(N_("Its list of keys contradicts the one that it gave before."))
    if len(stored.statements) >= len(charter.statements):
        return stored

    _save_charter(connection, charter)
    return charter


def _save_charter(connection: Connection, charter: Charter) -> None:
    fingerprint = charter.fingerprint
    row = {"name": charter.name, "charter": charter.statements}
    result = connection.execute(update(certificates).filter_by(fingerprint=fingerprint).values(row))
    if not result.rowcount:
        first_key = {"fingerprint": fingerprint, "armored": charter.keys[fingerprint]}
        connection.execute(insert(certificates), {**first_key, **row})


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
