"""Section 6.1 of the analysis model, as real processes: two sources and four partial mirrors."""

from contextlib import ExitStack

import pytest

from portal.registry.network import quarantine
from portal.registry.network.peers import peer_named
from portal.store.writing import Write
from portal.sync import harvest
from tests.support.network import eventually, signed_version
from tests.support.nodes import EDITOR, log_end, put
from tests.support.processes import Member

AA, BB, CC = "one:aa", "two:bb", "two:cc"
BULK = 1500


@pytest.fixture
def members(tmp_path):
    with ExitStack() as stack:
        made = [Member(stack, tmp_path, name) for name in ("one", "two")]
        made += [Member(stack, tmp_path, f"mirror-{n}", mode="mirror") for n in (1, 2, 3, 4)]
        eventually(lambda: all(one.is_up() for one in made), 120)
        yield made


@pytest.mark.slow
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
        harvest.sync(member.node, peer_named(member.node, "two"))
    assert {AA, BB, "one:claimed"} <= {
        entry.record_id for entry in quarantine.find_quarantined(m2.node)
    }
    assert "outvoted" in m2.gdfr("audit", "--repair")
    for record_id, keepers in holders.items():
        assert all(
            member.chain(record_id) == truth[record_id] for member in keepers if member is not two
        )
    assert not any(member.chain("one:claimed") for member in members if member is not two)
