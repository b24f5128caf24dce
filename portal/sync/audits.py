"""An audit in the manner of LOCKSS: check ourselves, poll peers, and repair from good copies."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta

from filelock import FileLock

from portal.model import dates
from portal.model.identifiers import namespace_of
from portal.model.messages import N_, Message
from portal.registry import runs
from portal.registry.network import membership, peers
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import origins
from portal.store.state import read_state, write_state
from portal.sync import files, harvest, polls, self_check, trust
from portal.sync.client import Client, calling, strange_unless_sound
from portal.sync.descriptions import Description
from portal.sync.selection import Selection, selection_from
from portal.sync.verdicts import Ballot, Finding, judge

_DUE = "audit_due"
_LISTED = 50
_FILE = N_("The file %(name)s is damaged or missing.")


@dataclass
class AuditReport:
    """`traffic` is in bytes. A peer that could not be asked is `unheard`, which is no alarm."""

    checked: int = 0
    findings: list[Finding] = field(default_factory=list)
    heard: list[str] = field(default_factory=list)
    unheard: list[Message] = field(default_factory=list)
    traffic: int = 0

    @property
    def open(self) -> list[Finding]:
        return [one for one in self.findings if one.is_open]

    @property
    def summary(self) -> Message:
        text = N_(
            "Records checked: %(checked)s. Peers polled: %(peers)s. Findings: %(found)s. "
            "Still open: %(open)s."
        )
        counts = {"peers": len(self.heard), "found": len(self.findings), "open": len(self.open)}
        return Message(text, {"checked": self.checked, **counts})


def ask_for_audit(node: Node) -> None:
    with node.store.local() as connection:
        write_state(connection, _DUE, "0")


def audit_due(node: Node) -> None:
    with node.store.local() as connection:
        due, days = (
            read_state(connection, _DUE),
            membership.maintenance_settings(connection).audit_days,
        )
        following = dates.after(timedelta(days=days))
        if due is None or due <= dates.now() or due > following:
            write_state(connection, _DUE, following)
    if due is not None and due <= dates.now():
        audit(node, repair=True)


def audit(node: Node, *, repair: bool = False) -> AuditReport:
    with FileLock(node.settings.home / "audit.lock"):
        report = _Audit(node, repair).run()
    node.update_followers()
    shown = sorted(report.findings, key=lambda one: not one.is_open)[:_LISTED]
    said = [report.summary, *report.unheard, *(one.message for one in shown)]
    runs.note_run(node, runs.AUDIT, "", said, went_well=not report.open)
    return report


class _Audit:
    def __init__(self, node: Node, repair: bool) -> None:
        self._node, self._repair, self._report = node, repair, AuditReport()
        self._ballots: dict[str, Ballot] = defaultdict(Ballot)
        self._selections: dict[str, list[Selection]] = defaultdict(list)
        self._differing: dict[str, set[str]] = defaultdict(set)
        self._agreed: dict[str, list[set[str]]] = defaultdict(list)
        self._said: dict[str, Description] = {}

    def run(self) -> AuditReport:
        node, report = self._node, self._report
        active = peers.list_peers(node, state=peers.ACTIVE)
        for peer in active:  # so that mere lag is no finding
            harvest.sync(node, peer)
        with node.store.reading() as snapshot:
            report.checked, self._damaged = self_check.damaged_chains(snapshot)
            self._files = set(self_check.damaged_files(node, snapshot))
        lacking_files = set(self._files)
        for step in (self._meet, self._poll, self._collect):
            active = [peer for peer in active if self._with(peer, step)]
        report.heard = [peer.name for peer in active]
        for record_id in sorted({*self._damaged, *self._ballots}):
            ballot = self._ballots[record_id]
            ballot.damage, ballot.agreeing = self._damaged.get(record_id), self._agreeing(record_id)
            report.findings += judge(node, record_id, ballot, repair=self._repair)
        if self._repair and report.open:
            self._drop_what_went_with_other_repairs()
        for one in sorted(lacking_files):
            finding = Finding(
                one[0], Message(_FILE, {"name": one[1]}), is_repaired=one not in self._files
            )
            report.findings.append(finding)
        return report

    def _drop_what_went_with_other_repairs(self) -> None:
        """A row whose id was damaged looks like another record, until its real one is mended."""
        with self._node.store.reading() as snapshot:
            gone = self._damaged.keys() - self_check.damaged_chains(snapshot)[1].keys()
        kept = (
            one
            for one in self._report.findings
            if not (
                one.is_open and one.record_id in gone and not self._ballots[one.record_id].offers
            )
        )
        self._report.findings = list(kept)

    def _with(self, peer: Peer, step: Callable[[Client], None]) -> bool:
        try:
            with calling(self._node, peer) as client:
                step(client)
                self._report.traffic += client.traffic
        except Refused as error:
            text = N_("%(label)s: %(value)s")
            self._report.unheard.append(Message(text, {"label": peer.name, "value": error.message}))
            return False
        return True

    def _meet(self, client: Client) -> None:
        said = self._said[client.peer.name] = harvest.greet(client)
        with self._node.store.local() as connection:
            names = trust.taken_namespaces(connection, client.peer, said)
        selection = selection_from(client)
        for name in names:
            self._selections[name].append(selection)

    def _poll(self, client: Client) -> None:
        said = self._said[client.peer.name]
        with self._node.store.local() as connection:
            known = origins.known_namespaces(connection)
        for name, origin, source in known.values():
            if name in said.namespaces and said.namespaces[name].origin == origin:
                wanted = None if source == self._node.fingerprint else self._selections[name]
                self._differing[client.peer.name] |= set(
                    self._compare(client, name, origin, wanted)
                )

    def _compare(
        self, client: Client, name: str, origin: str, wanted: list[Selection] | None
    ) -> Iterator[str]:
        """The records that the peer holds otherwise, or that we should hold and do not."""
        poll = {"namespace": name, "origin": origin, "nonce": secrets.token_hex(16)}
        with self._node.store.reading() as snapshot:
            withheld = frozenset(self._said[client.peer.name].withheld)
            ours = polls.votes(snapshot.hiding(withheld), name, origin, poll["nonce"])
        with strange_unless_sound():
            pairs = zip(
                polls.bucket_hashes(ours), client.ask("poll", **poll)["buckets"], strict=True
            )
            unequal = [number for number, (a, b) in enumerate(pairs) if a != b]
            listed = client.ask("poll", **poll, buckets=unequal)["votes"] if unequal else {}
            theirs = {str(key): (str(kind), str(salted)) for key, (kind, salted) in listed.items()}
        same = {k for k in ours if polls.bucket_of(k) not in unequal or theirs.get(k) == ours[k]}
        self._agreed[name].append(same)
        for key, (collection, _) in theirs.items():
            is_wanted = wanted is None or any(one.wants(key, collection) for one in wanted)
            if key not in same and namespace_of(key) == name and (key in ours or is_wanted):
                yield key

    def _collect(self, client: Client) -> None:
        for chains in client.chains(
            sorted(self._differing[client.peer.name] | self._damaged.keys())
        ):
            for record_id, chain in chains.items():
                self._ballots[record_id].offers[client.peer.name] = chain
        if self._repair:
            self._files -= {one for one in sorted(self._files) if files.copy_file(client, *one)}

    def _agreeing(self, record_id: str) -> int:
        return sum(record_id in same for same in self._agreed[namespace_of(record_id)])
