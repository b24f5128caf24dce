"""Withdrawing or closing any record, closing or erasing any file, and undoing that."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import select

from portal.model import dates
from portal.model.amendments import amendment_id
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.messages import N_
from portal.model.versions import Record, Version
from portal.registry.editing.changes import is_own, require_reason
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.registry.policy import write_closed_records
from portal.registry.review.reviewers import forwarding_peer
from portal.registry.takedown.erasure import erase_due
from portal.store import origins, redaction
from portal.store.links import rebuild_links
from portal.store.local_tables import deposits
from portal.store.rows import Rows
from portal.store.snapshot import Snapshot
from portal.store.takedowns import (
    CLOSED,
    DELETED,
    ERASED,
    ERASED_FILE,
    WITHDRAWN,
    Takedown,
    condemn,
    find_takedowns,
    remove_takedown,
    store_takedown,
)
from portal.store.writing import Transaction, Write

KINDS = {
    DELETED: N_("Withdrawn"),
    WITHDRAWN: N_("Withdrawn on this node"),
    CLOSED: N_("Closed"),
    ERASED: N_("Erased on this node"),
    ERASED_FILE: N_("Erased"),
}


class TakingDown:
    """An administrator's steps within one transaction, all for one reason."""

    def __init__(self, node: Node, transaction: Transaction, actor: Actor, reason: str) -> None:
        self.transaction = transaction
        self.snapshot = transaction.snapshot
        self.reason = reason
        self._connection = transaction.connection
        self._actor = actor
        self._is_mirror = node.is_mirror_in(self.snapshot)

    def can_sign(self, record_id: str) -> bool:
        """Tell whether this node writes a record's chain, so that its peers will follow."""
        source_node = self.snapshot.source_node_of(namespace_of(record_id))
        return source_node == self.snapshot.node and not self._is_mirror

    def log(self, kind: str, detail: str) -> None:
        log_event(self._connection, kind, self._actor.name, f"{detail}: {self.reason}")

    def note(self, record_id: str, kind: str, hash_: str = "") -> None:
        takedown = Takedown(record_id, hash_, kind, self.reason, self._actor.name, dates.now())
        store_takedown(self._connection, takedown)

    def announce(self, record_ids: Iterable[str]) -> None:
        """Put records in the change log again, so that all that follows it reads them anew."""
        chains = self.snapshot.chains(record_ids)
        rows = Rows()
        self.transaction.log(rows, [chain[-1] for chain in chains.values()])
        rows.store(self._connection)
        self.snapshot.reread_profiles()
        rebuild_links(self.snapshot, chains)
        closed = find_takedowns(self._connection, kind=CLOSED, hash="")
        write_closed_records(self._connection, [takedown.record_id for takedown in closed])

    def with_amendments(self, record_id: str) -> list[str]:
        """Return a record's id, and those of every node's amendments of it, which quote it."""
        names = (charter.name for charter in origins.known_charters(self._connection).values())
        return [record_id, *self.snapshot.chains(amendment_id(name, record_id) for name in names)]

    def erase_file(self, sha256: str) -> None:
        """Erase a file from every record that has it. Peers do so too if the record is ours."""
        holders = select(deposits.c.record_id).filter_by(sha256=sha256).distinct()
        record_ids = self._connection.scalars(holders).all()
        for record_id in record_ids:
            self.note(record_id, ERASED_FILE, sha256)
            history = self.snapshot.history(record_id)
            if history and history[-1].body and self.can_sign(record_id):
                content = dict(history[-1].published)
                if "copies" in content:
                    content["copies"] = [
                        copy for copy in content["copies"] if copy["sha256"] != sha256
                    ]
                redaction.append_redaction(
                    self.transaction, record_id, content, [sha256], self.reason
                )
        condemn(self._connection, next(iter(record_ids), ""), [sha256])
        self.announce(record_ids)


@contextmanager
def taking_down(node: Node, actor: Actor, reason: str) -> Iterator[TakingDown]:
    actor.require(ADMINISTRATOR)
    require_reason(reason)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        yield TakingDown(node, transaction, actor, reason)
    node.update_followers()
    erase_due(node)


def withdraws_as_administrator(snapshot: Snapshot, actor: Actor, record: Record) -> bool:
    """Tell whether the actor can withdraw a record only by taking it down, and may do that."""
    is_editors_case = is_own(snapshot, actor, record) or forwarding_peer(snapshot, record)
    return ADMINISTRATOR in actor.roles and not (
        is_editors_case and actor.may_edit(record.collection)
    )


def withdraw(node: Node, actor: Actor, record_id: str, reason: str) -> None:
    """Withdraw our own record by a signed version. Hide any other here, history and all."""
    with taking_down(node, actor, reason) as steps:
        head = _live_head(steps.snapshot, record_id)
        if steps.can_sign(record_id) and namespace_of(record_id) not in PUBLISHERS:
            write = Write(record_id, head.collection, None, head.number, admin=_owner_of(head))
            steps.transaction.append([write], reason)
            steps.note(record_id, DELETED)
        else:
            for hidden_id in steps.with_amendments(record_id):
                steps.note(hidden_id, WITHDRAWN)
        steps.announce(steps.with_amendments(record_id))
        steps.log("takedown", f"{record_id} withdrawn")


def close(node: Node, actor: Actor, record_id: str, reason: str, sha256: str = "") -> None:
    """Make a record need sign-in, or keep one of its files from all but administrators."""
    with taking_down(node, actor, reason) as steps:
        earlier = find_takedowns(steps.snapshot.connection, record_id=record_id, hash=sha256)
        if earlier:
            raise Refused(N_("This has already been taken down."))
        steps.note(record_id, CLOSED, sha256)
        steps.announce(steps.with_amendments(record_id))
        steps.log("takedown", f"{record_id} {sha256} closed")


def erase_file(node: Node, actor: Actor, sha256: str, reason: str) -> None:
    with taking_down(node, actor, reason) as steps:
        steps.erase_file(sha256)
        steps.log("redaction", f"file {sha256}")


def redact_version(node: Node, actor: Actor, version: Version, reason: str) -> bool:
    """Redact a version, and return whether its content was removed as well as its admin data.

    Content stays for as long as it is the record's newest.
    """
    with taking_down(node, actor, reason) as steps:
        steps.log("redaction", f"{version.id} {version.number}")
        if steps.can_sign(version.id):
            return redaction.redact(steps.transaction, version, reason)

        head = steps.snapshot.history(version.id)[-1]
        envelope = redaction.envelope_of(version)
        removes_content = not version.deleted and version.body != head.body
        hashes = [envelope["admin"], *([envelope["content"]] if removes_content else [])]
        for hash_ in hashes:
            steps.note(version.id, ERASED, hash_)
        condemn(steps.snapshot.connection, version.id, hashes)
        steps.announce([version.id])
        return removes_content


def lift(node: Node, actor: Actor, record_id: str, hash_: str, reason: str) -> None:
    """Undo a takedown. What was erased comes back only if a peer sends it again."""
    with taking_down(node, actor, reason) as steps:
        connection = steps.snapshot.connection
        takedowns = find_takedowns(connection, record_id=record_id, hash=hash_)
        if not takedowns:
            raise Refused(N_("This has already been decided."))
        kind = takedowns[0].kind
        for lifted_id in steps.with_amendments(record_id) if kind == WITHDRAWN else [record_id]:
            if find_takedowns(connection, record_id=lifted_id, hash=hash_, kind=kind):
                remove_takedown(connection, lifted_id, hash_)
        if kind == DELETED:
            _restore(steps, record_id)
        steps.announce(steps.with_amendments(record_id))
        steps.log("takedown", f"{record_id} {hash_} restored")


def list_takedowns(snapshot: Snapshot, **filters: str) -> list[Takedown]:
    return find_takedowns(snapshot.connection, **filters)


def files_of(snapshot: Snapshot, record_id: str) -> dict[str, str]:
    """Return the names of the files that are stored for a record, by their hashes."""
    names: dict[str, str] = {}
    for point in snapshot.timelines([record_id]).get(record_id, ()):
        attachments = point.cause.admin.get("vetting", {}).get("attachments", ())
        names |= {
            file["sha256"]: file["name"]
            for file in (*point.state.content.get("copies", ()), *attachments)
        }
    stored = snapshot.connection.scalars(select(deposits.c.sha256).filter_by(record_id=record_id))
    return {sha256: names.get(sha256, sha256) for sha256 in stored}


def _restore(steps: TakingDown, record_id: str) -> None:
    history = steps.snapshot.history(record_id)
    head = history[-1]
    if last := next((version for version in reversed(history) if version.published), None):
        write = Write(
            record_id,
            head.collection,
            last.published,
            head.number,
            action="revert",
            admin=_owner_of(head),
        )
        steps.transaction.append([write], steps.reason)


def _live_head(snapshot: Snapshot, record_id: str) -> Version:
    history = snapshot.history(record_id)
    if not history or not history[-1].published:
        raise Refused(N_("This has already been taken down."))
    return history[-1]


def _owner_of(head: Version) -> dict[str, str]:
    return {"owner": head.admin["owner"]} if "owner" in head.admin else {}
