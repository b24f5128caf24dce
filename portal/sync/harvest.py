"""Harvesting a peer's new versions by OAI-PMH.

Each page is stored together with the cursor that it reaches, so an interrupted sync resumes.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from urllib.parse import urlencode

from filelock import FileLock

from portal.model import dates
from portal.model.identifiers import id_in_urn, namespace_of
from portal.model.messages import N_, Message
from portal.model.versions import canonical, sha256
from portal.protocols.oai_requests import ListPosition, OaiError, list_position
from portal.registry import runs
from portal.registry.network import peers
from portal.registry.network.peers import ACTIVE, AFTER_ALL_IDS, Peer
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.takedown.erasure import erase_due
from portal.sources.chains import read_page
from portal.sources.files import SourceError
from portal.store import origins
from portal.store.chains import Chain
from portal.sync import files, trust
from portal.sync.client import MALFORMED_ANSWER, Client, connect
from portal.sync.contact import agree_on_namespaces, handshake
from portal.sync.descriptions import Description
from portal.sync.http_client import Unreachable
from portal.sync.ingest import NOBODY, ingest_chains
from portal.sync.selection import Selection, resolve_selection

MAX_PAGES = 20_000
_FIRST_RETRY_SECONDS = 15
_IS_BEHIND = N_(
    "%(peer)s has lost history that this node has seen. Either it is an older copy of itself, "
    "or someone else has its key. Tell its administrator."
)
_OTHER_ORIGIN = N_(
    "%(peer)s now takes “%(name)s” from another node, so our copy stands still. Take “%(name)s” "
    "anew from it or from another peer."
)


@dataclass
class SyncResult:
    """The counts of one sync with a peer, and the `problem` that stopped it, if any."""

    records: int = 0
    versions: int = 0
    refused: int = 0
    files: int = 0
    requests: int = 0
    problem: Message | None = None
    notices: list[Message] = field(default_factory=list)

    @property
    def summary(self) -> Message:
        text = N_(
            "Records: %(records)s. Versions: %(versions)s. Files: %(files)s. "
            "Quarantined: %(refused)s."
        )
        counts = {
            "records": self.records,
            "versions": self.versions,
            "files": self.files,
            "refused": self.refused,
        }
        return Message(text, counts)


def sync_due_peers(node: Node) -> None:
    for peer in peers.list_peers(node, state=ACTIVE):
        # A time that no interval explains was set by a clock that was ahead.
        if not dates.now() < peer.due <= dates.after(timedelta(minutes=peers.MAX_MINUTES + 1)):
            sync(node, peer)


def sync(node: Node, peer: Peer) -> SyncResult:
    """Fetch and store what is new at a peer, and log the run.

    A fault of the peer is never raised: the result's `problem` names it.
    """
    result = SyncResult()
    with FileLock(node.settings.home / f"sync-{peer.name}.lock"):
        # Set first, so that news which comes during this run brings on another.
        peers.update_columns(node, peer, due=dates.after(timedelta(minutes=peer.terms.minutes)))
        # Another sync may have moved the cursors while this one waited for the lock.
        if stored_peers := peers.list_peers(node, fingerprint=peer.fingerprint):
            peer = stored_peers[0]

        try:
            with connect(node, peer) as client:
                _Harvest(client, result).run()
                result.requests = client.requests
            peers.update_columns(node, peer, synced_at=dates.now(), failures=0, problem={})
        except (Refused, SourceError) as error:
            result.problem = error.message
            _back_off(node, peer, error)
        finally:
            node.update_followers()
            erase_due(node)

    messages = [result.summary, *result.notices]
    if result.problem:
        messages.append(result.problem)
    succeeded = not (result.problem or result.refused or result.notices)
    runs.record_run(node, runs.SYNC, peer.name, messages, succeeded=succeeded)
    return result


def _back_off(node: Node, peer: Peer, error: Refused | SourceError) -> None:
    """Record a failure, and wait twice as long as last time, or as long as the peer asks."""
    doubled_seconds = _FIRST_RETRY_SECONDS * 2 ** min(peer.failures, 20)
    backoff_seconds = min(doubled_seconds, peer.terms.minutes * 60)
    requested_seconds = min(getattr(error, "retry_after", 0), peers.MAX_MINUTES * 60)
    due = dates.after(timedelta(seconds=max(backoff_seconds, requested_seconds)))
    peers.update_columns(
        node, peer, due=due, failures=peer.failures + 1, problem=error.message.as_data()
    )


class _Harvest:
    """One harvest of one peer, which adds its counts to a `SyncResult`."""

    def __init__(self, client: Client, result: SyncResult) -> None:
        self._client = client
        self._node = client.node
        self._peer = client.peer
        self._result = result
        self._cursors = dict(client.peer.cursors)

    def run(self) -> None:
        description = handshake(self._client)
        self._notice_lost_history(description)
        namespaces, refusal, notices = agree_on_namespaces(self._client, description)
        self._result.notices += notices
        # Following a recovery or a succession starts the harvest again.
        for stored in peers.list_peers(self._node, fingerprint=self._peer.fingerprint):
            self._cursors |= {
                name: cursor for name, cursor in stored.cursors.items() if not cursor["stamp"]
            }

        stamp = self._cursor_stamp(description)
        stalled = self._stalled_cursors(description)
        self._cursors = stalled | {
            namespace: cursor
            for namespace, cursor in self._cursors.items()
            if namespace in namespaces and cursor["stamp"] == stamp
        }
        for namespace in stalled:
            refusal = Refused(_OTHER_ORIGIN, peer=self._peer.name, name=namespace)

        end_of_log = (description.position, AFTER_ALL_IDS)
        outdated = [name for name in namespaces if self._last_harvested(name) < end_of_log]
        if outdated:
            selection = resolve_selection(self._client)
            for namespace in outdated:
                self._harvest_namespace(namespace, description, selection, stamp)
            self._fetch_newly_selected(namespaces, selection)

        is_first_sync_today = self._peer.synced_at[:10] != dates.today()
        if outdated or self._peer.failures or is_first_sync_today:
            self._result.files = files.copy_new_files(self._client, namespaces)

        with self._node.store.local() as connection:
            complete_namespaces = namespaces if self._peer.terms.is_whole else ()
            trust.update_source_nodes(connection, self._node.fingerprint, complete_namespaces)
            peers.update_peer(connection, self._peer, cursors=self._cursors)
        if self._cursors.keys() != self._peer.cursors.keys():
            handshake(self._client)  # to tell the peer which namespaces we now copy
        if refusal:
            raise refusal

    def _notice_lost_history(self, description: Description) -> None:
        before = self._peer.offers
        has_gone_back = (
            before.get("epoch") == description.epoch and before["position"] > description.position
        )
        if description.is_behind or has_gone_back:
            self._result.notices.append(Message(_IS_BEHIND, {"peer": self._peer.name}))
            self._cursors = {
                name: {**cursor, "stamp": ""} for name, cursor in self._cursors.items()
            }

    def _stalled_cursors(self, description: Description) -> dict[str, dict[str, object]]:
        """Return a cursor for each namespace that we took from the peer until it changed origin."""
        with self._node.store.local() as connection:
            ours = origins.known_namespaces(connection)
        return {
            name: {"stamp": "", "position": 0, "after": "", "origin": ours[name].origin}
            for name, cursor in self._cursors.items()
            if name in ours.keys() & description.namespaces.keys()
            and cursor.get("origin", ours[name].origin)
            == ours[name].origin
            != description.namespaces[name].origin
        }

    def _cursor_stamp(self, description: Description) -> str:
        """Hash all that a cursor depends on. When any of it changes, the harvest starts again.

        Our abilities count, since the peer passed over records before this node was upgraded.
        """
        terms = self._peer.terms
        filters = {"collections": terms.collections, "listed": terms.listed, "search": terms.search}
        conditions = [description.epoch, description.withheld, filters, list(peers.ABILITIES)]
        return sha256(canonical(conditions))[:16]

    def _last_harvested(self, namespace: str) -> tuple[int, str]:
        """Return the log position and the record id after which the harvest goes on."""
        cursor = self._cursors.get(namespace)
        return (cursor["position"], cursor["after"]) if cursor else (0, "")

    def _harvest_namespace(
        self, namespace: str, description: Description, selection: Selection, stamp: str
    ) -> None:
        start = self._last_harvested(namespace)
        place = ListPosition("gdfr", f"namespace:{namespace}", "", "", description.epoch, start)
        for _ in range(MAX_PAGES):
            chains, next_token = self._fetch_page(place)
            if next_token:
                place = _next_place(next_token, place)
                position, last_id = place.after
            else:
                position = description.position
                last_id = AFTER_ALL_IDS

            self._cursors[namespace] = {
                "stamp": stamp,
                "position": position,
                "after": last_id,
                "origin": description.namespaces[namespace].origin,
            }
            self._store_chains(chains, selection)
            if not next_token:
                return
        raise Unreachable(MALFORMED_ANSWER)

    def _fetch_page(self, place: ListPosition) -> tuple[dict[str, Chain], str]:
        """Return a page's chains, and the token of the next page if there is one."""
        query = urlencode({"verb": "ListRecords", "resumptionToken": place.token})
        page = read_page(self._client.get(f"/oai?{query}"), self._peer.url)
        if page.error not in ("", "noRecordsMatch"):
            text = N_("It answered with the OAI-PMH error %(code)s.")
            raise Unreachable(text, code=page.error[:40])

        chains = dict(page.chains)
        # OAI-PMH gives only the header of a deleted record, so its chain is fetched separately.
        deleted_ids = [id_in_urn(urn) for urn in page.deleted]
        for deleted_chains in self._client.fetch_chains(deleted_ids):
            chains |= deleted_chains
        return chains, page.token

    def _fetch_newly_selected(self, namespaces: list[str], selection: Selection) -> None:
        """Fetch selected records that we lack. One can come to match a search without changing."""
        selected_ids = {
            record_id for record_id in selection.ids or () if namespace_of(record_id) in namespaces
        }
        with self._node.store.reading() as snapshot:
            missing_ids = sorted(selected_ids - snapshot.records(selected_ids).keys())
        for chains in self._client.fetch_chains(missing_ids):
            self._store_chains(chains, selection)

    def _store_chains(self, chains: Mapping[str, Chain], selection: Selection) -> None:
        """Store the cursors, and those chains that are selected or that we already have."""
        with self._node.store.writing(NOBODY) as transaction:
            stored_ids: Collection[str] = ()
            if not selection.terms.is_whole:
                stored_ids = transaction.snapshot.records(filter(id_in_urn, chains))
            selected_chains = {
                record_id: chain
                for record_id, chain in chains.items()
                if record_id in stored_ids or selection.includes(record_id, _collection_of(chain))
            }
            receipt = ingest_chains(transaction, self._peer.name, selected_chains)
            peers.update_peer(transaction.connection, self._peer, cursors=self._cursors)

        self._result.records += len(receipt.records)
        self._result.versions += receipt.versions
        self._result.refused += len(receipt.rejections)


def _next_place(token: str, place: ListPosition) -> ListPosition:
    """Read a resumption token. It must lead further on in the same list, or we would loop."""
    with suppress(OaiError):
        next_place = list_position({"resumptionToken": token}, place.epoch)
        is_same_list = next_place._replace(after=place.after) == place
        if is_same_list and next_place.after > place.after:
            return next_place
    raise Unreachable(MALFORMED_ANSWER)


def _collection_of(chain: Chain) -> str:
    """Return the collection that a chain claims to be in. The chain has not been checked yet."""
    return str(chain[0].envelope_fields.get("collection")) if chain else ""
