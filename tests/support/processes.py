"""Portals as real processes."""

import os
import socket
import sqlite3
import subprocess
from contextlib import closing

import httpx

from portal.auth import sessions
from portal.auth.accounts import Account, save_account
from portal.registry.network.peers import Terms
from portal.registry.permissions import OPERATOR
from portal.store.chains import chain_of, versions_of
from portal.store.rows import Rows
from portal.sync import peer_setup
from portal.sync.ingest import NOBODY
from tests.support.network import eventually
from tests.support.nodes import history, new_node
from tests.support.web import http_client, installed


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class PortalProcess:
    """A `gdfr serve` process. `node` opens the same folder, for the test to read and write."""

    def __init__(self, stack, folder, name, **settings):
        self.node = stack.enter_context(new_node(folder / name, name=name, **settings))
        self.port = free_port()
        self.log = folder / f"{name}.log"
        self.url = f"http://127.0.0.1:{self.port}"
        self.home = folder / name
        self.environment = os.environ | {"GDFR_HOME": str(self.home)}
        self.environment |= {f"GDFR_{key.upper()}": str(value) for key, value in settings.items()}
        self.start()
        stack.callback(self.kill)

    def start(self):
        command = [installed("gdfr"), "serve", "--port", str(self.port)]
        with self.log.open("a") as log:
            options = {"env": self.environment, "stdout": subprocess.DEVNULL, "stderr": log}
            self.process = subprocess.Popen(command, **options)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def is_up(self):
        try:
            with http_client() as client:
                return client.get(f"{self.url}/healthz").is_success
        except httpx.TransportError:
            return False

    def gdfr(self, *arguments, status=0):
        """Run a command on this node, check its exit status and return its output."""
        command = [installed("gdfr"), *arguments]
        result = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    def add(self, other, **terms):
        """Add another portal as a peer on these terms."""
        peer_setup.add_peer(self.node, OPERATOR, other.url, other.node.fingerprint, Terms(**terms))

    def chain(self, record_id):
        return chain_of(history(self.node, record_id))

    def sql(self, script):
        """Run SQL on the database, bypassing the store's checks."""
        with closing(sqlite3.connect(self.home / "registry.sqlite", timeout=60)) as connection:
            connection.executescript(script)

    def plant_chain(self, chain):
        """Serve this chain, true or not, as a dishonest operator could."""
        versions = versions_of(chain)
        with self.node.store.writing(NOBODY) as transaction:
            transaction.connection.exec_driver_sql(
                "DELETE FROM versions WHERE record_id = ?", (versions[0].id,)
            )
            rows = Rows()
            for version in versions:
                rows.add_received(version)
            transaction.log(rows, versions)
            rows.store(transaction.connection)

    def as_editor(self):
        """A client that has an editor's token, once the portal is up."""
        account = save_account(self.node, OPERATOR, Account("program", roles=["editor"]))
        secret = sessions.create_token(self.node, OPERATOR, account, "test")
        eventually(self.is_up)
        headers = {"Authorization": f"Bearer {secret}"}
        return http_client(base_url=self.url, headers=headers, timeout=60)
