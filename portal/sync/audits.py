"""An audit in the manner of LOCKSS: check ourselves, poll peers, and repair from good copies."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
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
from portal.search.backend import SearchUnavailable
from portal.store import origins
from portal.store.state import AUDIT_DUE, read_state, write_state
from portal.store.takedowns import incomplete_ids
from portal.sync import files, harvest, self_check, trust
from portal.sync.client import Client, connect, parsing_answer
from portal.sync.contact import handshake
from portal.sync.descriptions import Description
from portal.sync.evidence import irregularities, polls
from portal.sync.evidence.verdicts import AuditFinding, Ballot, judge
from portal.sync.selection import Selection, resolve_selection

_MAX_LOGGED_FINDINGS = 50
_DAMAGED_FILE = N_("The file %(name)s is damaged or missing.")


@dataclass
class AuditReport:
    """What an audit checked, and what it found.

    `peer_errors` says why some peers could not be polled, which is no cause for alarm.
    """

    records_checked: int = 0
    findings: list[AuditFinding] = field(default_factory=list)
    polled_peers: list[str] = field(default_factory=list)
    peer_errors: list[Message] = field(default_factory=list)
    traffic_bytes: int = 0

    @property
    def open(self) -> list[AuditFinding]:
        """The findings that still need attention here."""
        return [finding for finding in self.findings if finding.is_open]

    @property
    def summary(self) -> Message:
        text = N_(
            "Records checked: %(checked)s. Peers polled: %(peers)s. Findings: %(found)s. "
            "Still open: %(open)s."
        )
        counts = {
            "checked": self.records_checked,
            "peers": len(self.polled_peers),
            "found": len(self.findings),
            "open": len(self.open),
        }
        return Message(text, counts)


def request_audit(node: Node) -> None:
    """Make an audit due now, so that the scheduler runs it."""
    with node.store.local() as connection:
        write_state(connection, AUDIT_DUE, "0")


def run_due_audit(node: Node) -> None:
    """Audit and repair the node if that is due, and keep the next audit scheduled."""
    with node.store.local() as connection:
        due = read_state(connection, AUDIT_DUE)
        days = membership.maintenance_settings(connection).audit_days
        next_due = dates.after(timedelta(days=days))
        # The last case is that the interval has been shortened.
        if due is None or due <= dates.now() or due > next_due:
            write_state(connection, AUDIT_DUE, next_due)

    if due is not None and due <= dates.now():
        audit(node, repair=True)


def audit(node: Node, *, repair: bool = False, also_asks: Sequence[Peer] = ()) -> AuditReport:
    """Check every record and file, compare them with the peers' copies, and log the run.

    `also_asks` are applicants, from which nothing is taken but what is ours.
    """
    with FileLock(node.settings.home / "audit.lock"):
        report = _Audit(node, repair).run(also_asks)
    with suppress(SearchUnavailable):
        node.index.check()
    node.update_followers()

    open_first = sorted(report.findings, key=lambda finding: not finding.is_open)
    messages = [report.summary, *report.peer_errors]
    messages += [finding.message for finding in open_first[:_MAX_LOGGED_FINDINGS]]
    runs.record_run(node, runs.AUDIT, "", messages, succeeded=not report.open)
    return report


class _Audit:
    """One run of an audit, and what it has learnt so far."""

    def __init__(self, node: Node, repair: bool) -> None:
        self._node = node
        self._repair = repair
        self._report = AuditReport()
        with node.store.local() as connection:
            self._whole_copies = peers.copied_namespaces(connection)
        self._damaged_files: set[files.FileReference] = set()
        # By record id:
        self._damaged_chains: dict[str, Message] = {}
        self._ballots: dict[str, Ballot] = defaultdict(Ballot)
        # By peer name:
        self._descriptions: dict[str, Description] = {}
        self._differing_ids: dict[str, set[str]] = defaultdict(set)
        # By namespace, with an item for each peer:
        self._selections: dict[str, list[Selection]] = defaultdict(list)
        self._agreed_ids: dict[str, list[set[str]]] = defaultdict(list)

    def run(self, also_asks: Sequence[Peer]) -> AuditReport:
        active_peers = peers.list_peers(self._node, state=peers.ACTIVE)
        for peer in active_peers:  # so that mere lag is no finding
            harvest.sync(self._node, peer)
        active_peers = [*peers.list_peers(self._node, state=peers.ACTIVE), *also_asks]

        with self._node.store.reading() as snapshot:
            self._report.records_checked, self._damaged_chains = self_check.damaged_chains(snapshot)
            self._damaged_files = set(self_check.damaged_files(self._node, snapshot))
        files_damaged_at_start = sorted(self._damaged_files)

        # A peer that fails one step is left out of the later ones.
        for step in (self._greet, self._poll, self._fetch_copies):
            active_peers = [peer for peer in active_peers if self._try_step(step, peer)]
        self._report.polled_peers = [peer.name for peer in active_peers]

        self._judge_records()
        if self._repair and self._report.open:
            self._drop_findings_fixed_by_other_repairs()
        for file in files_damaged_at_start:
            problem = Message(_DAMAGED_FILE, {"name": file.sha256})
            is_repaired = file not in self._damaged_files
            self._report.findings.append(AuditFinding(file.record_id, problem, is_repaired))
        self._report.findings += irregularities.findings(
            self._node, self._descriptions, repair=self._repair
        )
        return self._report

    def _try_step(self, step: Callable[[Client], None], peer: Peer) -> bool:
        """Run one step with a peer, and return whether it worked. A failure goes in the report."""
        try:
            with connect(self._node, peer) as client:
                step(client)
                self._report.traffic_bytes += client.traffic_bytes
        except Refused as error:
            values = {"label": peer.name, "value": error.message}
            self._report.peer_errors.append(Message(N_("%(label)s: %(value)s"), values))
            return False
        return True

    def _greet(self, client: Client) -> None:
        """Learn what the peer offers, and which of its records we take."""
        description = handshake(client)
        self._descriptions[client.peer.name] = description
        if client.peer.state == peers.APPLYING:
            return
        with self._node.store.local() as connection:
            namespaces = trust.namespaces_to_take(connection, client.peer, description)
        selection = resolve_selection(client)
        for namespace in namespaces:
            self._selections[namespace].append(selection)

    def _poll(self, client: Client) -> None:
        """Poll the peer about each namespace that has the same origin there as here."""
        offers = self._descriptions[client.peer.name].namespaces
        with self._node.store.local() as connection:
            namespaces = origins.known_namespaces(connection)
        for namespace in namespaces.values():
            offer = offers.get(namespace.name)
            is_asked = (
                client.peer.state == peers.ACTIVE or namespace.source == self._node.fingerprint
            )
            if is_asked and offer is not None and offer.origin == namespace.origin:
                self._poll_namespace(client, namespace)

    def _poll_namespace(self, client: Client, namespace: origins.Namespace) -> None:
        """Note the records on which the peer agrees with us, and those on which it differs.

        A record that we lack counts as a difference only if we should have it.
        """
        nonce = secrets.token_hex(16)
        description = self._descriptions[client.peer.name]
        with self._node.store.reading() as snapshot:
            taken_down = incomplete_ids(snapshot.connection)
            shared = snapshot.hiding(frozenset(description.withheld))
            if peers.CROSSWALK not in description.abilities:
                shared = shared.for_first_release()
            our_votes = polls.cast_votes(shared, namespace.name, namespace.origin, nonce)
        poll = {"namespace": namespace.name, "origin": namespace.origin, "nonce": nonce}
        unequal_buckets, their_votes = _fetch_differing_votes(client, poll, our_votes)

        agreed_ids = {
            record_id
            for record_id, vote in our_votes.items()
            if polls.bucket_of(record_id) not in unequal_buckets
            or their_votes.get(record_id) == vote
        }
        self._agreed_ids[namespace.name].append(agreed_ids)

        for record_id, vote in their_votes.items():
            if (
                record_id in agreed_ids
                or record_id in taken_down
                or namespace_of(record_id) != namespace.name
            ):
                continue
            if record_id in our_votes or self._should_have(namespace, record_id, vote.collection):
                self._differing_ids[client.peer.name].add(record_id)

    def _should_have(self, namespace: origins.Namespace, record_id: str, collection: str) -> bool:
        if namespace.source == self._node.fingerprint:
            return True
        selections = self._selections[namespace.name]
        if not selections:  # its supplier is silent, so other peers may have more than we do
            return namespace.origin == self._node.fingerprint or self._whole_copies.get(
                namespace.name, False
            )
        return any(selection.includes(record_id, collection) for selection in selections)

    def _fetch_copies(self, client: Client) -> None:
        """Fetch the peer's chains of the records in doubt and, to repair them, damaged files."""
        record_ids = self._differing_ids[client.peer.name] | self._damaged_chains.keys()
        for chains in client.fetch_chains(sorted(record_ids)):
            for record_id, chain in chains.items():
                self._ballots[record_id].peer_chains[client.peer.name] = chain

        if self._repair:
            damaged_files = sorted(self._damaged_files)
            self._damaged_files -= {file for file in damaged_files if files.copy_file(client, file)}

    def _judge_records(self) -> None:
        for record_id in sorted({*self._damaged_chains, *self._ballots}):
            agreements = self._agreed_ids[namespace_of(record_id)]
            ballot = self._ballots[record_id]
            ballot.damage = self._damaged_chains.get(record_id)
            ballot.agreeing_peers = sum(record_id in agreed_ids for agreed_ids in agreements)
            self._report.findings += judge(self._node, record_id, ballot, repair=self._repair)

    def _drop_findings_fixed_by_other_repairs(self) -> None:
        """Drop open findings about records that no peer has, and that are no longer damaged.

        A row whose id was damaged looks like another record, until its real one is repaired.
        """
        with self._node.store.reading() as snapshot:
            _, still_damaged = self_check.damaged_chains(snapshot)
        fixed_ids = self._damaged_chains.keys() - still_damaged.keys()
        phantom_ids = {
            record_id for record_id in fixed_ids if not self._ballots[record_id].peer_chains
        }
        self._report.findings = [
            finding
            for finding in self._report.findings
            if not (finding.is_open and finding.record_id in phantom_ids)
        ]


def _fetch_differing_votes(
    client: Client, poll: dict[str, str], our_votes: polls.Votes
) -> tuple[list[int], polls.Votes]:
    """Return the buckets whose hash differs at the peer, and the peer's votes in those buckets."""
    our_hashes = polls.bucket_hashes(our_votes)
    with parsing_answer():
        their_hashes = client.ask("poll", **poll)["buckets"]
        pairs = zip(our_hashes, their_hashes, strict=True)
        unequal_buckets = [bucket for bucket, (ours, theirs) in enumerate(pairs) if ours != theirs]
        if not unequal_buckets:
            return [], {}

        answer = client.ask("poll", **poll, buckets=unequal_buckets)
        their_votes = {
            str(record_id): polls.Vote(str(collection), str(salted_hash))
            for record_id, (collection, salted_hash) in answer["votes"].items()
        }
    return unequal_buckets, their_votes
