"""Section 6.1 of the analysis model, as real processes: two sources and four partial mirrors."""

import os
import socket
import sqlite3
import subprocess
from contextlib import ExitStack, closing

import httpx
import pytest

from portal.registry import quarantine
from portal.registry.peers import Terms, peer_named
from portal.registry.permissions import OPERATOR
from portal.store.chains import chain_of, versions_of
from portal.store.rows import Rows
from portal.store.writing import Write
from portal.sync import harvesting, joining
from portal.sync.taking import NOBODY
from tests.support.network import eventually, signed_version
from tests.support.nodes import EDITOR, history, log_end, new_node, put
from tests.support.web import installed

AA, BB, CC = "one:aa", "two:bb", "two:cc"
BULK = 1500


class Member:
    """A `gdfr serve`. The test opens the same folder to look at what it holds."""

    def __init__(self, stack, folder, name, **settings):
        self.node = stack.enter_context(new_node(folder / name, name=name, **settings))
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url, self.home = f"http://127.0.0.1:{self.port}", folder / name
        self.environment = os.environ | {"GDFR_HOME": str(self.home)}
        self.start()
        stack.callback(self.kill)

    def start(self):
        command = [installed("gdfr"), "serve", "--port", str(self.port)]
        self.process = subprocess.Popen(command, env=self.environment, stdout=subprocess.DEVNULL)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def is_up(self):
        try:
            return httpx.get(f"{self.url}/healthz", trust_env=False).is_success
        except httpx.TransportError:
            return False

    def gdfr(self, *arguments, status=0):
        command = [installed("gdfr"), *arguments]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def add(self, other, **terms):
        joining.add_peer(self.node, OPERATOR, other.url, other.node.fingerprint, Terms(**terms))

    def chain(self, record_id):
        return chain_of(history(self.node, record_id))

    def sql(self, script):
        with closing(sqlite3.connect(self.home / "registry.sqlite", timeout=60)) as connection:
            connection.executescript(script)

    def plant(self, chain):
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


@pytest.fixture
def members(tmp_path):
    with ExitStack() as stack:
        made = [Member(stack, tmp_path, name) for name in ("one", "two")]
        made += [Member(stack, tmp_path, f"mirror-{n}", mode="mirror") for n in (1, 2, 3, 4)]
        eventually(lambda: all(one.is_up() for one in made), 120)
        yield made


def test_the_network_converges_through_crashes_outages_rot_and_a_dishonest_peer(members):
    one, two, m1, m2, m3, m4 = members
    holders = {AA: (one, two, m1, m2), BB: (two, one, m2, m3), CC: (two, one, m3, m4)}
    truth = {}

    def write(record_id, name):
        put(holders[record_id][0].node, record_id, {"name": name})
        truth[record_id] = holders[record_id][0].chain(record_id)

    def converged():
        return all(
            member.chain(key) == (truth[key] if member in keepers else [])
            for key, keepers in holders.items()
            for member in members
        )

    for key in holders:
        write(key, "First")
    bulk = [Write(f"one:{n}", "agents", {"name": f"Agent {n}"}) for n in range(BULK)]
    one.node.publish(bulk, EDITOR)

    m1.gdfr("peer", "add", one.url, "--fingerprint", one.node.fingerprint)
    eventually(lambda: log_end(m1.node) > 0)
    m1.kill()
    assert log_end(m1.node) < BULK
    m1.start()
    eventually(m1.is_up)
    one.add(two), two.add(one)
    m2.add(one, listed=AA), m2.add(two, listed=BB), m3.add(two), m4.add(two, listed=CC)
    one.add(m1), one.add(m2), two.add(m2), two.add(m3), two.add(m4)
    eventually(converged)
    eventually(lambda: m1.chain(f"one:{BULK - 1}"))

    # While a source is out, its mirrors relay its records and repair each other.
    for member, other in ((m1, m2), (m2, m1), (m2, m3), (m3, m2), (m3, m4)):
        member.add(other, takes=False)
    write(BB, "Second"), write(CC, "Second")
    eventually(converged)
    two.kill()
    assert "cannot be reached" in m3.gdfr("sync", "two", status=1)
    m3.sql(
        f"UPDATE bodies SET data = CAST(replace(data, 'Second', 'Sekond') AS BLOB);"
        f"DELETE FROM versions WHERE record_id = '{CC}'; DELETE FROM heads WHERE record_id = '{CC}'"
    )
    assert BB in m3.gdfr("audit", status=1)
    m3.gdfr("audit", "--repair")
    assert converged()
    write(AA, "While the other was out")
    two.start()
    eventually(converged)

    # The second source turns dishonest. Its own honest records still count.
    m2.add(two, namespaces=["one", "two"], listed=f"{AA} {BB} one:claimed")
    key, first = two.node.store.key, truth[BB][0]
    claim = {
        "id": "one:claimed",
        "number": 1,
        "previous": None,
        "action": "create",
    }
    two.plant([*truth[AA], signed_version(key, truth[AA][-1], {"name": "Forged"})])
    two.plant([signed_version(key, first, {"name": "Claimed"}, **claim)])
    two.plant([first, signed_version(key, first, {"name": "Rewritten"})])
    two.plant(truth[CC][:1])
    for member in (one, m2, m3, m4):
        harvesting.sync(member.node, peer_named(member.node, "two"))
    assert {AA, BB, "one:claimed"} <= {entry.record_id for entry in quarantine.entries(m2.node)}
    assert "outvoted" in m2.gdfr("audit", "--repair")
    for record_id, keepers in holders.items():
        assert all(
            member.chain(record_id) == truth[record_id] for member in keepers if member is not two
        )
    assert not any(member.chain("one:claimed") for member in members if member is not two)
