"""Taking in chains that were signed elsewhere. None is stored unless all of it checks."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import delete, select, union, update

from portal.model.identifiers import is_record_id, namespace_of
from portal.model.messages import N_, Message
from portal.model.versions import Version
from portal.store import origins, tables
from portal.store.chains import Chain, chain_of, versions_of
from portal.store.rows import Rows
from portal.store.snapshot import batched
from portal.store.verification import (
    fault_in_bodies,
    fault_in_signature,
    faults_in_links,
    removed_bodies,
)
from portal.store.writing import Transaction

_v = tables.versions.c


class Rejection(NamedTuple):
    """A `fork` is properly signed, but parts from the chain that is held at that version."""

    record_id: str
    chain: Chain
    reason: Message
    fork: int = 0


@dataclass
class Receipt:
    records: list[str] = field(default_factory=list)
    versions: int = 0
    rejections: list[Rejection] = field(default_factory=list)


class Receiver:
    def __init__(self, transaction: Transaction) -> None:
        self._transaction, self._connection = transaction, transaction.connection
        self._snapshot = transaction.snapshot
        self._charters = origins.known_charters(self._connection)
        self._namespaces = origins.known_namespaces(self._connection)

    def receive(self, offered: Mapping[str, Chain], replacing: Collection[str] = ()) -> Receipt:
        """Add what is new in these chains. Those in `replacing` take the place of what is held."""
        receipt = Receipt()
        for ids in batched(offered):
            held, rows = self._snapshot.chains(filter(is_record_id, ids)), Rows()
            unheld = [one for one in ids if one not in held and is_record_id(one)]
            orphans = set(
                self._connection.scalars(select(_v.record_id).where(_v.record_id.in_(unheld)))
            )
            changed, removed = [], set[tuple[str, str]]()
            for record_id in ids:
                chain, ours = offered[record_id], held.get(record_id, [])
                is_other = bool(ours and chain and ours[0].origin != chain[0].said.get("origin"))
                ours = [] if is_other or record_id in replacing else ours
                if rejection := self.rejection(record_id, chain, ours):
                    receipt.rejections.append(rejection)
                    continue
                versions = versions_of(chain)
                if is_other or record_id in replacing or record_id in orphans:
                    self._forget(versions, held.get(record_id, []))
                new, renewed = versions[len(ours) :], self._renew_signatures(ours, versions)
                if new or renewed:
                    for version in new:
                        rows.add_received(version)
                    self._transaction.log(rows, new or [ours[-1]])
                    removed |= {(record_id, one) for one in removed_bodies(chain)}
                    changed.append(record_id)
                    receipt.versions += len(new)
            rows.store(self._connection)
            self._snapshot.reread_profiles()
            self._follow_redactions(removed)
            self._relink(changed)
            receipt.records += changed
        return receipt

    def rejection(self, record_id: str, chain: Chain, ours: list[Version]) -> Rejection | None:
        """Why the chain cannot follow on from `ours`, if it cannot."""
        if fault := next(faults_in_links(record_id, chain), None):
            return Rejection(record_id, chain, fault)
        pairs = zip(ours, chain, strict=False)
        shared = next((n for n, (a, b) in enumerate(pairs) if a.hash != b.hash), len(ours))
        line = self.custody(record_id)
        for number, one in enumerate(chain[shared:], shared + 1):
            fault = fault_in_signature(number, one, line) or fault_in_bodies(number, one)
            if fault:
                return Rejection(record_id, chain, fault)
        if shared < min(len(ours), len(chain)):
            text = N_("Version %(number)s is properly signed, but is not the one that is held.")
            return Rejection(record_id, chain, Message(text, {"number": shared + 1}), shared + 1)
        return None

    def custody(self, record_id: str) -> list[origins.Custody]:
        namespace = self._namespaces.get(namespace_of(record_id))
        return origins.custody(self._charters, *(namespace[:2] if namespace else ("", "")))

    def _renew_signatures(self, ours: list[Version], theirs: list[Version]) -> bool:
        """After revoking a key, its node signs the same versions again with a good one."""
        renewed = False
        for old, new in zip(ours, theirs, strict=False):
            if old.signature != new.signature:
                line = self.custody(old.id)
                was, now = (fault_in_signature(1, one, line) for one in chain_of((old, new)))
                if was and not now:
                    self._transaction.replace_signature(old.hash, new.signature)
                    renewed = True
        return renewed

    def _forget(self, versions: list[Version], held: list[Version]) -> None:
        """Make room for a whole chain, whose rows here may be damaged in any column."""
        first, run = versions[0], self._connection.execute
        run(delete(tables.versions).filter_by(record_id=first.id, origin=first.origin))
        for batch in batched(versions):
            run(delete(tables.versions).where(_v.hash.in_([one.hash for one in batch])))
            said = [(one.said, one) for one in chain_of(batch)]
            whole = [
                s[name] for s, one in said for name in ("content", "admin") if getattr(one, name)
            ]
            run(delete(tables.bodies).where(tables.bodies.c.hash.in_(whole)))
        if len(versions) < len(held):
            self._transaction.new_epoch()  # followers only ever add to a record's history

    def _follow_redactions(self, removed: set[tuple[str, str]]) -> None:
        """Equal content is stored once, and no origin can take away what another has said."""
        for record_id, body in removed:
            origin = self._namespaces[namespace_of(record_id)].origin
            using = select(_v.hash).where((_v.content_hash == body) | (_v.admin_hash == body))
            newest = using.join(tables.heads, tables.heads.c.version_hash == _v.hash)
            kept = union(using.where(_v.origin != origin), newest.where(_v.content_hash == body))
            if self._connection.execute(kept).first() is None:
                self._connection.execute(delete(tables.bodies).filter_by(hash=body))

    def _relink(self, ids: Iterable[str]) -> None:
        for batch in batched(self._snapshot.affected(ids)):
            self._connection.execute(delete(tables.links).where(tables.links.c.source.in_(batch)))
            rows = Rows()
            for moments in self._snapshot.timelines(batch).values():
                for number, (cause, state) in enumerate(moments, 1):
                    before = moments[number - 2].state if number > 1 else None
                    rows.add_links(state, before, number, cause.time)
            rows.store(self._connection)

    def hand_over(self, namespace: str, origin: str) -> None:
        """Make this origin's chains the current ones. The earlier origin's stay, by hash."""
        known = self._namespaces.get(namespace)
        if known and known.origin == origin:
            return
        origins.set_origin(self._connection, namespace, origin)
        self._namespaces = origins.known_namespaces(self._connection)
        within = tables.in_namespace(_v.record_id, namespace)
        held = select(_v.record_id, _v.hash).where(within, _v.origin == origin).order_by(_v.number)
        if newest := {row[0]: row[1] for row in self._connection.execute(held)}:
            for record_id, key in newest.items():
                moved = {"origin": origin, "version_hash": key}
                self._connection.execute(update(tables.heads).filter_by(record_id=record_id), moved)
            self._relink(newest)
            self._transaction.new_epoch()
