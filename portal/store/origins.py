"""The nodes whose signatures are known here, and who may write in each namespace."""

from typing import NamedTuple

from sqlalchemy import Connection, insert, select, update

from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_, ValidationError
from portal.store.charters import Charter, read_charter
from portal.store.tables import certificates, namespaces

FOR_GOOD = "9999"


class Namespace(NamedTuple):
    """`origin` began its chains. `source` writes them now, and differs only after a move."""

    name: str
    origin: str
    source: str


class Custody(NamedTuple):
    """A node that could write in a namespace `until` it gave it away."""

    fingerprint: str
    charter: Charter | None
    until: str


def known_namespaces(connection: Connection) -> dict[str, Namespace]:
    known = namespaces.c
    rows = connection.execute(select(known.name, known.origin, known.source).order_by(known.name))
    return {row.name: Namespace(*row) for row in rows}


def known_charters(connection: Connection) -> dict[str, Charter]:
    rows = connection.execute(select(certificates.c.fingerprint, certificates.c.charter))
    return {fingerprint: read_charter(statements) for fingerprint, statements in rows if statements}


def learn(connection: Connection, charter: Charter) -> Charter:
    """Keep a charter if it continues the one held, and give the longer. Mistake if they differ."""
    known = known_charters(connection)
    if any(one.name == charter.name and key != charter.fingerprint for key, one in known.items()):
        raise ValidationError(N_("The name “%(name)s” belongs to another key."), name=charter.name)
    held = known.get(charter.fingerprint, Charter())
    pairs = zip(held.statements, charter.statements, strict=False)
    if any(ours["text"] != theirs["text"] for ours, theirs in pairs):
        raise ValidationError(N_("Its list of keys contradicts the one that it gave before."))
    if len(held.statements) >= len(charter.statements):
        return held
    row = {"name": charter.name, "charter": charter.statements}
    key = {"fingerprint": charter.fingerprint}
    if not connection.execute(update(certificates).filter_by(**key).values(row)).rowcount:
        first = charter.keys[charter.fingerprint]
        connection.execute(insert(certificates), {**key, "armored": first, **row})
    return charter


def may_originate(namespace: str, origin: Charter) -> bool:
    return namespace in PUBLISHERS or namespace == origin.name


def set_origin(connection: Connection, name: str, origin: str, source: str = "") -> None:
    row = {"origin": origin, "source": source or origin}
    if not connection.execute(update(namespaces).filter_by(name=name).values(row)).rowcount:
        connection.execute(insert(namespaces), {"name": name, **row})


def custody(charters: dict[str, Charter], namespace: str, origin: str) -> list[Custody]:
    """From the origin to the present source."""
    line, holder = list[Custody](), origin
    while (charter := charters.get(holder)) and (
        move := charter.moves.get((namespace, origin, len(line)))
    ):
        line.append(Custody(holder, charter, move.time))
        holder = move.to
    return [*line, Custody(holder, charter, FOR_GOOD)]
