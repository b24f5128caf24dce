"""Section 6.1 of the analysis model, as real processes: two sources and four partial mirrors."""

from contextlib import ExitStack

import pytest

from portal.registry.network import quarantine
from portal.registry.network.peers import peer_named
from portal.store.writing import Write
from portal.sync import harvest
from tests.support.network import eventually, signed_version
from tests.support.nodes import EDITOR, log_end, put
from tests.support.processes import PortalProcess

AA = "one:aa"
BB = "two:bb"
CC = "two:cc"
BULK = 1500


@pytest.fixture
def portals(tmp_path):
    with ExitStack() as stack:
        portals = [PortalProcess(stack, tmp_path, name) for name in ("one", "two")]
        portals += [
            PortalProcess(stack, tmp_path, f"mirror-{n}", mode="mirror") for n in (1, 2, 3, 4)
        ]
        eventually(lambda: all(portal.is_up() for portal in portals), 120)
        yield portals


@pytest.mark.slow
def test_the_network_converges_through_crashes_outages_rot_and_a_dishonest_peer(portals):
    source1, source2, mirror1, mirror2, mirror3, mirror4 = portals
    holders = {
        AA: (source1, source2, mirror1, mirror2),
        BB: (source2, source1, mirror2, mirror3),
        CC: (source2, source1, mirror3, mirror4),
    }
    truth = {}

    def write(record_id, name):
        put(holders[record_id][0].node, record_id, {"name": name})
        truth[record_id] = holders[record_id][0].chain(record_id)

    def converged():
        return all(
            portal.chain(key) == (truth[key] if portal in record_holders else [])
            for key, record_holders in holders.items()
            for portal in portals
        )

    for key in holders:
        write(key, "First")
    bulk = [Write(f"one:{n}", "agents", {"name": f"Agent {n}"}) for n in range(BULK)]
    source1.node.publish(bulk, EDITOR)

    mirror1.gdfr("peer", "add", source1.url, "--fingerprint", source1.node.fingerprint)
    eventually(lambda: log_end(mirror1.node) > 0)
    mirror1.kill()
    assert log_end(mirror1.node) < BULK
    mirror1.start()
    eventually(mirror1.is_up)
    source1.add(source2)
    source2.add(source1)
    mirror2.add(source1, listed=AA)
    mirror2.add(source2, listed=BB)
    mirror3.add(source2)
    mirror4.add(source2, listed=CC)
    source1.add(mirror1)
    source1.add(mirror2)
    source2.add(mirror2)
    source2.add(mirror3)
    source2.add(mirror4)
    eventually(converged)
    eventually(lambda: mirror1.chain(f"one:{BULK - 1}"))

    # While a source is out, its mirrors relay its records and repair each other.
    for portal, other in (
        (mirror1, mirror2),
        (mirror2, mirror1),
        (mirror2, mirror3),
        (mirror3, mirror2),
        (mirror3, mirror4),
    ):
        portal.add(other, takes=False)
    write(BB, "Second")
    write(CC, "Second")
    eventually(converged)
    source2.kill()
    assert "cannot be reached" in mirror3.gdfr("sync", "two", status=1)
    mirror3.sql(
        f"UPDATE bodies SET data = CAST(replace(data, 'Second', 'Sekond') AS BLOB);"
        f"DELETE FROM versions WHERE record_id = '{CC}'; DELETE FROM heads WHERE record_id = '{CC}'"
    )
    assert BB in mirror3.gdfr("audit", status=1)
    mirror3.gdfr("audit", "--repair")
    assert converged()
    write(AA, "While the other was out")
    source2.start()
    eventually(converged)

    # The second source turns dishonest. Its own honest records still count.
    mirror2.add(source2, namespaces=["one", "two"], listed=f"{AA} {BB} one:claimed")
    key = source2.node.store.key
    first = truth[BB][0]
    claim = {
        "id": "one:claimed",
        "number": 1,
        "previous": None,
        "action": "create",
    }
    source2.plant_chain([*truth[AA], signed_version(key, truth[AA][-1], {"name": "Forged"})])
    source2.plant_chain([signed_version(key, first, {"name": "Claimed"}, **claim)])
    source2.plant_chain([first, signed_version(key, first, {"name": "Rewritten"})])
    source2.plant_chain(truth[CC][:1])
    for portal in (source1, mirror2, mirror3, mirror4):
        harvest.sync(portal.node, peer_named(portal.node, "two"))
    assert {AA, BB, "one:claimed"} <= {
        entry.record_id for entry in quarantine.find_quarantined(mirror2.node)
    }
    assert "outvoted" in mirror2.gdfr("audit", "--repair")
    for record_id, record_holders in holders.items():
        assert all(
            portal.chain(record_id) == truth[record_id]
            for portal in record_holders
            if portal is not source2
        )
    assert not any(portal.chain("one:claimed") for portal in portals if portal is not source2)
