"""A namespace goes on when its node is gone, or changes hands."""

from datetime import timedelta

import pytest

from portal.model import dates, facts
from portal.registry.importing.releases import HELD_RELEASE
from portal.registry.network import peers
from portal.store.guards import Halted
from tests.support.network import eventually
from tests.support.nodes import head, put


@pytest.fixture
def trio(institution):
    """A source with one format, a node that could succeed it, and a mirror that is not serving."""
    source, heir = institution("source").start(), institution("heir").start()
    mirror = institution("mirror", mode="mirror")
    record_id = source.write("First")
    source.add(heir, "--take-nothing")
    for site in (heir, mirror):
        site.add(source)
        site.gdfr("sync")
    return source, heir, mirror, record_id


def let_days_pass(site, days):
    with site.opened() as node:
        peers.update_columns(
            node, peers.peer_named(node, "source"), seen_at=dates.after(timedelta(days=-days))
        )


def test_mirrors_follow_a_named_successor_after_the_silence(trio):
    source, heir, mirror, record_id = trio
    source.gdfr("namespace", "successors", "heir", "--days", "30")
    heir.gdfr("sync")
    mirror.gdfr("sync")
    assert "still answers" in heir.gdfr("namespace", "adopt", "source", status=1)
    source.stop()
    assert "not been silent for long enough" in heir.gdfr("namespace", "adopt", "source", status=1)
    let_days_pass(heir, 31)
    assert "mirrors follow by themselves" in heir.gdfr("namespace", "adopt", "source")
    heir.write("First, continued", record_id)

    mirror.gdfr("sync", status=1)
    assert mirror.names() == ["First"]
    let_days_pass(mirror, 31)
    mirror.gdfr("sync", status=1)  # the source is still listed, and does not answer
    with mirror.opened() as node:
        record = head(node, record_id)
    assert (record.content["name"], facts.puid(record.content)) == ("First, continued", "source/1")
    mirror.start()
    assert "Now kept by" in mirror.get(f"/records/{record_id}").text
    assert "Successor to" in mirror.get("/network").text

    moment = dates.now()
    eventually(lambda: dates.now() > moment)
    source.write("First, forked", record_id)
    assert "took this node for gone" in source.gdfr("sync", status=1)
    with pytest.raises(Halted):
        source.write("Second")
    source.start()
    mirror.gdfr("sync", status=None)
    assert mirror.names() == ["First, continued"]

    source.gdfr("namespace", "follow", "source", "heir")
    source.add(heir)
    source.gdfr("audit")
    assert source.names() == ["First, continued"]


def test_each_administrator_chooses_whether_to_follow_an_adoption(institution, trio):
    source, heir, mirror, record_id = trio
    source.stop()
    assert "whole copy" in heir.gdfr("namespace", "adopt", "heir", status=1)
    assert "gdfr namespace follow source heir" in heir.gdfr("namespace", "adopt", "source")
    heir.write("First, continued", record_id)

    mirror.gdfr("peer", "remove", "source")
    mirror.add(heir)
    assert "a successor that this node does not follow" in mirror.gdfr("sync", status=1)
    assert "An administrator must decide" in mirror.gdfr("audit", status=1)
    mirror.gdfr("namespace", "keep", "source")
    assert mirror.names() == ["First"]
    mirror.gdfr("namespace", "follow", "source", "heir")
    mirror.gdfr("audit")
    assert mirror.names() == ["First, continued"]

    newcomer = institution("newcomer", mode="mirror")
    newcomer.add(heir)
    newcomer.gdfr("sync")
    assert newcomer.names() == ["First, continued"]


def test_taking_pronom_from_a_peer_warns_and_tells_the_mirrors(institution, pair):
    source, mirror = pair
    other = institution("other").start()
    for site, date in ((source, "2025-06-01"), (other, "2022-11-01")):
        with site.opened() as node:
            put(node, HELD_RELEASE, {"name": "PRONOM", "newest_update": date}, "releases")
            put(node, "pronom:fmt-1", {"name": f"As of {date}"})
    mirror.gdfr("sync")

    warnings = source.add(other, "--take", "pronom")
    assert "mirror copy “pronom” from this node" in warnings
    assert "is of 2022-11-01, and ours is of 2025-06-01" in warnings
    source.gdfr("sync")
    for _ in range(2):
        assert "our copy stands still" in mirror.gdfr("sync", status=1)
    mirror.add(source, "--take", "pronom", "--take", "source")
    mirror.gdfr("sync")
    assert mirror.names() == ["As of 2022-11-01", "First"]
