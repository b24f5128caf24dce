"""Three nodes on loopback, and all that can befall them."""

import shutil
import threading
from contextlib import suppress
from datetime import timedelta

import pytest
from sqlalchemy import select
from werkzeug.serving import make_server

from portal.app import create_app
from portal.model import dates
from portal.model.identifiers import namespace_of
from portal.operations.backup import write_backup
from portal.operations.restore import restore
from portal.registry.network import (
    accounting,
    key_changes,
    membership,
    peers,
    quarantine,
    recoveries,
    succession,
)
from portal.registry.node import KEY_FILE, open_node
from portal.registry.permissions import OPERATOR, Refused
from portal.settings import load_settings
from portal.store import tables
from portal.store.guards import MissingKey, WriteRefused
from portal.store.keys import NodeKey
from portal.sync import harvest, peer_setup, recovery, successors
from portal.sync.notify import notify_peers
from tests.support.network import bad_gateway
from tests.support.nodes import held, new_node, put
from tests.survival.institutions import write_format

PRONOM_RECORD = "pronom:fmt-1"


class Host:
    """An address and the node behind it, with the copies that its administrator keeps."""

    def __init__(self, stack, folder, name, **settings):
        self.name = name
        self.home = folder / name
        self.safe = folder / f"{name}-safe"
        self.safe.mkdir()
        with new_node(self.home, name=name, **settings):
            pass
        self.node = None
        self.open()
        self.is_alive = True
        server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        stack.callback(server.shutdown)
        stack.callback(lambda: self.node.close())
        self.url = f"http://127.0.0.1:{server.port}"

    def _answer(self, environ, start):
        return self.app(environ, start) if self.is_alive else bad_gateway(None, environ, start)

    def open(self, home=None):
        if self.node:
            self.node.close()
        self.node = open_node(load_settings(home or self.home))
        self.app = create_app(self.node, runs_jobs=False)

    def copy_folder(self, target):
        self.node.close()
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(self.home, target)

    def keep_key(self):
        shutil.copy(
            self.home / KEY_FILE, self.safe / NodeKey.load(self.home / KEY_FILE).fingerprint
        )

    def sync(self):
        recovery.rejoin(self.node)
        for peer in peers.list_peers(self.node):
            harvest.sync(self.node, peer)
        successors.find_successors(self.node)

    def versions(self):
        """Return the id of the record of each version in the log, by the version's hash."""
        columns = tables.versions.c
        with self.node.store.local() as connection:
            return dict(connection.execute(select(columns.hash, columns.record_id)).all())

    def quarantined(self):
        chains = quarantine.find_quarantined(self.node, limit=10_000)
        return {
            signed.hash for chain in chains for signed in quarantine.load_chain(self.node, chain)
        }

    def respond(self):
        """Do what the node asks of its administrator, who knows of no thief."""
        with self.node.snapshot() as snapshot:
            has_alarm = accounting.has_alarm(snapshot)
            claims = succession.undecided_claims(snapshot)
        if has_alarm:
            accounting.decide(self.node, OPERATOR, adopts=True)
        for claim in claims[:1]:
            succession.follow(self.node, OPERATOR, claim.namespace, claim.claimant.name)
        if any(isinstance(halt, MissingKey) for halt in self.node.store.halts()):
            key_changes.use_key(
                self.node, OPERATOR, self.safe / self.node.store.charter().signing_key
            )


class World:
    """Each public method is one event, which `random` fills in. A refusal is a fair outcome.

    `copied` has the honest versions that have reached a second node, and `forged` a thief's.
    """

    def __init__(self, stack, folder, random):
        self.random = random
        self.folder = folder
        self.hosts = [
            Host(stack, folder, "alpha"),
            Host(stack, folder, "beta"),
            Host(stack, folder, "gamma", mode="mirror"),
        ]
        self.copied = set()
        self.forged = set()
        self._count = 0

        alpha, beta, _ = self.hosts
        put(alpha.node, PRONOM_RECORD, {"name": "Published"})
        for host in self.hosts:
            for other in self._others(host):
                terms = peers.Terms(takes=not other.node.is_mirror)
                peer_setup.add_peer(host.node, OPERATOR, other.url, other.node.fingerprint, terms)
        for host in (alpha, beta):
            key = key_changes.make_recovery_key(host.node, OPERATOR, host.safe / "recovery")
            for other in self._others(host):
                recoveries.confirm(other.node, OPERATOR, host.name, key)
        if random.random() < 0.5:
            succession.name_successors(
                alpha.node, OPERATOR, [peers.peer_named(alpha.node, "beta")], 30
            )
        for host in self.hosts:
            host.sync()
            host.keep_key()
        for host in self.hosts:
            self._back_up(host)
            host.copy_folder(host.safe / "snapshot")

    @property
    def living(self):
        return [host for host in self.hosts if host.is_alive]

    def _others(self, host):
        return [other for other in self.living if other is not host]

    def _any(self):
        return self.random.choice(self.living)

    def _source(self):
        return self.random.choice([host for host in self.hosts[:2] if host.is_alive])

    def _name(self):
        self._count += 1
        return f"Format {self._count}"

    def happen(self, event):
        with suppress(Refused, WriteRefused):
            getattr(self, event)()
        holdings = [host.versions().keys() for host in self.living]
        self.copied |= {
            hash_
            for held_ in holdings
            for hash_ in held_
            if sum(hash_ in other for other in holdings) > 1
        }
        self.copied -= self.forged

    def write(self, host=None):
        node = (host or self._source()).node
        with node.snapshot() as snapshot:
            own = [id_ for id_ in held(node) if snapshot.is_source_node_of(namespace_of(id_))]
        write_format(node, self._name(), self.random.choice([None, *own[:2]]))

    def amend(self):
        write_format(self._source().node, self._name(), PRONOM_RECORD)

    def write_ahead(self):
        with pytest.MonkeyPatch.context() as patch:
            ahead = dates.after(timedelta(days=365))
            patch.setattr("portal.model.dates.now", lambda: ahead)
            self.write()

    def sync(self):
        for host in self.random.sample(self.living, 2):
            host.sync()

    def respond(self):
        self._any().respond()

    def rotate(self):
        host = self._source()
        key_changes.change_key(host.node, OPERATOR)
        host.keep_key()

    def back_up(self):
        host = self._any()
        self._back_up(host)
        host.copy_folder(host.safe / "snapshot")

    def _back_up(self, host):
        with (host.safe / "backup.zip").open("wb") as file:
            write_backup(host.node, file)
        host.backed_up = set(host.versions())

    def restore(self):
        host = self._any()
        self._wipe(host)
        restore(host.safe / "backup.zip", load_settings(host.home)).close()
        host.open()
        assert set(host.versions()) == host.backed_up
        self._forget_what_nobody_has()

    def roll_back(self):
        host = self._any()
        self._wipe(host)
        shutil.copytree(host.safe / "snapshot", host.home)
        host.open()
        self._forget_what_nobody_has()

    def _wipe(self, host):
        host.node.close()
        shutil.rmtree(host.home)

    def _forget_what_nobody_has(self):
        """If every copy of a version has been destroyed, no node is to blame for its loss."""
        self.copied &= {
            hash_ for host in self.living for hash_ in (*host.versions(), *host.quarantined())
        }

    def steal(self):
        """A thief serves a copy at the node's address. Then its administrator recovers."""
        host = self._source()
        if host.node.store.halts():
            return
        host.copy_folder(self.folder / "thief")
        host.open(self.folder / "thief")
        genuine = set(host.versions())
        with suppress(Refused, WriteRefused):
            self.write(host)
            self.write(host)
            if self.random.random() < 0.5:
                key_changes.change_key(host.node, OPERATOR, host.node.store.key.fingerprint, "keep")
            if self.random.random() < 0.3:
                self._move(host)
        self.forged |= host.versions().keys() - genuine
        for other in self.random.sample(self._others(host), 1):
            other.sync()
        host.open()
        self.recover(host)

    def recover(self, host):
        recovery.stop_waiting(host.node, OPERATOR)
        key_changes.recover(host.node, OPERATOR, host.safe / "recovery", key_changes.KEEP)
        host.keep_key()
        self._back_up(host)
        notify_peers(host.node)

    def hand_over(self):
        self._move(self._source())

    def _move(self, host):
        peer = peers.peer_named(host.node, "beta" if host.name == "alpha" else "alpha")
        membership.move_namespace(
            host.node, OPERATOR, self.random.choice([host.name, "pronom"]), peer
        )

    def die(self):
        """Alpha goes for good once its last words have spread, and beta continues its records."""
        alpha, beta, _ = self.hosts
        if not alpha.is_alive:
            return
        self.settle()
        alpha.is_alive = False
        self._forget_what_nobody_has()
        for host in self.living:
            peer = peers.peer_named(host.node, "alpha")
            peers.update_columns(host.node, peer, seen_at=dates.after(timedelta(days=-31)))
        successors.adopt(beta.node, OPERATOR, "alpha")

    def settle(self):
        """Let the nodes talk, and their administrators follow the runbooks, until all is quiet."""
        previous = None
        for _ in range(10):
            for host in self.living:
                host.sync()
                host.respond()
                if not set(recovery.awaited_peers(host.node)) & {
                    other.name for other in self.living
                }:
                    recovery.stop_waiting(host.node, OPERATOR)
            state = [
                (host.versions(), host.node.store.charter(), host.node.halts())
                for host in self.living
            ]
            if state == previous:
                stuck = [host for host in self.living if self._must_recover(host)]
                if not stuck:
                    return
                self.recover(stuck[0])
            previous = state
        pytest.fail(f"the nodes do not settle: {[host.node.halts() for host in self.living]}")

    def _must_recover(self, host):
        """An older copy may have changed its key too, or have lost what its recovery disowned."""
        if recovery.awaited_peers(host.node):
            problems = [str(peer.problem_message) for peer in peers.list_peers(host.node)]
            return any("contradicts" in problem for problem in problems)
        with host.node.store.local() as connection:
            return host.name in [charter.name for charter in recoveries.unapplied(connection)]
