"""Taking a peer's changes. Each page is stored with the place it reaches, so a sync resumes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from urllib.parse import urlencode

from filelock import FileLock

from portal.model import dates
from portal.model.identifiers import id_in_urn, namespace_of
from portal.model.messages import N_, Message
from portal.model.versions import canonical, sha256
from portal.protocols.oai_requests import OaiError, Place, place_of
from portal.registry import runs
from portal.registry.network import peers
from portal.registry.network.peers import ACTIVE, Peer
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.sources.chains import read_page
from portal.sources.files import SourceError
from portal.store import origins
from portal.store.chains import Chain
from portal.sync import files, trust
from portal.sync.client import STRANGE, Client, calling, strange_unless_sound
from portal.sync.descriptions import Description
from portal.sync.http_client import Unreachable
from portal.sync.ingest import NOBODY, ingest_chains
from portal.sync.selection import Selection, selection_from

MAX_PAGES = 20_000
_FIRST_RETRY_SECONDS = 15
_AFTER_ALL = "~"


@dataclass
class SyncResult:
    records: int = 0
    versions: int = 0
    refused: int = 0
    files: int = 0
    requests: int = 0
    problem: Message | None = None

    @property
    def summary(self) -> Message:
        text = N_(
            "Records: %(records)s. Versions: %(versions)s. Files: %(files)s. "
            "Quarantined: %(refused)s."
        )
        return Message(
            text, {n: getattr(self, n) for n in ("records", "versions", "files", "refused")}
        )


def sync_due(node: Node) -> None:
    for peer in peers.list_peers(node, state=ACTIVE):
        if peer.due <= dates.now():
            sync(node, peer)


def sync(node: Node, peer: Peer) -> SyncResult:
    """Never raises for a fault of the peer: the outcome's `problem` names it."""
    outcome = SyncResult()
    with FileLock(node.settings.home / f"sync-{peer.name}.lock"):
        # Set first, so that news which comes during this run brings on another.
        peers.note(node, peer, due=dates.after(timedelta(minutes=peer.terms.minutes)))
        peer = next(iter(peers.list_peers(node, fingerprint=peer.fingerprint)), peer)
        try:
            with calling(node, peer) as client:
                _Harvest(client, outcome).run()
                outcome.requests = client.requests
            peers.note(node, peer, synced_at=dates.now(), failures=0, problem={})
        except (Refused, SourceError) as error:
            outcome.problem = error.message
            _back_off(node, peer, error)
        finally:
            node.update_followers()
    said = [outcome.summary, *([outcome.problem] if outcome.problem else [])]
    runs.note_run(
        node, runs.SYNC, peer.name, said, went_well=not (outcome.problem or outcome.refused)
    )
    return outcome


def _back_off(node: Node, peer: Peer, error: Refused | SourceError) -> None:
    doubling = min(_FIRST_RETRY_SECONDS * 2 ** min(peer.failures, 20), peer.terms.minutes * 60)
    asked = min(getattr(error, "retry_after", 0), peers.MAX_MINUTES * 60)
    due = dates.after(timedelta(seconds=max(doubling, asked)))
    peers.note(node, peer, due=due, failures=peer.failures + 1, problem=error.message.as_data())


def greet(client: Client) -> Description:
    """Tell a peer what we hold of its records, and hear how it stands."""
    node, peer = client.node, client.peer
    with node.store.local() as connection:
        known = [
            [key, len(one.statements)] for key, one in origins.known_charters(connection).items()
        ]
        others = peers.find_peers(connection)
        mode = "mirror" if node.is_mirror_by(connection) else "source"
    holds: dict[str, bool] = {}
    for one in others:
        for name in (n for n, cursor in one.cursors.items() if cursor["after"] == _AFTER_ALL):
            holds[name] = holds.get(name, False) or (
                one.terms.is_whole and not one.offers["withheld"]
            )
    answer = client.ask("hello", charters=known, holds=holds, mode=mode)
    with strange_unless_sound():
        said = Description.model_validate(answer)
    about = {"title": said.title, "mode": said.mode, "seen_at": dates.now()}
    peers.note(node, peer, offers=said.as_kept, **about)
    return said


class _Harvest:
    def __init__(self, client: Client, outcome: SyncResult) -> None:
        self._client, self._node, self._peer = client, client.node, client.peer
        self._outcome, self._cursors = outcome, dict(client.peer.cursors)

    def run(self) -> None:
        said = greet(self._client)
        names, refusal = self._trust(said)
        terms = {
            k: v
            for k, v in asdict(self._peer.terms).items()
            if k in ("collections", "listed", "search")
        }
        self._stamp = sha256(canonical([said.epoch, said.withheld, terms]))[:16]
        self._cursors = {
            n: c for n, c in self._cursors.items() if n in names and c["stamp"] == self._stamp
        }
        end = (said.position, _AFTER_ALL)
        if behind := [name for name in names if self._after(name) < end]:
            selection = selection_from(self._client)
            for name in behind:
                self._harvest(name, said, selection)
            self._fetch_selected(names, selection)
        if behind or self._peer.failures or self._peer.synced_at[:10] != dates.today():
            self._outcome.files = files.copy_new_files(self._client, names)
        with self._node.store.local() as connection:
            whole = names if self._peer.terms.is_whole else ()
            trust.settle_sources(connection, self._node.fingerprint, whole)
            peers.update_peer(connection, self._peer, cursors=self._cursors)
        if self._cursors.keys() != self._peer.cursors.keys():
            greet(self._client)
        if refusal:
            raise refusal

    def _trust(self, said: Description) -> tuple[list[str], Refused | None]:
        names, refusal = [], None
        with self._node.store.writing(NOBODY) as transaction:
            connection = transaction.connection
            for name in trust.taken_namespaces(connection, self._peer, said):
                try:
                    trust.pin(transaction, said, name)
                    names.append(name)
                except Refused as refused:
                    refusal = refused
            trust.learn_charters(connection, said)
            if names:
                trust.keep_closed(connection, said)
        return names, refusal

    def _after(self, name: str) -> tuple[int, str]:
        cursor = self._cursors.get(name)
        return (cursor["position"], cursor["after"]) if cursor else (0, "")

    def _harvest(self, name: str, said: Description, selection: Selection) -> None:
        place = Place("gdfr", f"namespace:{name}", "", "", said.epoch, self._after(name))
        for _ in range(MAX_PAGES):
            query = urlencode({"verb": "ListRecords", "resumptionToken": place.token})
            page = read_page(self._client.get(f"/oai?{query}"), self._peer.url)
            if page.error not in ("", "noRecordsMatch"):
                raise Unreachable(
                    N_("It answered with the OAI-PMH error %(code)s."), code=page.error[:40]
                )
            chains = dict(page.chains)
            for found in self._client.chains([id_in_urn(one) for one in page.deleted]):
                chains |= found
            after = self._next(page.token, place) if page.token else (said.position, _AFTER_ALL)
            place = place._replace(after=after)
            self._cursors[name] = {"stamp": self._stamp, "position": after[0], "after": after[1]}
            self._store(chains, selection)
            if not page.token:
                return
        raise Unreachable(STRANGE)

    def _next(self, token: str, place: Place) -> tuple[int, str]:
        """A token that does not lead further on would make the harvest loop."""
        with suppress(OaiError):
            following = place_of({"resumptionToken": token}, place.epoch)
            if following[:5] == place[:5] and following.after > place.after:
                return following.after
        raise Unreachable(STRANGE)

    def _fetch_selected(self, names: list[str], selection: Selection) -> None:
        """A record can come to match a search without changing itself."""
        with self._node.store.reading() as snapshot:
            wanted = {one for one in selection.ids or () if namespace_of(one) in names}
            missing = sorted(wanted - snapshot.records(wanted).keys())
        for chains in self._client.chains(missing):
            self._store(chains, selection)

    def _store(self, chains: Mapping[str, Chain], selection: Selection) -> None:
        with self._node.store.writing(NOBODY) as transaction:
            held = (
                ()
                if selection.terms.is_whole
                else transaction.snapshot.records(filter(id_in_urn, chains))
            )
            wanted = {
                key: chain
                for key, chain in chains.items()
                if key in held
                or selection.wants(key, str(chain and chain[0].said.get("collection")))
            }
            receipt = ingest_chains(transaction, self._peer.name, wanted)
            peers.update_peer(transaction.connection, self._peer, cursors=self._cursors)
        self._outcome.records += len(receipt.records)
        self._outcome.versions += receipt.versions
        self._outcome.refused += len(receipt.rejections)
